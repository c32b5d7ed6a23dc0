package repair

import (
	"context"
	"path"
	"slices"
	"strings"
	"sync"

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

	mu sync.Mutex
}

// list sets the changes, and Skipped.
func (p *Plan) list(ctx context.Context, a *audit.Audit, refusals []remedy.Refusal) error {
	l := &lister{
		plan: p, changes: map[remedy.Target]remedy.Change{}, reasons: map[remedy.Target]string{},
	}
	wanted := map[*engine.Situation]bool{}
	for _, c := range p.passed.Changes() {
		l.changes[c.Target], wanted[c.Situation] = c, true
	}
	for _, r := range refusals {
		l.reasons[r.Target], wanted[r.Situation] = explain.Finding{Relation: a.Relation}.Text(r.Reason), true
	}
	if err := a.Engine.List(ctx, wanted, l.add); err != nil {
		return err
	}
	slices.SortFunc(p.Skipped, func(a, b Skip) int { return strings.Compare(a.Path, b.Path) })
	// They are counted afterwards, since modules that are links to one directory share a twin.
	return p.changes.store.Each(func(string, string) error {
		p.count++
		return nil
	})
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
	p := l.plan
	if reason := l.reasons[t]; reason != "" {
		l.mu.Lock()
		p.Skipped = append(p.Skipped, Skip{at, reason})
		l.mu.Unlock()
	}
	c, changes := l.changes[t]
	if !changes {
		return
	}
	if c.To.UID == c.From.UID {
		c.To.UID = e.Attr.UID
	}
	p.changes.add(at, step{newTransition(e.Attr, c.To), t}, e.ID)
}
