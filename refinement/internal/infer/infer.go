// Package infer reads a policy off a repository, as the paper's abstraction
// does: roles from the groups that own directories, and their order from the
// group table.
package infer

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
)

// inference is a policy under construction.
type inference struct {
	*policy.Policy
	repo    *scan.Repository
	people  *access.Population
	top     posixmodel.Attr
	admin   posixmodel.Attr // of CVSROOT
	roleOf  map[posixmodel.GID]rbac.Role
	groups  map[rbac.Role]posixmodel.GID
	modules []module // in the order of their paths, the top first
}

// Policy infers the policy of repo.
func Policy(ctx context.Context, repo *scan.Repository) (*policy.Policy, error) {
	ev, err := evidence.Gather(ctx, repo, nil)
	if err != nil {
		return nil, err
	}
	dirs, err := findModules(ctx, repo, ev)
	if err != nil {
		return nil, err
	}
	var ids scan.IDs
	for _, d := range dirs {
		ids.Add(repo.Accounts, d.attr)
	}
	if _, err := repo.Learn(ctx, ids); err != nil {
		return nil, err
	}
	in := &inference{
		Policy: &policy.Policy{Inferred: true, Profile: policy.SharedGroups, Roles: map[rbac.Role]policy.Role{}},
		repo:   repo, people: access.NewPopulation(repo.Accounts),
		top: repo.Route.Entry.Attr, admin: repo.AdminFile(".").Entry.Attr,
		roleOf: map[posixmodel.GID]rbac.Role{}, groups: map[rbac.Role]posixmodel.GID{},
	}
	if !in.findRoleAccounts(dirs) {
		in.findAdmin()
		in.addTop()
		if log := repo.History().Entry.Attr; log.Kind == posixmodel.File && log.Mode.Group()&posixmodel.Write != 0 {
			in.role(log.GID) // its group is the repository's users
		}
		// A group that has both CVSROOT and modules becomes two roles, so that
		// the administrator need only give admin another group.
		if gid, ok := in.groups[rbac.Admin]; ok {
			delete(in.roleOf, gid)
		}
	}
	for _, d := range dirs {
		in.addModule(d)
	}
	if in.Order, err = rbac.NewOrder(in.order()); err != nil {
		return nil, err
	}
	in.findBackup(dirs)
	in.writeModules()
	slices.SortFunc(in.Modules, func(a, b policy.Module) int { return cmp.Compare(a.Path, b.Path) })
	return in.Policy, nil
}

var notInName = regexp.MustCompile(`[^A-Za-z0-9_-]+|^-`)

// addRole makes a role of a group. With no name given it takes the group's.
func (in *inference) addRole(name rbac.Role, gid posixmodel.GID) rbac.Role {
	group := in.repo.Accounts.GroupName(gid)
	if name == "" {
		short := group
		if in.Profile == policy.RoleAccounts {
			short = cmp.Or(strings.TrimLeft(strings.TrimPrefix(group, "cvs"), "-_"), group)
		}
		name = rbac.Role(notInName.ReplaceAllString(short, "_"))
		if _, taken := in.Roles[name]; taken || slices.Contains([]rbac.Role{rbac.Admin, rbac.Public, rbac.Everyone}, name) {
			name = rbac.Role(fmt.Sprintf("%s-%d", name, gid))
		}
	}
	in.Roles[name], in.roleOf[gid], in.groups[name] = policy.Role{Group: policy.Ref{Name: group}}, name, gid
	return name
}

// role returns the role of a group. In role-accounts the roles are fixed by
// then; in shared-groups any group with a name is one.
func (in *inference) role(gid posixmodel.GID) (rbac.Role, bool) {
	if role, ok := in.roleOf[gid]; ok || in.Profile == policy.RoleAccounts {
		return role, ok
	}
	if _, named := in.repo.Accounts.GroupByID(gid); !named || gid == 0 {
		return "", false
	}
	return in.addRole("", gid), true
}

// findRoleAccounts recognises the paper's layout: CVSROOT belongs to an account
// without login, and a group that every role shares is mostly such accounts.
func (in *inference) findRoleAccounts(dirs []dir) bool {
	admin, ok := in.serviceAccount(in.admin.GID)
	if !ok || admin.UID != in.admin.UID && admin.UID != in.top.UID {
		return false
	}
	for _, publicGID := range []posixmodel.GID{in.top.GID, in.repo.History().Entry.Attr.GID} {
		public, ok := in.serviceAccount(publicGID)
		members := in.people.Members(publicGID)
		if !ok || public.UID == admin.UID || !members.Meets(in.people.Named(admin.Name)) {
			continue
		}
		others := in.otherRoleAccounts(members, admin, public, dirs)
		if 2*(len(others)+2) <= members.Len() {
			continue
		}
		in.Profile = policy.RoleAccounts
		in.addAccount(rbac.Admin, admin)
		in.addAccount(rbac.Public, public)
		for _, u := range others {
			in.addAccount("", u)
		}
		return true
	}
	return false
}

func (in *inference) otherRoleAccounts(
	members access.Set, admin, public accounts.User, dirs []dir,
) (others []accounts.User) {
	for i := range members.All() {
		gid := in.people.Accounts[i].GID
		u, ok := in.serviceAccount(gid)
		used := in.people.Members(gid).Meets(in.people.Named(admin.Name)) ||
			slices.ContainsFunc(dirs, func(d dir) bool { return d.attr.GID == gid })
		if ok && used && u == in.people.Accounts[i].User && u != admin && u != public {
			others = append(others, u)
		}
	}
	return others
}

// serviceAccount returns the account without login whose primary group is gid.
func (in *inference) serviceAccount(gid posixmodel.GID) (accounts.User, bool) {
	if _, named := in.repo.Accounts.GroupByID(gid); named && gid != 0 {
		for i := range in.people.Members(gid).All() {
			if u := in.people.Accounts[i].User; u.GID == gid && !u.CanLogIn() {
				return u, true
			}
		}
	}
	return accounts.User{}, false
}

func (in *inference) addAccount(name rbac.Role, u accounts.User) {
	name = in.addRole(name, u.GID)
	in.Roles[name] = policy.Role{Account: policy.Ref{Name: u.Name}, Group: in.Roles[name].Group}
}

// findAdmin gives admin to those whom CVSROOT's owner and group bits let write.
func (in *inference) findAdmin() {
	var admins access.Set
	gid := in.admin.GID
	_, named := in.repo.Accounts.GroupByID(gid)
	owner, hasOwner := in.repo.Accounts.UserByID(in.admin.UID)
	if named && in.admin.Mode.Group()&posixmodel.Write != 0 {
		admins = in.people.Members(gid)
	} else {
		gid = owner.GID
	}
	_, named = in.repo.Accounts.GroupByID(gid)
	if !named || gid == 0 && (!hasOwner || owner.UID == posixmodel.Root) {
		return // root alone
	}
	admins = admins.Or(in.people.WithUID(in.admin.UID))
	in.addRole(rbac.Admin, gid)
	if !slices.Equal(admins, in.people.Members(gid)) {
		role := in.Roles[rbac.Admin]
		role.Members = []policy.Ref{}
		for _, name := range in.people.Names(admins) {
			role.Members = append(role.Members, policy.Ref{Name: name})
		}
		role.Group = policy.Ref{} // a role's group is expected to hold its members, and no others
		in.Roles[rbac.Admin] = role
		if !in.people.Members(gid).Within(admins) {
			delete(in.roleOf, gid) // the group's other members are no admins
		}
	}
}

// addTop lets those list the top who can, and with them read CVSROOT.
func (in *inference) addTop() {
	top := dir{path: ".", attr: in.top}
	if in.admin.Mode.Other()&posixmodel.Read != 0 && in.top.Mode.Other()&posixmodel.Search != 0 {
		top.attr.Mode |= 0o004
	}
	if top.attr.Mode.Group()&posixmodel.Read != 0 || top.attr.Mode.Other()&posixmodel.Read != 0 {
		in.addModule(top)
	} else if in.top.Mode.Group() != 0 {
		in.role(in.top.GID)
	}
}

func (in *inference) addModule(d dir) {
	a := d.attr
	nested := path.Dir(d.path) != "."
	if u, ok := in.repo.Accounts.User(in.repo.Accounts.GroupName(a.GID)); nested && ok && u.GID == a.GID && u.CanLogIn() {
		return // a person's private group is more likely an accident than a module
	}
	members := in.people.Members(a.GID)
	shutOut := nested && !members.Empty() && !members.Meets(in.people.Rights(d.outer)[posixmodel.Search])
	if shutOut && in.Profile == policy.SharedGroups {
		return // and so is a group of which nobody can get there
	}
	group, ok := in.role(a.GID)
	if !ok && nested {
		return
	}
	group = cmp.Or(group, rbac.Admin)
	m := module{path: d.path, Requirement: rbac.Requirement{Read: group, Write: group}}
	ownerInGroup := in.people.WithUID(a.UID).Meets(members)
	// Whoever writes the top can replace CVSROOT, unless it is sticky.
	if groupBits(a)&posixmodel.Write == 0 && !ownerInGroup || d.path == "." && a.Mode&posixmodel.Sticky == 0 {
		m.Write = rbac.Admin
	}
	in.addACLs(&m, d)
	if a.Mode.Other()&posixmodel.Read != 0 {
		in.addPassers(&m, d)
	}
	in.modules = append(in.modules, m)
}

// groupBits returns what the owning group has. With an ACL the mode shows the mask.
func groupBits(a posixmodel.Attr) posixmodel.Perm {
	if a.ACL.IsZero() {
		return a.Mode.Group()
	}
	return permOf(a.ACL, access.Match{Class: posixmodel.Group})
}

// addPassers lets those read an open module who pass the directory that guards it:
// the module around it if that is closed, or else the top.
func (in *inference) addPassers(m *module, d dir) {
	guard := in.top
	if path.Dir(d.path) != "." && d.outer.Mode.Other() == 0 {
		guard = d.outer
	}
	switch role, ok := in.roleOf[guard.GID]; {
	case in.Profile == policy.RoleAccounts:
		m.Read = rbac.Public
		return
	case guard.Mode.Other() != 0:
		m.Read = rbac.Everyone
		return
	case ok:
		m.Read = role
	}
	m.readers = append(m.readers, in.grantees(matchesOf(namedEntries(guard, posixmodel.Search)))...)
}

// order puts one role above another if its holders are all in the other's
// group. Where that holds both ways, the names decide.
func (in *inference) order() map[rbac.Role][]rbac.Role {
	holders := func(role rbac.Role) access.Set {
		if in.Profile == policy.RoleAccounts {
			return in.people.Named(in.Roles[role].Account.Name)
		}
		return in.people.Members(in.groups[role])
	}
	above := map[rbac.Role][]rbac.Role{}
	for high := range in.Roles {
		above[high] = nil
		for low, gid := range in.groups {
			// Ranking by group size rules out cycles.
			rank := cmp.Or(
				cmp.Compare(in.people.Members(in.groups[high]).Len(), in.people.Members(gid).Len()), cmp.Compare(high, low),
			)
			fixed := high == rbac.Public || low == rbac.Admin
			if h := holders(high); !fixed && rank < 0 && !h.Empty() && h.Within(in.people.Members(gid)) {
				above[high] = append(above[high], low)
			}
		}
	}
	return above
}
