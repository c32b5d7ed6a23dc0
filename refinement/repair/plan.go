// Package repair plans the changes of owner, group, mode and ACL that bring a
// repository into line with its policy, makes them under a journal, and undoes
// them.
package repair

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Plan is a set of changes that has been tried on a model of the tree.
type Plan struct {
	Repository string
	// Effects say who gains and who loses what, the losses first, by module.
	Effects []Effect
	Changes []Change // in path order; MakeSpooled leaves it nil
	// Clears are the findings that the changes end; Remains those that an
	// audit will have afterwards.
	Clears, Remains []report.Finding
	// Skipped are the paths at fault that the plan must leave alone.
	Skipped []Skip
	// Notes warn of side effects that no rule reports.
	Notes []string

	repo    *scan.Repository
	before  []report.Finding
	passed  *remedy.Plan // nil if there was nothing to plan
	changes *changeList
	count   int
	// isListed says that Changes is what counts, since a caller may have edited it.
	isListed bool
}

// Effect is access to all or part of a module that some accounts gain or lose.
type Effect struct {
	Module string
	// Access is "read" or "write", or else "checkout" or "commit" for those who
	// had the permissions but for whom CVS failed.
	Access string
	Gained bool
	report.People
}

// Change gives one file or directory new attributes.
type Change struct {
	// Path is relative to the repository, and absolute under LockDir.
	Path string
	*Transition
	id scan.FileID
}

// Skip is a path left alone, and why.
type Skip struct{ Path, Reason string }

// Make plans the repair of repo. It changes nothing.
func Make(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*Plan, error) {
	plan, err := MakeSpooled(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	var changes []Change
	err = plan.Each(func(c Change) error {
		changes = append(changes, c)
		return nil
	})
	plan.Changes, plan.isListed = changes, true
	return plan, err
}

// Len returns the number of changes.
func (p *Plan) Len() int {
	if p.isListed {
		return len(p.Changes)
	}
	return p.count
}

// Each visits the changes in path order, until visit fails.
func (p *Plan) Each(visit func(Change) error) error {
	if !p.isListed {
		return p.changes.each(visit)
	}
	for _, c := range p.Changes {
		if err := visit(c); err != nil {
			return err
		}
	}
	return nil
}

// MakeSpooled is Make for a tree of any size. It keeps the changes in a temporary file, for Each.
func MakeSpooled(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*Plan, error) {
	before, err := audit.Run(ctx, repo, p, audit.Options{WholeSummary: true})
	if err != nil {
		return nil, err
	}
	for _, f := range before.Report.Findings {
		if f.Severity == report.Unknown {
			return nil, &scan.Error{Cause: "cannot plan from an incomplete audit: " + f.Because, Advice: f.Remedy}
		}
	}
	plan := &Plan{Repository: repo.Path, repo: repo, before: before.Report.Findings, changes: new(changeList)}
	if len(plan.before) == 0 && p.Version < 2 {
		return plan, nil
	}
	// A sound tree is left as it is, unless no umask would keep it so.
	if unchanged := before.Gate().Unchanged(); len(plan.before) == 0 && lastsUnderSomeUmask(unchanged) {
		plan.noteUmask(unchanged)
		return plan, nil
	}
	passed, refusals, err := before.Gate().Repair()
	if errors.Is(err, remedy.ErrNoSafeRepair) {
		return nil, &scan.Error{Cause: err.Error(), Advice: "mend the critical findings of cvsaudit check by hand first"}
	}
	if err != nil {
		return nil, err
	}
	plan.passed = passed
	if err := plan.list(ctx, before, refusals); err != nil {
		return nil, err
	}
	plan.describeEffects(before.Relation)
	plan.noteMissingACLs(before.Relation)
	if p.Version >= 2 || plan.count > 0 {
		plan.noteUmask(passed)
	}
	after, err := audit.Run(ctx, plan.model(before.Relation.Evidence), p, audit.Options{})
	if err != nil {
		return nil, err
	}
	plan.Settle(after.Report.Findings)
	return plan, nil
}

// model returns the repository as it is after the changes.
func (p *Plan) model(ev *evidence.Evidence) *scan.Repository {
	top := p.changes.changesIn("")
	return p.repo.WithEach(func(dir string) func(string) (posixmodel.Attr, bool) {
		changed := p.changes.changesIn(strings.TrimPrefix(strings.TrimSuffix(ev.Rel(dir), "/")+"/", "./"))
		return func(name string) (posixmodel.Attr, bool) {
			if dir == path.Dir(ev.Top.Path) && name == path.Base(ev.Top.Path) {
				return top(".")
			}
			return changed(name)
		}
	})
}

func (p *Plan) describeEffects(r *binding.Relation) {
	for _, e := range p.passed.Effects() {
		p.Effects = append(p.Effects, Effect{e.Module, string(e.Access), e.Gained, r.Describe(e.Users, binding.AllLogins)})
		if e.Module == "." && !r.Top.Module.Declared && r.Backup.Empty() && e.Access == remedy.Read && !e.Gained {
			p.Notes = append(p.Notes, "Those who can no longer list the top get nothing from a backup by tar, cvs rls or "+
				`cvs checkout of ".". A module "." in the policy says who may list it.`)
		}
	}
}

// Settle sets Clears and Remains from the findings of an audit after the changes.
func (p *Plan) Settle(after []report.Finding) {
	p.Clears, p.Remains = nil, nil
	for _, f := range after {
		if !slices.ContainsFunc(p.before, func(g report.Finding) bool { return overlap(f, g) }) {
			f.Change = "this shows only once the changes are made"
		}
		p.Remains = append(p.Remains, f)
	}
	for _, f := range p.before {
		if !slices.ContainsFunc(after, func(g report.Finding) bool { return overlap(f, g) }) {
			p.Clears = append(p.Clears, f)
		}
	}
}

func overlap(f, g report.Finding) bool {
	return g.Rule == f.Rule && g.Line == f.Line && (evidence.Within(g.Path, f.Path) || evidence.Within(f.Path, g.Path))
}
