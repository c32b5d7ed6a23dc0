package remedy

import (
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/accounts"
)

// standInMark begins the name of an account that stands for a group's future
// members. No real name can hold it.
const standInMark = ":any "

func isStandIn(u accounts.User) bool { return strings.HasPrefix(u.Name, standInMark) }

// withExistingGroups is idealRelation for a policy that is to be enforced with the
// groups that exist. Only a role's own group is set right. Each group gets a
// stand-in member, so that it has its ACL entries even while it is empty, or while
// its members are all in another group.
func withExistingGroups(r *binding.Relation) (*binding.Relation, error) {
	p := *r.Policy
	p.Roles = maps.Clone(p.Roles)
	members := map[posixmodel.GID][]string{}
	for _, gid := range append(sharedGroups(r), r.Groups...) {
		members[gid] = r.People.Names(r.People.InGroup(gid))
	}
	for _, role := range r.Roles {
		if gid, ok := r.CvsPerm2GID(role); ok {
			rightful := r.People.InGroup(gid).And(r.Entitled(role)).Or(r.Holders(role))
			members[gid] = r.People.Names(rightful)
		}
	}
	users := slices.Clone(r.Evidence.Accounts.Users())
	for i, gid := range r.Groups {
		name := standInMark + r.Evidence.Accounts.GroupName(gid)
		users = append(users, accounts.User{Name: name, UID: standInUID(i), GID: gid})
		for _, other := range append(groupsThatGoWith(r, gid), gid) {
			members[other] = append(members[other], name)
		}
		for _, role := range r.Roles {
			if spec := p.Roles[role]; spec.Members != nil && slices.Contains(groupsOfRoles(r, role), gid) {
				spec.Members = append(slices.Clone(spec.Members), policy.Ref{Name: name})
				p.Roles[role] = spec
			}
		}
	}
	return binding.New(r.Evidence.WithAccounts(tableWith(users, r.Evidence.Accounts, members)), &p)
}

func groupsOfRoles(r *binding.Relation, roles ...rbac.Role) (groups []posixmodel.GID) {
	for _, role := range roles {
		if gid, ok := r.CvsPerm2GID(role); ok {
			groups = append(groups, gid)
		}
	}
	return groups
}

// sharedGroups are those through which CVS's users may reach the top, the history
// file and LockDir.
func sharedGroups(r *binding.Relation) []posixmodel.GID {
	ev := r.Evidence
	groups := append(groupsOfRoles(r, rbac.Public), ev.Top.Entry.Attr.GID)
	if ev.History().Err == nil {
		groups = append(groups, ev.History().Entry.Attr.GID)
	}
	if ev.LockDir.IsDir() {
		groups = append(groups, ev.LockDir.Entry.Attr.GID)
	}
	return slices.DeleteFunc(
		groups, func(gid posixmodel.GID) bool { return slices.Contains(groupsOfRoles(r, rbac.Admin), gid) },
	)
}

// groupsThatGoWith returns the groups that a new member of gid would be put in too:
// the shared ones and those of lower roles, where all its members are in them today.
func groupsThatGoWith(r *binding.Relation, gid posixmodel.GID) []posixmodel.GID {
	groups := sharedGroups(r)
	if own, ok := r.RoleOfGroup(gid); ok && own != rbac.Admin {
		for _, lower := range r.Roles {
			if r.Policy.Order.Leq(lower, own) {
				groups = append(groups, groupsOfRoles(r, lower)...)
			}
		}
	}
	return slices.DeleteFunc(
		groups, func(other posixmodel.GID) bool { return !r.People.InGroup(gid).Within(r.People.InGroup(other)) },
	)
}
