// Package binding ties a policy's roles to a host's accounts and groups, and its
// modules to a repository's paths. It does no I/O and words no finding.
package binding

import (
	"path"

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

	// Groups are those of the roles, and those that modules name.
	Groups []posixmodel.GID

	// AnyRole holds a role, or is promised access by name. Users are those for whom
	// CVS is meant to work, and Committers those of them who are meant to commit.
	AnyRole, Users, Committers access.Set
	// Trusted may write down.
	Trusted access.Set
	// Backup must be able to read every file, and ServerAccount what pserver reads.
	Backup, ServerAccount access.Set
	// ServerIsGuessed says that the policy and the host do not name ServerAccount.
	ServerIsGuessed bool

	options    *options
	clearances []clearance
	account    map[rbac.Role]accounts.User
	group      map[rbac.Role]posixmodel.GID
	holders    map[rbac.Role]access.Set
	entitled   map[rbac.Role]access.Set
	// expected is entitled without an admin who is in no team.
	expected map[rbac.Role]access.Set
	grantees map[policy.Grantee]namedGrantee
	// named are those whom a group: or user: takes in, and promisedByName those of
	// them to whom something is promised.
	named, promisedByName access.Set
	described             memo.Table[description, report.People]
	loginsOf              map[int][]int // by account, indexes into Logins
	triggersAt            memo.Table[*Module, []int]
	accountOf             map[string]int // by the name of a working login
	loginNames            map[string]bool
}

// options are what a caller asks of a binding beyond the policy.
type options struct {
	modules     []string
	promisedAll access.Set
}

// New binds p to a server. Each of extra, a path in the repository, is made a
// Module beside the policy's.
func New(ev *evidence.Evidence, p *policy.Policy, extra ...string) (*Relation, error) {
	return bind(ev, populationOf(ev), p, &options{modules: extra})
}

// Rebind binds the same policy to changed evidence.
func (r *Relation) Rebind(ev *evidence.Evidence) (*Relation, error) {
	people := r.People
	if ev.Accounts != people.Table {
		people = populationOf(ev)
	}
	return bind(ev, people, r.Policy, r.options)
}

func bind(ev *evidence.Evidence, people *access.Population, p *policy.Policy, o *options) (*Relation, error) {
	r := &Relation{
		Policy: p, Evidence: ev, People: people, options: o,
		account: map[rbac.Role]accounts.User{}, group: map[rbac.Role]posixmodel.GID{},
		holders: map[rbac.Role]access.Set{}, entitled: map[rbac.Role]access.Set{}, expected: map[rbac.Role]access.Set{},
		grantees: map[policy.Grantee]namedGrantee{},
	}
	for _, name := range p.Order.Roles() {
		if role, ok := p.Roles[name]; ok {
			if err := r.bindRole(name, role); err != nil {
				return nil, err
			}
		}
	}
	r.bindOrder()
	if err := r.bindGrantees(); err != nil {
		return nil, err
	}
	for i, w := range p.Waivers {
		if !w.Expired(ev.Time) {
			r.Waivers = append(r.Waivers, &p.Waivers[i])
		}
	}
	r.findServerAccount()
	r.bindLogins()
	r.guessServerAccount()
	r.bindClearances()
	r.bindPaths(o.modules)
	return r, nil
}

func (r *Relation) bindRole(name rbac.Role, role policy.Role) error {
	r.Roles = append(r.Roles, name)
	if role.Account.Name != "" {
		u, err := r.findUser(role.Account)
		if err != nil {
			return err
		}
		r.account[name], r.holders[name] = u, r.People.Named(u.Name)
	}
	var held access.Set
	if role.Group.Name != "" {
		gid, err := r.findGroup(role.Group)
		if err != nil {
			return err
		}
		r.group[name], held = gid, r.People.Members(gid)
		r.addGroup(gid)
	}
	if r.RoleAccounts() {
		return nil
	}
	if role.Members != nil {
		var err error
		if held, err = r.findUsers(role.Members...); err != nil {
			return err
		}
	}
	r.holders[name] = r.holders[name].Or(held)
	return nil
}

// bindOrder works out whom each role entitles.
func (r *Relation) bindOrder() {
	for _, high := range r.Roles {
		r.AnyRole = r.AnyRole.Or(r.holders[high])
		for _, low := range append([]rbac.Role{rbac.Everyone}, r.Roles...) {
			if !r.Policy.Order.Leq(low, high) {
				continue
			}
			r.entitled[low] = r.entitled[low].Or(r.holders[high])
			if high != rbac.Admin || low == rbac.Admin || !r.AdminApart() {
				r.expected[low] = r.expected[low].Or(r.holders[high])
			}
		}
	}
	r.entitled[rbac.Everyone] = r.People.All
}

// RoleAccounts reports whether the policy has the paper's profile.
func (r *Relation) RoleAccounts() bool { return r.Policy.Profile == policy.RoleAccounts }

// LockDirIsAsMeant reports whether config sets LockDir to the policy's lock_dir.
func (r *Relation) LockDirIsAsMeant() bool {
	return path.Clean(r.Evidence.Admin.Config.LockDir.Path) == r.Policy.Server.LockDir.Name
}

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

// BelongInGroup returns the accounts that the policy expects in a role's group.
func (r *Relation) BelongInGroup(role rbac.Role) access.Set {
	if r.AdminApart() {
		return r.holders[role]
	}
	return r.entitled[role]
}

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
