// Package report holds what an audit returns: findings, as plain data that
// carry their own explanation and mend.
package report

import (
	"time"

	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
)

// RuleID names a rule, such as "rbac_write".
type RuleID string

// Severity says how much a finding matters.
type Severity string

// The severities.
const (
	Critical Severity = "critical"
	Warning  Severity = "warning"
	Unknown  Severity = "unknown" // the audit could not tell
)

// Rank orders severities, the most pressing first.
func (s Severity) Rank() int {
	switch s {
	case Critical:
		return 0
	case Unknown:
		return 1
	default:
		return 2
	}
}

// People is a set of accounts.
type People struct {
	Users []string // sorted
	// Anyone includes an account in no group at all, whether or not the host
	// lists one.
	Anyone bool
	// Logins are the CVS logins that act as these accounts.
	Logins []string
}

// Empty reports whether the set holds nobody.
func (p People) Empty() bool { return len(p.Users) == 0 && len(p.Logins) == 0 && !p.Anyone }

// Finding is one cause of trouble. Path, Examples and the names in People are
// raw bytes; the other texts are safe to print.
type Finding struct {
	Rule     RuleID
	Severity Severity
	// Path is relative to the repository, "." being its top, and absolute for
	// what lies outside.
	Path     string
	Line     int      // of the file at Path, or 0
	Count    int      // how many paths or lines the finding stands for
	Examples []string // a few of those paths, if there are several
	People
	Message  string // who can do what, and what the policy allows
	Because  string // through which bits of which path
	Remedy   string // a shell command, or an instruction
	CVSError string // what CVS prints when it meets the fault
	Change   string // what differs from the baseline
	Reason   string // why the finding is waived
	// IsCommand says that Remedy can be pasted into a shell, and clears the finding.
	IsCommand bool
	// Cause is shared by the findings of one report that have the same cause and
	// mend. It counts from 1, and is 0 for a finding that stands alone.
	Cause int
	// Used holds, the latest first, each account's or login's last recorded use of the access that an
	// rbac_write or rbac_read finding is about.
	Used []Use
	// Label is the join of the labels of the paths that it is about.
	Label blp.Class
	// ApprovedBy is the authoriser of its waiver, if the policy's seal was checked.
	ApprovedBy string
}

// Use is a record of the history file. Its names are raw bytes.
type Use struct {
	User string
	Time time.Time
	Path string
}

// Report is the audit of one repository.
type Report struct {
	Repository string
	Policy     string // the policy's file, or "" if it was inferred
	Profile    string
	Entries    int
	Complete   bool
	// Drift says that the findings are only those which a baseline lacks.
	Drift    bool
	Findings []Finding
	Waived   []Finding
	// Notes say what was not evaluated. They are not findings.
	Notes   []string
	Roles   []Role
	Modules []Module
	// With labels, Classes are those in use, the highest first, and Flows the
	// flows between them.
	Classes []Class
	Flows   []Flow
}

// List holds a report's findings where they may be too many for memory. Each method goes in the
// report's order, and stops at the first error, its own or that of visit.
type List interface {
	// Each visits what Findings would hold, and EachWaived what Waived would.
	Each(visit func(Finding) error) error
	EachWaived(visit func(Finding) error) error
	// EachCause is Each, with the findings that share a Cause together where the first of them stands.
	EachCause(visit func([]Finding) error) error
}

// Class is a security class with the modules that have it.
type Class struct {
	Name    string // safe to print
	Modules []string
}

// Flow says who can read one module, or class, and write another.
type Flow struct {
	From, To string
	Via      People
	// Down says that To's label does not dominate From's. Untrusted then holds
	// those of Via who are not trusted.
	Down      bool
	Untrusted People
}

// Role is a role of the policy, with those who hold it.
type Role struct {
	Name    rbac.Role
	Above   []rbac.Role // the roles directly below it
	Holders People
}

// Module compares intended with real access, for a path and all below it that
// no other module covers.
type Module struct {
	Path        string
	Read, Write Access
}

// Access is one kind of access to a module.
type Access struct {
	Required rbac.Role
	Can      People // those who really have it, to some path of the module
	Excess   People // those of them whom the policy does not allow
	Missing  People // those it allows, for whom CVS fails
	// ByRole sums that up for each role's holders. Everyone stands for the
	// accounts that hold no role.
	ByRole map[rbac.Role]Standing
}

// Standing is how real access compares with the intended.
type Standing string

// The standings.
const (
	Denied  Standing = "denied"  // as intended
	Granted Standing = "granted" // as intended
	Excess  Standing = "excess"
	Missing Standing = "missing"
)

// Rule documents a rule.
type Rule struct {
	ID       RuleID
	Severity Severity // the highest that it reports
	// RoleAccountsOnly limits it to that profile.
	RoleAccountsOnly bool
	Summary          string // completes "reported when ..."
	Why              string
	Mend             string
}
