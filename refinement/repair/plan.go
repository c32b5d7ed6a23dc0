// Package repair plans the changes of owner, group, mode and ACL that bring a
// repository into line with its policy, makes them under a journal, and undoes
// them.
package repair

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Plan is a set of changes that has been tried on a model of the tree.
type Plan struct {
	Repository string
	Changes    []Change // in path order
	// Clears are the findings that the changes end; Remains those that an
	// audit will have afterwards.
	Clears, Remains []report.Finding
	// Skipped are the paths at fault that the plan must leave alone.
	Skipped []Skip
	// Notes warn of side effects that no rule reports.
	Notes []string

	rel    *relation.R
	before []report.Finding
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

// maxRounds bounds the search for changes that have to be withheld.
const maxRounds = 16

// Make plans the repair of repo. It changes nothing.
func Make(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*Plan, error) {
	before, err := audit.Run(ctx, repo, p, audit.Options{})
	if err != nil {
		return nil, err
	}
	for _, f := range before.Report.Findings {
		if f.Severity == report.Unknown {
			return nil, &scan.Error{Cause: "cannot plan from an incomplete audit: " + f.Because, Advice: f.Remedy}
		}
	}
	plan := &Plan{Repository: repo.Path, rel: before.R, before: before.Report.Findings}
	if len(before.Report.Findings) == 0 {
		return plan, nil
	}
	ideal, err := idealRelation(before.R)
	if err != nil {
		return nil, err
	}
	withheld := map[string]string{}
	for range maxRounds {
		after, err := plan.draft(ctx, ideal, withheld)
		if err != nil {
			return nil, err
		}
		harmful, err := plan.harmfulChanges(ctx, after)
		if err != nil {
			return nil, err
		}
		if len(harmful) == 0 {
			plan.Settle(after.Report.Findings)
			plan.noteClosedLogs(after.Repo)
			return plan, nil
		}
		maps.Copy(withheld, harmful)
	}
	return nil, &scan.Error{Cause: "found no repair that opens no new access", Advice: "mend the critical findings of cvsaudit check by hand first"}
}

// draft works out the changes, and audits the model that has them.
func (p *Plan) draft(ctx context.Context, ideal *relation.R, withheld map[string]string) (*audit.Audit, error) {
	c := &chooser{real: p.rel, ideal: ideal, withheld: withheld}
	if err := c.tree(ctx); err != nil {
		return nil, err
	}
	p.Changes = c.changes
	after, err := p.audit(ctx)
	if err == nil && after.LockTrouble && p.rel.Repo.LockDir.IsDir() {
		if err = c.locks(ctx); err == nil {
			p.Changes = c.changes
			after, err = p.audit(ctx)
		}
	}
	p.Skipped = c.skipped
	slices.SortFunc(p.Changes, func(a, b Change) int { return strings.Compare(a.Path, b.Path) })
	slices.SortFunc(p.Skipped, func(a, b Skip) int { return strings.Compare(a.Path, b.Path) })
	return after, err
}

// model returns the repository as it is when each change has reached a stage.
func (p *Plan) model(stage func(*Transition) posixmodel.Attr) *scan.Repository {
	attrs := make(map[string]posixmodel.Attr, len(p.Changes))
	for _, c := range p.Changes {
		attrs[p.rel.Real(c.Path)] = stage(c.Transition)
	}
	return p.rel.Repo.With(attrs)
}

func (p *Plan) audit(ctx context.Context) (*audit.Audit, error) {
	return audit.Run(ctx, p.model(func(t *Transition) posixmodel.Attr { return t.New }), p.rel.Policy, audit.Options{})
}

// Settle sets Clears and Remains from the findings of an audit after the changes.
func (p *Plan) Settle(after []report.Finding) {
	p.Clears, p.Remains = nil, nil
	for _, f := range after {
		if strings.HasPrefix(f.Remedy, "cvsaudit fix") {
			f.Remedy = "no change of owner, mode or ACL that fix may make mends this"
		}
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
	return g.Rule == f.Rule && g.Line == f.Line && (relation.Within(g.Path, f.Path) || relation.Within(f.Path, g.Path))
}

// noteClosedLogs warns where a trigger logs to a file in the repository that
// committers will no longer be able to write.
func (p *Plan) noteClosedLogs(after *scan.Repository) {
	writers := func(repo *scan.Repository, file string) access.Set {
		place, _ := p.rel.People.Follow(repo.Resolve(file))
		return place.Can(posixmodel.Write).And(p.rel.Committers)
	}
	for _, t := range after.Admin.Triggers {
		for _, file := range t.Logs {
			if !writers(p.rel.Repo, file).Within(writers(after, file)) {
				p.Notes = append(p.Notes, fmt.Sprintf("CVSROOT/%s line %d logs to %s, which some committers will no longer be able to write. Move that log out of the repository.",
					t.File, t.Line, inert.Text(file)))
			}
		}
	}
}
