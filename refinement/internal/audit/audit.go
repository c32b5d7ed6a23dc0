// Package audit walks a repository through the rules, and folds their faults
// into findings. Its memory depends on how many kinds of situation a tree has,
// not on how many files.
package audit

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Options tune an audit.
type Options struct {
	// Each gives one finding for each rule and path.
	Each bool
	// Zones are paths to sum access up for, beside the modules.
	Zones []string
}

// Audit is one pass over a repository.
type Audit struct {
	*relation.R
	Options
	Report *report.Report
	// LockTrouble says that something under LockDir is to blame for a finding.
	LockTrouble bool

	entries atomic.Int64
	cache   cache

	mu      sync.Mutex
	folds   map[foldKey]*fold
	tallies map[*relation.Zone]*Tally
	unnamed map[unnamedID]bool
	cvsnt   bool // a fileattr.xml was seen
}

// Run audits repo. If the walk meets owners that the name service knows only by
// key, it starts again with those accounts included.
func Run(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*Audit, error) {
	if err := relation.Prepare(ctx, repo, p); err != nil {
		return nil, err
	}
	for {
		r, err := relation.New(repo, p, o.Zones...)
		if err != nil {
			return nil, err
		}
		a, err := Once(ctx, r, o)
		if err != nil {
			return nil, err
		}
		if learnt, err := repo.Learn(ctx, a.unnamedIDs()); err != nil || !learnt {
			return a, err
		}
	}
}

// Once audits a repository with the accounts that r already has.
func Once(ctx context.Context, r *relation.R, o Options) (*Audit, error) {
	a := &Audit{R: r, Options: o, folds: map[foldKey]*fold{}, tallies: map[*relation.Zone]*Tally{}, unnamed: map[unnamedID]bool{}}
	for _, z := range r.Zones {
		a.tallies[z] = new(Tally)
	}
	if err := r.Repo.Walk(ctx, a.top(), scan.Parallel); err != nil {
		return nil, err
	}
	if err := r.Repo.WalkLocks(ctx, a.lockVisitor(), scan.Parallel); err != nil {
		return nil, err
	}
	site := rules.JudgeSite(r, a.observed())
	if a.cvsnt && !slices.Contains(site.Notes, rules.CVSNTNote) {
		site.Notes = append(site.Notes, rules.CVSNTNote)
	}
	rep := &report.Report{
		Repository: r.Repo.Path, Policy: r.Policy.File, Profile: string(r.Policy.Profile),
		Entries: int(a.entries.Load()), Findings: site.Findings, Notes: site.Notes,
	}
	for key, f := range a.folds {
		rep.Findings = append(rep.Findings, a.tell(key, f))
	}
	sortFindings(rep.Findings)
	rep.Complete = !slices.ContainsFunc(rep.Findings, func(f report.Finding) bool { return f.Rule == rules.Incomplete })
	a.Report = rep
	a.summarise()
	return a, nil
}

func sortFindings(findings []report.Finding) {
	slices.SortFunc(findings, func(a, b report.Finding) int {
		if c := cmp.Or(cmp.Compare(a.Severity.Rank(), b.Severity.Rank()), rules.Compare(a.Rule, b.Rule),
			strings.Compare(a.Path, b.Path), cmp.Compare(a.Line, b.Line)); c != 0 {
			return c
		}
		return cmp.Or(strings.Compare(a.Message, b.Message), strings.Compare(a.Because, b.Because), cmp.Compare(a.Count, b.Count))
	})
}
