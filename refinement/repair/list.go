package repair

import (
	"context"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/explain"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/scan"
)

// lister turns a plan's changes and refusals, which are for situations, into
// those of each path.
type lister struct {
	plan    *Plan
	changes map[remedy.Target]remedy.Change
	reasons map[remedy.Target]string

	mu          sync.Mutex
	transitions map[[2]posixmodel.Attr]*Transition
}

// list sets Changes and Skipped.
func (p *Plan) list(ctx context.Context, a *audit.Audit, refusals []remedy.Refusal) error {
	l := &lister{
		plan: p, changes: map[remedy.Target]remedy.Change{}, reasons: map[remedy.Target]string{},
		transitions: map[[2]posixmodel.Attr]*Transition{},
	}
	wanted := map[*engine.Situation]bool{}
	for _, c := range p.passed.Changes() {
		l.changes[c.Target], wanted[c.Situation] = c, true
	}
	for _, r := range refusals {
		l.reasons[r.Target], wanted[r.Situation] = explain.Finding{Relation: a.Relation}.Text(r.Reason), true
	}
	p.paths = map[remedy.Target][]string{}
	if err := a.Engine.List(ctx, wanted, l.add); err != nil {
		return err
	}
	slices.SortFunc(p.Changes, func(a, b Change) int { return strings.Compare(a.Path, b.Path) })
	slices.SortFunc(p.Skipped, func(a, b Skip) int { return strings.Compare(a.Path, b.Path) })
	// Modules that are links to one directory share a twin.
	p.Changes = slices.CompactFunc(p.Changes, func(a, b Change) bool { return a.Path == b.Path })
	return nil
}

func (l *lister) add(s *engine.Situation, rel string, e *scan.Entry) {
	l.addTarget(remedy.Target{Situation: s}, rel, e)
	twin := remedy.Target{Situation: s, Twin: true}
	if _, changes := l.changes[twin]; changes || l.reasons[twin] != "" {
		if route := l.plan.repo.Resolve(path.Join(l.plan.repo.LockDir.Path, rel)); route.IsDir() {
			l.addTarget(twin, twin.Path(rel), &route.Entry)
		}
	}
}

func (l *lister) addTarget(t remedy.Target, at string, e *scan.Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.plan
	if reason := l.reasons[t]; reason != "" {
		p.Skipped = append(p.Skipped, Skip{at, reason})
	}
	c, changes := l.changes[t]
	if !changes {
		return
	}
	if c.To.UID == c.From.UID {
		c.To.UID = e.Attr.UID
	}
	key := [2]posixmodel.Attr{e.Attr, c.To}
	if l.transitions[key] == nil {
		l.transitions[key] = newTransition(e.Attr, c.To)
	}
	p.Changes = append(p.Changes, Change{at, l.transitions[key], e.ID})
	p.paths[t] = append(p.paths[t], at)
}
