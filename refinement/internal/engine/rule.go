// Package engine is the one descent of a repository's tree. It judges each
// distinct situation once by a list of rules, applies the waivers last, and sums
// the tree up so that changes can be tried without reading it again. It knows no
// rule by name.
package engine

import (
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

// Rule is one check with its documentation. It sees no other rule's faults, so
// its place in a list changes no verdict.
type Rule struct {
	report.Rule
	// Logins chooses the logins that its findings in the tree name.
	Logins binding.Logins
	// Unwaivable refuses waivers of the rule.
	Unwaivable bool
	// AboutAudit says that its findings mean that the audit may miss something,
	// so that no baseline accepts them.
	AboutAudit bool

	// Entry judges a Node, which stands for every path in the same situation.
	// It is given the rule's own faults that were passed down from above.
	Entry func(n *Node, inherited []fault.Entry) Verdict
	// Subject says which nodes Entry is for.
	Subject Subject
	// Site runs once, after the walk.
	Site func(*Site) SiteVerdict
	// Last runs after that, with the waivers that accepted some fault.
	Last func(s *Site, used map[*policy.Waiver]bool) SiteVerdict
}

// Subject is a kind of node.
type Subject uint8

// The subjects.
const (
	Ordinary Subject = iota
	Unreadable
	LeftoverLock
	unjudged
)

// Verdict is what one rule finds at a Node. The engine fills in the rule's id.
type Verdict struct {
	Faults     []fault.Entry
	passedDown []inheritance
}

// Scope is how far below a directory its fault reaches.
type Scope int

// The scopes.
const (
	ItsFiles Scope = iota // those in Attic and in CVS too
	SameModule
	Everything
)

type inheritance struct {
	fault.Entry
	rule  report.RuleID
	scope Scope
}

// Found returns the verdict of one fault.
func Found(f fault.Entry) Verdict { return Verdict{Faults: []fault.Entry{f}} }

// Add adds a fault.
func (v *Verdict) Add(f fault.Entry) { v.Faults = append(v.Faults, f) }

// AddFor adds f for those of users whom it concerns, and returns the rest.
func (v *Verdict) AddFor(f fault.Entry, users access.Set) access.Set {
	f.Users = f.Users.And(users)
	if !f.Users.Empty() {
		v.Add(f)
	}
	return users.Minus(f.Users)
}

// PassDown makes f the cause of the same trouble below this directory.
func (v *Verdict) PassDown(f fault.Entry, scope Scope) {
	if !f.Users.Empty() {
		v.passedDown = append(v.passedDown, inheritance{Entry: f, scope: scope})
	}
}

// Judge applies a list of rules under one policy.
type Judge struct {
	Relation *binding.Relation
	Rules    []Rule
	// AllObstacles is for a repair. With it, one obstacle to CVS does not hide
	// the next, since each must be cleared.
	AllObstacles bool
}

// Rule returns the rule with this id, or nil.
func (j *Judge) Rule(id report.RuleID) *Rule {
	for i := range j.Rules {
		if j.Rules[i].ID == id {
			return &j.Rules[i]
		}
	}
	return nil
}

func (j *Judge) applies(r *Rule) bool { return !r.RoleAccountsOnly || j.Relation.RoleAccounts() }
