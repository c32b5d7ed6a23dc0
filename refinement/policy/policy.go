// Package policy reads and writes the TOML file that says which roles a
// repository is meant to enforce.
package policy

import (
	"fmt"
	"time"

	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// version is the newest version of the format.
const version = 1

// Profile is the way in which a server maps roles onto Unix.
type Profile string

// The profiles.
const (
	// RoleAccounts is Brucker and Wolff's: each role has an account that nobody
	// logs in to, and the authentication table maps logins onto those.
	RoleAccounts Profile = "role-accounts"
	// SharedGroups puts people in Unix groups.
	SharedGroups Profile = "shared-groups"
)

// Policy is the intended access to a repository.
type Policy struct {
	File     string // for messages
	Inferred bool   // made from the repository, not written by a person
	Profile  Profile
	Order    rbac.Order
	Roles    map[rbac.Role]Role
	Modules  []Module // sorted by path
	Waivers  []Waiver
	Levels   []string // the lowest first
	Labels   []Label
}

// Ref is the name or number of an account, group or login, with its line.
type Ref struct {
	Name string
	Line int
}

// Role ties a role to Unix.
type Role struct {
	Account   Ref // optional in SharedGroups
	Group     Ref
	Members   []Ref // nil if not given
	Clearance blp.Class
	Trusted   bool // may write down
}

// Module gives the roles that a path and everything below it require.
type Module struct {
	Path rbac.Name
	rbac.Requirement
	Line int
}

// Waiver accepts the findings of one rule at and below a path.
type Waiver struct {
	Rule    report.RuleID
	Path    string
	Users   []string // nil for all
	Reason  string
	Expires time.Time // the start of its last day, in local time; zero for never
	Line    int
}

// Expired reports whether the waiver's last day is over.
func (w Waiver) Expired(now time.Time) bool {
	return !w.Expires.IsZero() && !now.Before(w.Expires.AddDate(0, 0, 1))
}

// PermTab returns the modules as the paper's table.
func (p *Policy) PermTab() rbac.PermTab {
	t := rbac.PermTab{}
	for _, m := range p.Modules {
		t[m.Path] = m.Requirement
	}
	return t
}

// Names returns the accounts and groups that the policy names, to look up.
func (p *Policy) Names() (users, groups []string) {
	for _, role := range p.Roles {
		users, groups = append(users, role.Account.Name), append(groups, role.Group.Name)
		for _, m := range role.Members {
			users = append(users, m.Name)
		}
	}
	return users, groups
}

// Error is a fault in a policy.
type Error struct {
	File          string
	Line          int // 0 if the fault has no one place
	Cause, Advice string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", inert.Text(e.File), e.Cause)
	}
	return fmt.Sprintf("%s:%d: %s", inert.Text(e.File), e.Line, e.Cause)
}

// Hint returns the advice.
func (e *Error) Hint() string { return e.Advice }
