package remedy

import (
	"errors"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

// maxRounds bounds the search for changes that have to be withheld.
const maxRounds = 16

// ErrNoSafeRepair says that every plan tried would have done harm.
var ErrNoSafeRepair = errors.New("found no repair that does no harm")

// Unchanged returns the plan that changes nothing.
func (g *Gate) Unchanged() *Plan { return &Plan{model: g.summary.Replay(g.relation, nil)} }

// Repair plans the changes that clear every fault which can safely be cleared. It
// also returns what is at fault and must be left alone.
func (g *Gate) Repair() (*Plan, []Refusal, error) {
	ideal, err := idealRelation(g.relation)
	if err != nil {
		return nil, nil, err
	}
	d := g.newDraft(ideal, everyFault{})
	for range maxRounds {
		d.tree()
		model, err := g.replay(proposal{changes: d.changes})
		if err != nil {
			return nil, nil, err
		}
		movesLocks := !engine.LockInPlace(g.relation).Within(d.inPlace)
		if g.relation.Evidence.LockDir.IsDir() &&
			(movesLocks || blamesLockDir(model, func(*fault.Entry) bool { return true })) {
			d.twins(false)
		}
		plan, harmful := g.pass(proposal{changes: d.changes})
		if plan != nil {
			plan.MissingACLs = d.listMissingACLs()
			return plan, d.refusals, nil
		}
		for _, refusal := range harmful {
			d.withheld[refusal.Target] = refusal
		}
	}
	return nil, nil, ErrNoSafeRepair
}
