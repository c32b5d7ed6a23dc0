package remedy

import (
	"iter"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
)

// Alternative is other attributes that a directory could have with no fault, and
// the command that gives them.
type Alternative struct {
	Attr    posixmodel.Attr
	Command string
}

// Alternatives yields those that pass the gate for the directory rel, which is in
// situation s, the smallest change first.
func (g *Gate) Alternatives(s *engine.Situation, rel string) iter.Seq[Alternative] {
	return func(yield func(Alternative) bool) {
		d := g.newDraft(g.relation, everyFault{})
		n, t := d.before(s), Target{Situation: s}
		need := g.needsOf(t, engine.LockInPlace(g.relation))
		withSetgid := permissionsOf(n.Attr)
		withSetgid.special |= posixmodel.Setgid
		for _, layout := range append([]permissions{withSetgid}, layouts(n)...) {
			layout, _ = g.keep(layout, &need, n.Attr, handsOn(n))
			a := layout.applyTo(n.Attr)
			if a == n.Attr || d.goal.weigh(d, s, n.With(a)) > 0 {
				continue
			}
			if plan, _ := g.pass(proposal{changes: []Change{{t, n.Attr, a}}}); plan != nil {
				shell := shellOf(g.relation.Evidence)
				command := strings.Join(shell.onPaths(shell.commands(n.Attr, a, false), []string{rel}, " "), then)
				if !yield(Alternative{a, command}) {
					return
				}
			}
		}
	}
}

// ResetLockDir returns the remedy that gives LockDir and all in it the layout in
// which nobody can lock another out.
func (g *Gate) ResetLockDir() Remedy {
	p, refusals := g.lockProposal(true)
	if len(p.changes) == 0 && len(refusals) == 0 {
		return Remedy{Advice: mendLockDirByHand}
	}
	return g.remedyOf(p, refusals, nil, mendLockDirByHand)
}
