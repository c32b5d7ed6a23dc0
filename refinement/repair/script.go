package repair

import (
	"cmp"
	"context"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/remedy"
)

// Commands returns the plan as POSIX shell commands, in its two stages: first
// what takes access away, then what gives it.
func (p *Plan) Commands(ctx context.Context) (closing, opening []string, err error) {
	if p.passed == nil {
		return nil, nil, nil
	}
	// Few targets have to be named path by path. A first printing shows which.
	wanted := map[remedy.Target]bool{}
	p.print(func(t remedy.Target) []string {
		wanted[t] = true
		return nil
	})
	paths, err := p.changes.pathsOf(wanted)
	closing, opening = p.print(func(t remedy.Target) []string { return paths[t] })
	return closing, opening, cmp.Or(err, context.Cause(ctx))
}

func (p *Plan) print(pathsOf remedy.PathsOf) (closing, opening []string) {
	closing = p.passed.Script(func(c remedy.Change) (from, to posixmodel.Attr) {
		return c.From, newTransition(c.From, c.To).Mid
	}, pathsOf)
	opening = p.passed.Script(func(c remedy.Change) (from, to posixmodel.Attr) {
		return newTransition(c.From, c.To).Mid, c.To
	}, pathsOf)
	return closing, opening
}
