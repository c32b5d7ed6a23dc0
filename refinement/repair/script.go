package repair

import (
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
	pathsOf := func(t remedy.Target) []string { return p.paths[t] }
	closing = p.passed.Script(func(c remedy.Change) (from, to posixmodel.Attr) {
		return c.From, newTransition(c.From, c.To).Mid
	}, pathsOf)
	opening = p.passed.Script(func(c remedy.Change) (from, to posixmodel.Attr) {
		return newTransition(c.From, c.To).Mid, c.To
	}, pathsOf)
	return closing, opening, context.Cause(ctx)
}
