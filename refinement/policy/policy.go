// Package policy reads and writes the TOML file that says which roles a
// repository is meant to enforce.
package policy

import (
	"fmt"
	"slices"
	"time"

	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

const newestVersion = 2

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
	// Version is that of the format, from 2. It is left 0 for version 1.
	Version int
	Server  Server
}

// Ref is the name or number of an account, group or login, with its line.
type Ref struct {
	Name string
	Line int
}

// Role ties a role to Unix.
type Role struct {
	Account   Ref   // optional in SharedGroups
	Group     Ref   // optional in SharedGroups, from version 2
	Members   []Ref // nil if not given
	Clearance blp.Class
	Trusted   bool // may write down
}

// Module gives the roles that a path and everything below it require.
type Module struct {
	Path rbac.Name
	rbac.Requirement
	Line int
	// Grants is set from version 2. Requirement then only names its lists.
	Grants *Grants
	// Pattern says that Path stands for the directories that it matches.
	Pattern bool
}

// Waiver accepts the findings of one rule at and below a path.
type Waiver struct {
	Rule    report.RuleID
	Path    string
	Users   []string // nil for all
	Reason  string
	Expires time.Time // the start of its last day, in local time; zero for never
	Line    int
	// Authoriser is set by whoever has checked the policy's seal.
	Authoriser string
}

// Expired reports whether the waiver's last day is over.
func (w Waiver) Expired(now time.Time) bool {
	return !w.Expires.IsZero() && !now.Before(w.Expires.AddDate(0, 0, 1))
}

// PermTab returns the modules as the paper's table, without the patterns.
func (p *Policy) PermTab() rbac.PermTab {
	t := rbac.PermTab{}
	for _, m := range p.Modules {
		if !m.Pattern {
			t[m.Path] = m.Requirement
		}
	}
	return t
}

// Names returns the accounts and groups that the policy names, to look up.
func (p *Policy) Names() (users, groups []string) {
	userRefs, groupRefs := append([]Ref{p.Server.Account}, p.Server.Backup...), []Ref{}
	for _, role := range p.Roles {
		userRefs, groupRefs = append(append(userRefs, role.Account), role.Members...), append(groupRefs, role.Group)
	}
	for _, m := range p.Modules {
		if m.Grants == nil {
			continue
		}
		for _, g := range slices.Concat(m.Grants.Write, m.Grants.Read, m.Grants.MayRead) {
			userRefs, groupRefs = append(userRefs, g.User), append(groupRefs, g.Group)
		}
	}
	return namesOf(userRefs), namesOf(groupRefs)
}

func namesOf(refs []Ref) (names []string) {
	for _, ref := range refs {
		if ref.Name != "" {
			names = append(names, ref.Name)
		}
	}
	return names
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
