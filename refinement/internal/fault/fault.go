// Package fault is what the rules return: plain data that says what is wrong,
// for whom, in which words, and by which way it can be mended.
package fault

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

// Kind tells the causes of one rule apart.
type Kind string

// Cause is what faults fold by: all faults with one Cause are one finding.
type Cause struct {
	Rule   report.RuleID
	Module string // "" if the cause is the same in every module
	Kind   Kind
	Match  access.Match
	// Path is set if one fixed place is to blame, such as a directory above
	// the repository. The finding then stands there.
	Path string
}

// Entry is one rule broken at an entry of the tree.
type Entry struct {
	Cause
	Users access.Set // nil for a rule that is not about accounts
	// Excess is the access that Users have and should not, if that is the fault.
	Excess posixmodel.Perm
	// Origin is the depth of the entry whose attributes are to blame.
	Origin int
	// Hidden marks a fault whose finding stands elsewhere, but which a repair
	// must know of here. It needs no Text.
	Hidden bool
	Waiver *policy.Waiver // the waiver that accepts it, if any
	Text   *Text
	Mend   Mend
}

// Reported reports whether the fault is part of a finding that is not waived.
func (f *Entry) Reported() bool { return !f.Hidden && f.Waiver == nil }

// Site is one rule broken by the server as a whole. It is one finding.
type Site struct {
	Rule     report.RuleID
	Severity report.Severity // "" for the rule's own
	Kind     Kind
	Path     string
	// Line is the first of the lines at fault, and Lines holds their text.
	Line  int
	Lines []string
	// Blamed is the path whose attributes are to blame, if there is one.
	Blamed string
	People report.People
	// ByModule splits the accounts of a fault that lists several modules.
	ByModule map[string]access.Set
	Waiver   *policy.Waiver
	Text
	Mend Mend
}

// Text is the words of a finding. No decision may read it.
type Text struct {
	Message  Phrase // who can do what, and what the policy allows
	Because  Phrase // through which bits of which path
	CVSError Phrase // what CVS prints when it meets the fault
}

// Mend says how a fault can be cleared. The zero value is ByAttributes.
type Mend struct {
	Way Way
	// Membership, if set, is tried before Way.
	Membership *Membership
	// Advice is for a person to follow where there is no safe command.
	Advice Phrase
	// Common says that following Advice once clears every fault that has it.
	Common bool
}

// Way is a kind of change.
type Way uint8

// The ways to mend a fault.
const (
	// ByAttributes changes the owner, group, mode or ACL of the entry to blame.
	ByAttributes Way = iota
	// ByAttributesOnRequest is the same for a fault that fix leaves alone. Only
	// its finding's own command mends it.
	ByAttributesOnRequest
	// ByLockDir changes LockDir and the directories under it.
	ByLockDir
	// ByRemoval removes the entry.
	ByRemoval
	// ByHand leaves it to a person.
	ByHand
)

// Membership puts the accounts at fault into a group, or takes them out.
type Membership struct {
	GID  posixmodel.GID
	Join bool
}

// Advise returns the mend that only a person can make.
func Advise(format string, terms ...Term) Mend {
	return Mend{Way: ByHand, Advice: Say(format, terms...)}
}

// SetLockDir is the advice for whatever goes wrong because CVS locks inside the
// repository.
var SetLockDir = Say("set LockDir first: make an empty directory such as /var/lib/cvs-locks, " +
	"commit the line LockDir=/var/lib/cvs-locks to CVSROOT/config, and check again for its owner and mode")
