// Package remedy turns faults into changes, passes every change through one
// gate, and prints what passed as shell commands. Where no change is safe it
// gives advice instead.
//
// It proposes the layouts that suit an entry and lets the rules choose among
// them, so a mend cannot disagree with the audit. It works on a tree's summary,
// and reads nothing from the tree itself.
package remedy

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/accounts"
)

// Target is the entries of a situation or, with Twin, their twins under LockDir.
type Target struct {
	Situation *engine.Situation
	Twin      bool
}

// Attr returns the target's present attributes.
func (t Target) Attr() posixmodel.Attr {
	if t.Twin {
		return t.Situation.Node.Twin
	}
	return t.Situation.Node.Attr
}

// Path returns the path of a target's entry, given that of the situation's.
func (t Target) Path(rel string) string {
	if !t.Twin {
		return rel
	}
	ev := t.Situation.Node.Relation.Evidence
	return ev.Rel(path.Join(ev.LockDir.Path, rel))
}

// owners returns the accounts that may own the entries, if Attr has a stand-in.
func (t Target) owners() access.Set {
	if t.Twin {
		return t.Situation.TwinOwners
	}
	return t.Situation.Owners
}

// Change gives a target other attributes. Where From and To have the same owner,
// each entry keeps its own.
type Change struct {
	Target
	From, To posixmodel.Attr
}

// Refusal is a target that must be left as it is, and why.
type Refusal struct {
	Target
	Reason fault.Phrase
	// Common says that Reason is the same advice wherever it applies.
	Common bool
}

// proposal is changes that have yet to pass the gate.
type proposal struct {
	changes []Change
	// accounts, if set, takes the place of the table of accounts.
	accounts *accounts.Table
	// newLockDir, if set, makes the missing LockDir.
	newLockDir *posixmodel.Attr
}

// Plan is changes that have passed the gate. Nothing else makes one, and nothing
// else can be printed.
type Plan struct {
	proposal
	model *engine.Model
	// MissingACLs is set by Repair.
	MissingACLs []MissingACL
}

// Changes returns the changes, each directory's before those below it.
func (p *Plan) Changes() []Change { return p.changes }
