package refinement

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"cvsaudit/rbac/explore"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// FlowTable says where contents can be carried, by real access.
type FlowTable struct {
	Repository string
	Complete   bool
	// Labels gives each module's class, or "" if the policy has no labels.
	Labels  map[string]string
	Modules []string
	Flows   []report.Flow
	// Typos are the findings about paths in the policy that match nothing.
	Typos []report.Finding
}

// Flows returns, for each two modules, the accounts that can read the one and
// write the other.
func Flows(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*FlowTable, error) {
	a, err := run(ctx, repo, p, audit.Options{})
	if err != nil {
		return nil, err
	}
	t := &FlowTable{Repository: repo.Path, Complete: a.Report.Complete, Labels: map[string]string{}, Typos: typos(a)}
	for _, from := range a.Relation.Modules {
		t.Modules = append(t.Modules, from.Path)
		t.Labels[from.Path] = labelOf(a, from)
		for _, to := range a.Relation.Modules {
			if carriers := a.Access(from).Read.And(a.Access(to).Write); from != to && !carriers.Empty() {
				t.Flows = append(t.Flows, a.Flow(from.Path, to.Path, from.Label, to.Label, carriers))
			}
		}
	}
	return t, nil
}

func typos(a *audit.Audit) []report.Finding {
	return slices.DeleteFunc(
		slices.Clone(a.Report.Findings), func(f report.Finding) bool { return f.Rule != rules.PolicyPath },
	)
}

func labelOf(a *audit.Audit, m *binding.Module) string {
	if len(a.Relation.Policy.Labels) == 0 {
		return ""
	}
	return a.Relation.Policy.ClassName(m.Label)
}

// Chain is a shortest way for a module's contents to reach a module or an
// account.
type Chain struct {
	Repository string
	Complete   bool
	From, To   string
	// Links alternate, from a module: the account reads the module before it
	// and writes the one after. It is empty if there is no way.
	Links []ChainLink
	Typos []report.Finding // as in FlowTable
}

// ChainLink is a module or an account.
type ChainLink struct {
	Account bool
	Name    string // "" for an account in no group
	Class   string // its label or clearance; "" if the policy has no labels
	Trusted bool
}

// FindChain searches from a path to another path, an account or a CVS login. Of
// equally short chains it prefers one that needs no trusted account.
func FindChain(ctx context.Context, repo *scan.Repository, p *policy.Policy, from, to string) (*Chain, error) {
	source, err := locate(repo, from)
	if err != nil {
		return nil, err
	}
	modules := []string{source}
	target, notAPath := locate(repo, to)
	if notAPath == nil {
		modules = append(modules, target)
	} else if _, err := repo.Learn(ctx, scan.IDs{Users: []string{to}}); err != nil {
		return nil, err
	}
	a, err := run(ctx, repo, p, audit.Options{Modules: modules})
	if err != nil {
		return nil, err
	}
	c := chainSearch{Audit: a, source: source, target: target}
	if notAPath != nil {
		c.reader = c.findAccount(to)
		if c.reader.Empty() {
			return nil, &scan.Error{
				Cause:  fmt.Sprintf("%q is no path in the repository, ordinary account or working login", to),
				Advice: "cvsaudit who lists them",
			}
		}
	}
	chain := &Chain{Repository: repo.Path, Complete: a.Report.Complete, From: source, To: to, Typos: typos(a)}
	for _, carriers := range []access.Set{a.Relation.People.All.Minus(a.Relation.Trusted), a.Relation.People.All} {
		links, err := c.shortest(ctx, carriers)
		if err != nil {
			return nil, err
		}
		if links != nil && (chain.Links == nil || len(links) < len(chain.Links)) {
			chain.Links = links
		}
	}
	return chain, nil
}

type chainSearch struct {
	*audit.Audit
	source, target string
	reader         access.Set // the target, if it is an account
}

func (c chainSearch) findAccount(name string) access.Set {
	if u, ok := c.Relation.Evidence.Accounts.FindUser(name); ok {
		return c.Relation.People.Named(u.Name)
	}
	i := slices.IndexFunc(c.Relation.Logins, func(l binding.Login) bool { return l.Name == name && l.Works() })
	if i >= 0 {
		return access.Of(c.Relation.Logins[i].Index)
	}
	return nil
}

// hop is an account that carries contents from one module to another.
type hop struct {
	from, to *binding.Module
	account  int
}

func (c chainSearch) shortest(ctx context.Context, carriers access.Set) (links []ChainLink, err error) {
	starts := slices.DeleteFunc(slices.Clone(c.Relation.Modules), func(m *binding.Module) bool {
		return m.Path != c.source && (c.source == "." || !evidence.Within(m.Path, c.source))
	})
	_, err = explore.Search[*binding.Module, hop]{
		Start: starts, Key: func(m *binding.Module) string { return m.Path },
		Next: func(from *binding.Module) iter.Seq2[hop, *binding.Module] {
			return func(yield func(hop, *binding.Module) bool) {
				for _, to := range c.Relation.Modules {
					if via := c.Access(from).
						Read.And(c.Access(to).Write).
						And(carriers); !via.Empty() &&
						!yield(hop{from, to, via.First()}, to) {
						return
					}
				}
			}
		},
		Visit: func(path explore.Path[hop], m *binding.Module) bool {
			if links == nil && (c.reader.Empty() && m.Path == c.target || c.Access(m).Read.Meets(c.reader)) {
				for _, h := range path.Actions() {
					links = append(links, c.module(h.from), c.account(h.account))
				}
				links = append(links, c.module(m))
				if !c.reader.Empty() {
					links = append(links, c.account(c.reader.First()))
				}
			}
			return links == nil
		},
	}.Run(ctx)
	return links, err
}

func (c chainSearch) module(m *binding.Module) ChainLink {
	return ChainLink{Name: m.Path, Class: labelOf(c.Audit, m)}
}

func (c chainSearch) account(i int) ChainLink {
	link := ChainLink{Account: true, Name: c.Relation.People.Accounts[i].Name, Trusted: c.Relation.Trusted.Has(i)}
	if len(c.Relation.Policy.Labels) > 0 {
		link.Class = c.Relation.Policy.ClassName(c.Relation.Clearance(i))
	}
	return link
}
