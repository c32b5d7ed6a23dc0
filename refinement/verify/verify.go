// Package verify asks whether ordinary use keeps a repository right. It tries
// short sequences of CVS operations on a model of the tree, and judges each state
// by the access rules of the audit. The search is bounded, and is no proof.
package verify

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac/explore"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Options bound the search. Depth and Budget must be positive.
type Options struct {
	Umask  posixmodel.Mode // CVSUMASK
	Depth  int             // the most operations in a sequence
	Budget int             // the most states
}

// Result is what the search covered and found.
type Result struct {
	Repository string
	Options
	// Situations is the number of distinct kinds of file and directory that the
	// tree was reduced to.
	Situations int
	States     int
	// Complete says that every sequence up to Depth was tried, in a tree that
	// could all be read. Shortfall says why not.
	Complete        bool
	Shortfall       string
	Counterexamples []Counterexample
}

// Counterexample is a shortest way to break a rule, for one cause.
type Counterexample struct {
	// Finding is what an audit would say afterwards. Its remedy prevents that.
	report.Finding
	// Steps is empty if the rule is broken already.
	Steps []Step
	// Witness shows the fault, after the steps.
	Witness Step
	// Modules are all those where the same cause was found.
	Modules []string
}

// Step is a shell command line for one account to run.
type Step struct{ Account, Command string }

var judged = []report.RuleID{rules.Write, rules.Read, rules.DoRead, rules.DoWrite}

// Run searches for the next violation in repo.
func Run(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*Result, error) {
	if o.Depth < 1 || o.Budget < 1 {
		return nil, errors.New("the depth and the budget must be at least 1")
	}
	now, err := audit.Run(ctx, repo, p, audit.Options{WholeSummary: true})
	if err != nil {
		return nil, err
	}
	v := &verifier{
		audit: now, repo: repo, found: map[cause]*Counterexample{},
		result: &Result{Repository: repo.Path, Options: o, Complete: true},
	}
	for _, f := range now.Report.Findings {
		if slices.Contains(judged, f.Rule) {
			v.result.Counterexamples = append(v.result.Counterexamples, Counterexample{Finding: f})
		} else if f.Rule == rules.Incomplete {
			v.result.Complete, v.result.Shortfall = false, "part of the repository could not be read: "+f.Because
		}
	}
	paths := representatives(now.Engine.Summary)
	v.result.Situations = len(paths)
	for _, at := range paths {
		if err := v.explore(ctx, at); errors.Is(err, explore.ErrBudget) {
			v.result.Complete, v.result.Shortfall = false, "the state budget ran out before that depth"
			break
		} else if err != nil {
			return nil, err
		}
	}
	for _, c := range v.found {
		slices.Sort(c.Modules)
		c.Modules = slices.Compact(c.Modules)
		v.result.Counterexamples = append(v.result.Counterexamples, *c)
	}
	slices.SortStableFunc(v.result.Counterexamples, func(a, b Counterexample) int {
		return cmp.Or(
			rules.Compare(a.Rule, b.Rule),
			len(a.Steps)-len(b.Steps),
			strings.Compare(a.Path, b.Path),
			strings.Compare(a.Remedy, b.Remedy),
		)
	})
	return v.result, nil
}

type verifier struct {
	audit  *audit.Audit
	repo   *scan.Repository
	result *Result
	found  map[cause]*Counterexample
}

// explore searches from one representative. What is done in one directory has no
// bearing on another, except through the twins above it under LockDir, which the
// sandbox includes. So the searches add up instead of multiplying.
func (v *verifier) explore(ctx context.Context, at representative) error {
	s, err := newSandbox(v.audit.Engine.Judge, v.repo, at, v.result.Umask)
	if (scan.Route{Err: err}).Missing() {
		return nil // it has been removed since the walk
	}
	if err != nil {
		return err
	}
	if v.result.States >= v.result.Budget {
		return explore.ErrBudget
	}
	seen := map[fault.Cause]bool{}
	coverage, err := explore.Search[*posixmodel.FS, action]{
		Start: []*posixmodel.FS{
			s.start,
		},
		Next:   s.next,
		Key:    s.key,
		Depth:  v.result.Depth,
		Budget: v.result.Budget - v.result.States,
		Visit: func(path explore.Path[action], fs *posixmodel.FS) bool {
			violations := s.violations(fs)
			for _, found := range violations {
				if !seen[found.Cause] {
					seen[found.Cause] = true
					v.record(s, path.Actions(), found)
				}
			}
			return len(violations) == 0
		},
	}.Run(ctx)
	v.result.States += coverage.States
	return err
}
