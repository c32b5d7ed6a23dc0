// Package relation is the paper's abstraction R: it ties a policy's roles to a
// host's accounts and groups, and its modules to a repository's paths.
package relation

import (
	"context"
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
)

// R is a policy bound to one repository on one host.
type R struct {
	Policy *policy.Policy
	Repo   *scan.Repository
	People *access.Population
	Roles  []rbac.Role // those that the policy defines, highest first
	Logins []Login
	Top    *Area
	Zones  []*Zone
	// Waivers are those of the policy that have not expired.
	Waivers []*policy.Waiver

	// AnyRole holds a role. Users are those for whom CVS is meant to work, and
	// Committers those of them who are meant to commit.
	AnyRole, Users, Committers access.Set
	// Trusted may write down.
	Trusted access.Set

	clearances []clearance
	account    map[rbac.Role]accounts.User
	group      map[rbac.Role]posixmodel.GID
	holders    map[rbac.Role]access.Set
	entitled   map[rbac.Role]access.Set
	described  memo.Table[description, report.People]
	loginsOf   map[int][]int // by account, indexes into Logins
}

// Prepare asks the name service for the accounts that a directory which does
// not enumerate would hide: those that p names, if there is one, and the owners
// of what lies around the repository.
func Prepare(ctx context.Context, repo *scan.Repository, p *policy.Policy) error {
	var ids scan.IDs
	if p != nil {
		ids.Users, ids.Groups = p.Names()
	}
	for _, route := range repo.Surroundings() {
		for _, step := range route.Steps {
			ids.Add(repo.Accounts, step.Attr)
		}
	}
	_, err := repo.Learn(ctx, ids)
	return err
}

// New binds p to repo. Each of zones, a path in the repository, is made a Zone
// beside the modules.
func New(repo *scan.Repository, p *policy.Policy, zones ...string) (*R, error) {
	r := &R{
		Policy: p, Repo: repo, People: access.NewPopulation(repo.Accounts),
		account: map[rbac.Role]accounts.User{}, group: map[rbac.Role]posixmodel.GID{},
		holders: map[rbac.Role]access.Set{}, entitled: map[rbac.Role]access.Set{rbac.Everyone: nil},
	}
	for _, name := range p.Order.Roles() {
		if role, ok := p.Roles[name]; ok {
			if err := r.bind(name, role); err != nil {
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
		if !w.Expired(repo.Time) {
			r.Waivers = append(r.Waivers, &p.Waivers[i])
		}
	}
	r.bindLogins()
	r.bindClearances()
	r.buildAreas(zones)
	return r, nil
}

func (r *R) bind(name rbac.Role, role policy.Role) error {
	table := r.Repo.Accounts
	unknown := func(what, database string, ref policy.Ref) error {
		advice := fmt.Sprintf("check the spelling against getent %s, or create it", database)
		if r.Repo.Sysroot != "" {
			advice = fmt.Sprintf("check the spelling against the sysroot's etc/%s, or create it", database)
		}
		return &policy.Error{File: r.Policy.File, Line: ref.Line, Cause: fmt.Sprintf("unknown %s %q", what, ref.Name), Advice: advice}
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
	r.Roles, r.group[name] = append(r.Roles, name), g.GID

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
func (r *R) RoleAccounts() bool { return r.Policy.Profile == policy.RoleAccounts }

// Account returns the account that the policy gives a role.
func (r *R) Account(role rbac.Role) (accounts.User, bool) {
	u, ok := r.account[role]
	return u, ok
}

// CvsPerm2UID is the paper's cvsperm2uid. A role without an account maps to
// root, whose files grant no one anything by ownership.
func (r *R) CvsPerm2UID(role rbac.Role) posixmodel.UID { return r.account[role].UID }

// CvsPerm2GID is the paper's cvsperm2gid.
func (r *R) CvsPerm2GID(role rbac.Role) (posixmodel.GID, bool) {
	gid, ok := r.group[role]
	return gid, ok
}

// Holders returns the accounts that hold the role itself.
func (r *R) Holders(role rbac.Role) access.Set { return r.holders[role] }

// Entitled returns the accounts that hold the role or one above it: those for
// which the paper's has_access holds when the role is required.
func (r *R) Entitled(role rbac.Role) access.Set { return r.entitled[role] }

// RolesOf returns the highest roles that an account holds.
func (r *R) RolesOf(account int) []rbac.Role {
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
func (r *R) promised(role rbac.Role) access.Set {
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
