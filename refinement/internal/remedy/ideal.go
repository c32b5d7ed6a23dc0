package remedy

import (
	"maps"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/accounts"
)

// idealRelation returns r as it would be with the group table that the policy
// asks for. Planning against that keeps a wrong membership from being papered
// over with ACLs. In shared-groups each role also gets a stand-in holder, so that
// the tree is right for a role whose group is still empty.
func idealRelation(r *binding.Relation) (*binding.Relation, error) {
	if r.AdminApart() {
		return withExistingGroups(r)
	}
	table, p := r.Evidence.Accounts, *r.Policy
	p.Roles = maps.Clone(p.Roles)
	users, members := slices.Clone(table.Users()), map[posixmodel.GID][]string{}
	standIn := func(role rbac.Role) string { return standInMark + string(role) }
	for i, role := range r.Roles {
		gid, _ := r.CvsPerm2GID(role)
		members[gid] = append(members[gid], r.People.Names(r.Entitled(role))...)
		if r.RoleAccounts() {
			continue
		}
		users = append(users, accounts.User{Name: standIn(role), UID: standInUID(i), GID: gid})
		for _, higher := range r.Roles {
			if p.Order.Leq(role, higher) {
				members[gid] = append(members[gid], standIn(higher))
			}
		}
		if spec := p.Roles[role]; spec.Members != nil {
			spec.Members = append(slices.Clone(spec.Members), policy.Ref{Name: standIn(role)})
			p.Roles[role] = spec
		}
	}
	return binding.New(r.Evidence.WithAccounts(tableWith(users, table, members)), &p)
}

func standInUID(i int) posixmodel.UID { return posixmodel.NoUID - 2 - posixmodel.UID(i) }

// tableWith returns a table in which some groups have exactly these members. It
// changes users.
func tableWith(users []accounts.User, old *accounts.Table, members map[posixmodel.GID][]string) *accounts.Table {
	for i, u := range users {
		if rightful, isRoleGroup := members[u.GID]; isRoleGroup && u.UID != posixmodel.Root &&
			!slices.Contains(rightful, u.Name) {
			users[i].GID = posixmodel.NoGID
		}
	}
	groups := slices.Clone(old.Groups())
	for i, g := range groups {
		if rightful, isRoleGroup := members[g.GID]; isRoleGroup {
			groups[i].Members = rightful
		}
	}
	return accounts.NewTable(users, groups).With(old.Remarks())
}
