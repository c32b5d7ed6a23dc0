package refinement

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"cvsaudit/rbac/explore"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/relation"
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
	for _, from := range a.R.Zones {
		t.Modules, t.Labels[from.Path] = append(t.Modules, from.Path), labelOf(a, from)
		for _, to := range a.R.Zones {
			if carriers := a.Tally(from).Read.Can.And(a.Tally(to).Write.Can); from != to && !carriers.Empty() {
				t.Flows = append(t.Flows, a.Flow(from.Path, to.Path, from.Label, to.Label, carriers))
			}
		}
	}
	return t, nil
}

func typos(a *audit.Audit) []report.Finding {
	return slices.DeleteFunc(slices.Clone(a.Report.Findings), func(f report.Finding) bool { return f.Rule != rules.PolicyPath })
}

func labelOf(a *audit.Audit, z *relation.Zone) string {
	if len(a.Policy.Labels) == 0 {
		return ""
	}
	return a.Policy.ClassName(z.Label)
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
	zones := []string{source}
	target, notAPath := locate(repo, to)
	if notAPath == nil {
		zones = append(zones, target)
	} else if _, err := repo.Learn(ctx, scan.IDs{Users: []string{to}}); err != nil {
		return nil, err
	}
	a, err := run(ctx, repo, p, audit.Options{Zones: zones})
	if err != nil {
		return nil, err
	}
	c := chainSearch{Audit: a, source: source, target: target}
	if notAPath != nil {
		if c.reader = c.findAccount(to); c.reader.Empty() {
			return nil, &scan.Error{Cause: fmt.Sprintf("%q is no path in the repository, ordinary account or working login", to), Advice: "cvsaudit who lists them"}
		}
	}
	chain := &Chain{Repository: repo.Path, Complete: a.Report.Complete, From: source, To: to, Typos: typos(a)}
	for _, carriers := range []access.Set{a.People.All.Minus(a.Trusted), a.People.All} {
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
	if u, ok := c.Repo.Accounts.FindUser(name); ok {
		return c.People.Named(u.Name)
	}
	if i := slices.IndexFunc(c.Logins, func(l relation.Login) bool { return l.Name == name && l.Works() }); i >= 0 {
		return access.Of(c.Logins[i].Index)
	}
	return nil
}

// hop is an account that carries contents from one zone to another.
type hop struct {
	from, to *relation.Zone
	account  int
}

func (c chainSearch) shortest(ctx context.Context, carriers access.Set) (links []ChainLink, err error) {
	starts := slices.DeleteFunc(slices.Clone(c.R.Zones), func(z *relation.Zone) bool {
		return z.Path != c.source && (c.source == "." || !relation.Within(z.Path, c.source))
	})
	_, err = explore.Search[*relation.Zone, hop]{
		Start: starts, Key: func(z *relation.Zone) string { return z.Path },
		Next: func(from *relation.Zone) iter.Seq2[hop, *relation.Zone] {
			return func(yield func(hop, *relation.Zone) bool) {
				for _, to := range c.R.Zones {
					if via := c.Tally(from).Read.Can.And(c.Tally(to).Write.Can).And(carriers); !via.Empty() && !yield(hop{from, to, via.First()}, to) {
						return
					}
				}
			}
		},
		Visit: func(path explore.Path[hop], z *relation.Zone) bool {
			if links == nil && (c.reader.Empty() && z.Path == c.target || c.Tally(z).Read.Can.Meets(c.reader)) {
				for _, h := range path.Actions() {
					links = append(links, c.module(h.from), c.account(h.account))
				}
				if links = append(links, c.module(z)); !c.reader.Empty() {
					links = append(links, c.account(c.reader.First()))
				}
			}
			return links == nil
		},
	}.Run(ctx)
	return links, err
}

func (c chainSearch) module(z *relation.Zone) ChainLink {
	return ChainLink{Name: z.Path, Class: labelOf(c.Audit, z)}
}

func (c chainSearch) account(i int) ChainLink {
	link := ChainLink{Account: true, Name: c.People.Accounts[i].Name, Trusted: c.Trusted.Has(i)}
	if len(c.Policy.Labels) > 0 {
		link.Class = c.Policy.ClassName(c.Clearance(i))
	}
	return link
}
