// Package binding ties a policy's roles to a host's accounts and groups, and its
// modules to a repository's paths. It does no I/O and words no finding.
package binding

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/accounts"
)

// Relation is the paper's abstraction R: a policy bound to one repository on
// one host.
type Relation struct {
	Policy   *policy.Policy
	Evidence *evidence.Evidence
	People   *access.Population
	Roles    []rbac.Role // those that the policy defines, highest first
	Logins   []Login
	Top      *Entitlements
	Modules  []*Module
	// Waivers are those of the policy that have not expired.
	Waivers []*policy.Waiver

	// AnyRole holds a role. Users are those for whom CVS is meant to work, and
	// Committers those of them who are meant to commit.
	AnyRole, Users, Committers access.Set
	// Trusted may write down.
	Trusted access.Set

	extra      []string
	clearances []clearance
	account    map[rbac.Role]accounts.User
	group      map[rbac.Role]posixmodel.GID
	holders    map[rbac.Role]access.Set
	entitled   map[rbac.Role]access.Set
	described  memo.Table[description, report.People]
	loginsOf   map[int][]int // by account, indexes into Logins
	loginNames map[string]bool
}

// New binds p to a server. Each of extra, a path in the repository, is made a
// Module beside the policy's.
func New(ev *evidence.Evidence, p *policy.Policy, extra ...string) (*Relation, error) {
	return bind(ev, access.NewPopulation(ev.Accounts), p, extra)
}

// Rebind binds the same policy to changed evidence.
func (r *Relation) Rebind(ev *evidence.Evidence) (*Relation, error) {
	people := r.People
	if ev.Accounts != people.Table {
		people = access.NewPopulation(ev.Accounts)
	}
	return bind(ev, people, r.Policy, r.extra)
}

func bind(ev *evidence.Evidence, people *access.Population, p *policy.Policy, extra []string) (*Relation, error) {
	r := &Relation{
		Policy: p, Evidence: ev, People: people, extra: extra,
		account: map[rbac.Role]accounts.User{}, group: map[rbac.Role]posixmodel.GID{},
		holders: map[rbac.Role]access.Set{}, entitled: map[rbac.Role]access.Set{rbac.Everyone: nil},
	}
	for _, name := range p.Order.Roles() {
		if role, ok := p.Roles[name]; ok {
			if err := r.bindRole(name, role); err != nil {
				return nil, err
			}
		}
	}
	for _, low := range r.Roles {
		r.AnyRole = r.AnyRole.Or(r.holders[low])
		for _, high := range r.Roles {
			if p.Order.Leq(low, high) {
				r.entitled[low] = r.entitled[low].Or(r.holders[high])
			}
		}
	}
	r.entitled[rbac.Everyone] = r.People.All
	for i, w := range p.Waivers {
		if !w.Expired(ev.Time) {
			r.Waivers = append(r.Waivers, &p.Waivers[i])
		}
	}
	r.bindLogins()
	r.bindClearances()
	r.bindPaths(extra)
	return r, nil
}

func (r *Relation) bindRole(name rbac.Role, role policy.Role) error {
	table := r.Evidence.Accounts
	unknown := func(what, database string, ref policy.Ref) error {
		advice := fmt.Sprintf("check the spelling against getent %s, or create it", database)
		if r.Evidence.Sysroot != "" {
			advice = fmt.Sprintf("check the spelling against the sysroot's etc/%s, or create it", database)
		}
		cause := fmt.Sprintf("unknown %s %q", what, ref.Name)
		return &policy.Error{File: r.Policy.File, Line: ref.Line, Cause: cause, Advice: advice}
	}
	if role.Account.Name != "" {
		u, ok := table.FindUser(role.Account.Name)
		if !ok {
			return unknown("account", "passwd", role.Account)
		}
		r.account[name] = u
	}
	g, ok := table.FindGroup(role.Group.Name)
	if !ok {
		return unknown("group", "group", role.Group)
	}
	r.Roles = append(r.Roles, name)
	r.group[name] = g.GID

	if u, ok := r.account[name]; ok {
		r.holders[name] = r.People.Named(u.Name)
	}
	if r.RoleAccounts() {
		return nil
	}
	held := r.People.InGroup(g.GID)
	if role.Members != nil {
		names := make([]string, len(role.Members))
		for i, m := range role.Members {
			u, ok := table.FindUser(m.Name)
			if !ok {
				return unknown("account", "passwd", m)
			}
			names[i] = u.Name
		}
		held = r.People.Named(names...)
	}
	r.holders[name] = r.holders[name].Or(held)
	return nil
}

// RoleAccounts reports whether the policy has the paper's profile.
func (r *Relation) RoleAccounts() bool { return r.Policy.Profile == policy.RoleAccounts }

// Account returns the account that the policy gives a role.
func (r *Relation) Account(role rbac.Role) (accounts.User, bool) {
	u, ok := r.account[role]
	return u, ok
}

// CvsPerm2UID is the paper's cvsperm2uid. A role without an account maps to
// root, whose files grant no one anything by ownership.
func (r *Relation) CvsPerm2UID(role rbac.Role) posixmodel.UID { return r.account[role].UID }

// CvsPerm2GID is the paper's cvsperm2gid.
func (r *Relation) CvsPerm2GID(role rbac.Role) (posixmodel.GID, bool) {
	gid, ok := r.group[role]
	return gid, ok
}

// RoleOfGroup returns the highest role whose group gid is.
func (r *Relation) RoleOfGroup(gid posixmodel.GID) (rbac.Role, bool) {
	for _, role := range r.Roles {
		if g, ok := r.group[role]; ok && g == gid {
			return role, true
		}
	}
	return "", false
}

// Holders returns the accounts that hold the role itself.
func (r *Relation) Holders(role rbac.Role) access.Set { return r.holders[role] }

// Entitled returns the accounts that hold the role or one above it: those for
// which the paper's has_access holds when the role is required.
func (r *Relation) Entitled(role rbac.Role) access.Set { return r.entitled[role] }

// RolesOf returns the highest roles that an account holds.
func (r *Relation) RolesOf(account int) []rbac.Role {
	var roles []rbac.Role
next:
	for _, role := range r.Roles {
		for _, higher := range roles {
			if r.Policy.Order.Leq(role, higher) {
				continue next
			}
		}
		if r.holders[role].Has(account) {
			roles = append(roles, role)
		}
	}
	return roles
}

// promised returns those for whom CVS must work where a role is required.
// "everyone" permits any account but promises only to the repository's users,
// and an inferred order between groups promises nothing.
func (r *Relation) promised(role rbac.Role) access.Set {
	guessed := r.Policy.Inferred && !r.RoleAccounts()
	switch {
	case role == rbac.Everyone && guessed:
		return r.LoginAccounts()
	case role == rbac.Everyone:
		return r.AnyRole.Or(r.LoginAccounts())
	case guessed:
		return r.holders[role]
	}
	return r.entitled[role]
}

// kept returns those from whom a repair may take nothing where a role is
// required. An inferred order between groups entitles nobody in this sense.
func (r *Relation) kept(role rbac.Role) access.Set {
	if role == rbac.Everyone {
		return r.People.All
	}
	return r.promised(role)
}
