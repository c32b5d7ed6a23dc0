// Package audit joins the steps of an audit: it gathers the evidence, binds the
// policy, runs the engine with the rules, folds their faults into findings, and
// has those explained and mended. Its memory depends on how many kinds of
// situation a tree has, not on how many files.
package audit

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Options tune an audit.
type Options struct {
	// Each gives one finding for each rule and path, in List and not in Report.
	Each bool
	// Modules are paths to sum access up for, beside the policy's modules.
	Modules []string
	// Baseline, if set, limits the findings to what it did not have.
	Baseline *scan.Repository
	// Progress, if set, counts the entries as they are judged.
	Progress *atomic.Int64
	// WholeSummary keeps the tree's summary, however many situations it has.
	WholeSummary bool
	// NoRemedies leaves the findings' remedies out.
	NoRemedies bool
	// Uses adds to findings what the history file shows of their use.
	Uses bool
	// Rules, if set, takes the place of rules.All.
	Rules []engine.Rule
}

// maxSituations bounds the memory of an audit. Past it, findings get advice in
// place of commands.
const maxSituations = 20_000

// Audit is one pass over a repository.
type Audit struct {
	Relation *binding.Relation
	Engine   *engine.Engine
	Report   *report.Report
	List     report.List

	repo     *scan.Repository
	options  Options
	baseline *baseline
	site     engine.SiteVerdict
	gate     *remedy.Gate
	paths    *pathFaults

	mu         sync.Mutex
	folds      map[foldKey]*fold
	tallies    map[*binding.Module]*tally
	uids, gids map[string]bool
}

// Bind gathers the evidence, and binds a policy to it.
func Bind(ctx context.Context, repo *scan.Repository, p *policy.Policy, modules ...string) (*binding.Relation, error) {
	ev, err := evidence.Gather(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	r, err := binding.New(ev, p, modules...)
	if err != nil {
		return nil, err
	}
	return r, binding.CheckPatterns(ev, p)
}

// Run audits repo. If the walk meets owners or members that the name service knows only by
// key, it starts again with those accounts included.
func Run(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*Audit, error) {
	if o.Rules == nil {
		o.Rules = rules.All
	}
	if err := engine.CheckWaivers(p, o.Rules); err != nil {
		return nil, err
	}
	for {
		a, err := walk(ctx, repo, p, o)
		if err != nil {
			return nil, err
		}
		ids := scan.IDs{Users: slices.Collect(maps.Keys(a.uids)), Groups: slices.Collect(maps.Keys(a.gids))}
		learnt, err := repo.Learn(ctx, ids)
		if err != nil {
			return nil, err
		}
		if !learnt {
			return a, a.writeReport(ctx)
		}
	}
}

// walk judges a repository with the accounts that it already has.
func walk(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*Audit, error) {
	r, err := Bind(ctx, repo, p, o.Modules...)
	if err != nil {
		return nil, err
	}
	a := &Audit{
		Relation: r, repo: repo, options: o,
		folds: map[foldKey]*fold{}, tallies: map[*binding.Module]*tally{},
		uids: map[string]bool{}, gids: map[string]bool{}, paths: &pathFaults{indexes: map[kindKey]int{}},
	}
	for _, m := range r.Modules {
		a.tallies[m] = new(tally)
	}
	if o.Baseline != nil {
		if a.baseline, err = newBaseline(ctx, o.Baseline, a); err != nil {
			return nil, err
		}
	}
	options := engine.Options{OneByOne: o.Each || o.Baseline != nil, MaxSituations: maxSituations, Progress: o.Progress}
	if o.WholeSummary {
		options.MaxSituations = 0
	}
	a.Engine = engine.New(&engine.Judge{Relation: r, Rules: o.Rules}, repo, options)
	if err := a.Engine.Walk(ctx, a); err != nil {
		return nil, err
	}
	a.site = a.Engine.Judge.Site(a.Engine.Site)
	return a, nil
}

// Gate returns the gate for changes to the tree, or nil if it has no summary.
func (a *Audit) Gate() *remedy.Gate {
	if a.gate == nil && a.Engine.Summary != nil {
		a.gate = remedy.NewGate(a.Engine.Summary)
	}
	return a.gate
}

// Judged takes in a new verdict.
func (a *Audit) Judged(n *engine.Node) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.noteIDs(n.Attr)
	if n.Link != nil {
		for _, step := range n.Link.Route.Steps {
			a.noteIDs(step.Attr)
		}
	}
	a.tallies[n.Intended.Module].add(n)
}

// noteIDs keeps the ids that the name service may know more of.
func (a *Audit) noteIDs(attr posixmodel.Attr) {
	var ids scan.IDs
	ids.Add(a.Relation.Evidence.Accounts, attr)
	for _, key := range ids.Users {
		a.uids[key] = true
	}
	for _, key := range ids.Groups {
		a.gids[key] = true
	}
}
