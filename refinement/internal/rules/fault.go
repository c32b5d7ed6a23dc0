package rules

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Kind tells the causes of one rule apart.
type Kind string

// Cause is what faults fold by: all faults with one Cause are one finding.
type Cause struct {
	Rule  report.RuleID
	Zone  *relation.Zone // nil if the cause is the same in every zone
	Kind  Kind
	Match access.Match
	// Path is set if one fixed place is to blame, such as a directory above
	// the repository. The finding then stands there.
	Path string
}

// Fault is one rule broken at a Node.
type Fault struct {
	Cause
	Users access.Set // nil for a rule that is not about accounts
	// Origin is the depth of the node whose attributes are to blame.
	Origin int
	// Silent marks a fault whose finding stands elsewhere, but which a repair
	// must know of here.
	Silent bool
	// Waiver accepts the fault, if it is not nil.
	Waiver *policy.Waiver
	Tell   func(Scene) Story
}

// Own reports whether changing the attributes of n itself could mend f.
func (n *Node) Own(f Fault) bool { return f.Origin == n.Depth && f.Path == "" }

// Scene is what a finding is told from, once the walk is over.
type Scene struct {
	*relation.R
	Path  string      // the first place to blame
	Entry *scan.Entry // what is there
	Root  string      // where the finding stands
	Count int
	Users access.Set // those at fault at Path
	Who   string     // all at fault, as a phrase
}

// Story is a finding's text. With no Remedy, the audit works out the commands
// that give the places to blame their right attributes.
type Story struct {
	Message, Because, Remedy, CVSError string
	// MendLocks asks for the commands that set LockDir right instead.
	MendLocks bool
}

// scope is how far below a directory its fault reaches.
type scope int

const (
	itsFiles scope = iota // those in Attic too
	sameZone
	everything
)

type carried struct {
	Fault
	scope scope
}

// fault starts a fault of the running rule that this entry is to blame for.
func (n *Node) fault(kind Kind, users access.Set, tell func(Scene) Story) Fault {
	return Fault{Cause: Cause{Rule: n.rule, Zone: n.Area.Zone, Kind: kind}, Users: users, Origin: n.Depth, Tell: tell}
}

func (n *Node) report(f Fault) { n.Faults = append(n.Faults, f) }

// flag reports a fault that concerns no account in particular.
func (n *Node) flag(kind Kind, tell func(Scene) Story) { n.report(n.fault(kind, nil, tell)) }

// reportFor reports f for those of users whom it concerns, and returns the rest.
func (n *Node) reportFor(f Fault, users access.Set) access.Set {
	if f.Users = f.Users.And(users); !f.Users.Empty() {
		n.report(f)
	}
	return users.Minus(f.Users)
}

// carry makes f the cause of the same trouble below this directory.
func (n *Node) carry(f Fault, s scope) {
	known := slices.ContainsFunc(n.carried, func(c carried) bool { return c.Cause == f.Cause && f.Users.Within(c.Users) })
	if n.IsDir() && !f.Users.Empty() && !known {
		n.carried = append(n.carried, carried{f, s})
	}
}

// inherited returns the running rule's faults that reach here from above.
func (n *Node) inherited() []Fault {
	var from []carried
	if n.IsDir() {
		from = n.carried
	} else {
		from = n.Parent.carried
	}
	var faults []Fault
	for _, c := range from {
		if c.Rule == n.rule {
			faults = append(faults, c.Fault)
		}
	}
	return faults
}

// wantToWrite is the permission that writing the entry itself takes.
func (n *Node) wantToWrite() posixmodel.Perm {
	if n.IsDir() {
		return posixmodel.Write | posixmodel.Search
	}
	return posixmodel.Write
}

// grants groups users by the entry that gives them want. What is open to "other"
// is one mistake, even for those who get it through the group.
func (n *Node) grants(want posixmodel.Perm, users access.Set) []access.Matched {
	matches := n.People.Matches(n.Attr, want, users)
	other := slices.IndexFunc(matches, func(m access.Matched) bool { return m.Class == posixmodel.Other })
	group := slices.IndexFunc(matches, func(m access.Matched) bool { return m.Class == posixmodel.Group })
	if other < 0 || group < 0 {
		return matches
	}
	matches[other].Users = matches[other].Users.Or(matches[group].Users)
	return slices.Delete(matches, group, group+1)
}
