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

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/memo"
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
	// Baseline, if set, limits the findings to what it did not have.
	Baseline *scan.Repository
	// Entries, if set, counts the entries as they are judged.
	Entries *atomic.Int64
}

// Audit is one pass over a repository.
type Audit struct {
	*relation.R
	Options
	Report *report.Report
	// LockTrouble says that something under LockDir is to blame for a finding.
	LockTrouble bool

	entries  atomic.Int64
	baseline *baseline
	cache    memo.Table[cacheKey, *verdict]

	mu          sync.Mutex
	folds       map[foldKey]*fold
	tallies     map[*relation.Zone]*Tally
	unnamed     map[unnamedID]bool
	waiversUsed map[*policy.Waiver]bool
	// known takes the place of folds in the audit of a baseline.
	known         map[string]*verdict
	reached       map[rules.Reach]access.Set
	followedLinks bool
	cvsnt         bool // a fileattr.xml was seen
}

// Run audits repo. If the walk meets owners that the name service knows only by
// key, it starts again with those accounts included.
func Run(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*Audit, error) {
	if err := rules.CheckWaivers(p); err != nil {
		return nil, err
	}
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
func Once(ctx context.Context, r *relation.R, o Options) (a *Audit, err error) {
	if a = newAudit(r, o); o.Baseline != nil {
		if a.baseline, err = newBaseline(ctx, o.Baseline, r); err != nil {
			return nil, err
		}
	}
	return a, a.run(ctx)
}

func newAudit(r *relation.R, o Options) *Audit {
	a := &Audit{
		R: r, Options: o, folds: map[foldKey]*fold{}, tallies: map[*relation.Zone]*Tally{},
		unnamed: map[unnamedID]bool{}, waiversUsed: map[*policy.Waiver]bool{},
	}
	for _, z := range r.Zones {
		a.tallies[z] = new(Tally)
	}
	return a
}

func (a *Audit) run(ctx context.Context) error {
	if err := cmp.Or(a.Repo.Walk(ctx, a.top(), scan.Parallel), a.Repo.WalkLocks(ctx, a.lockVisitor(), scan.LocksOnly)); err != nil {
		return err
	}
	site := rules.JudgeSite(a.R, a.observed())
	if a.cvsnt && !slices.Contains(site.Notes, rules.CVSNTNote) {
		site.Notes = append(site.Notes, rules.CVSNTNote)
	}
	if a.reached = site.Reached; a.baseline != nil {
		site.Findings = a.baseline.newFindings(site)
	}
	rep := &report.Report{
		Repository: a.Repo.Path, Policy: a.Policy.File, Profile: string(a.Policy.Profile), Drift: a.baseline != nil,
		Entries: int(a.entries.Load()), Findings: site.Findings, Waived: site.Waived, Notes: site.Notes,
	}
	for key, f := range a.folds {
		if key.waiver != nil {
			rep.Waived = append(rep.Waived, a.tell(key, f))
		} else {
			rep.Findings = append(rep.Findings, a.tell(key, f))
		}
	}
	sortFindings(rep.Findings)
	sortFindings(rep.Waived)
	rep.Complete = !slices.ContainsFunc(rep.Findings, func(f report.Finding) bool { return f.Rule == rules.Incomplete })
	a.Report = rep
	a.summarise()
	a.summariseClasses()
	return nil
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
