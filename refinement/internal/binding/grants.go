package binding

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/policy"
)

// audience is those to whom the policy gives one kind of access.
type audience struct {
	// They may have it, CVS must work for them, and a repair must keep it.
	may, must, keep access.Set
}

func (a audience) and(b audience) audience {
	return audience{a.may.Or(b.may), a.must.Or(b.must), a.keep.Or(b.keep)}
}

// namedGrantee is a group: or user: of the policy.
type namedGrantee struct {
	users access.Set
	gid   posixmodel.GID // of a group
}

// bindGrantees finds the groups and accounts that modules and [server] name.
func (r *Relation) bindGrantees() (err error) {
	for _, m := range r.Policy.Modules {
		if m.Grants == nil {
			continue
		}
		for _, g := range slices.Concat(m.Grants.Write, m.Grants.Read, m.Grants.MayRead) {
			if err := r.bindGrantee(g); err != nil {
				return err
			}
		}
		for _, g := range slices.Concat(m.Grants.Write, m.Grants.Read) {
			r.promisedByName = r.promisedByName.Or(r.grantees[g].users)
		}
	}
	r.AnyRole = r.AnyRole.Or(r.promisedByName)
	if account := r.Policy.Server.Account; account.Name != "" {
		if r.ServerAccount, err = r.findUsers(account); err != nil {
			return err
		}
	}
	r.Backup, err = r.findUsers(r.Policy.Server.Backup...)
	return err
}

func (r *Relation) bindGrantee(g policy.Grantee) (err error) {
	var named namedGrantee
	switch {
	case g.Group.Name != "":
		if named.gid, err = r.findGroup(g.Group); err != nil {
			return err
		}
		named.users = r.People.Members(named.gid)
		r.addGroup(named.gid)
	case g.User.Name != "":
		named.users, err = r.findUsers(g.User)
	}
	r.grantees[g] = named
	r.named = r.named.Or(named.users)
	return err
}

func (r *Relation) addGroup(gid posixmodel.GID) {
	if !slices.Contains(r.Groups, gid) {
		r.Groups = append(r.Groups, gid)
	}
}

// AdminApart reports whether admin is in no team: allowed into modules, as it could
// get there through a trigger anyway, but promised only those that name it.
func (r *Relation) AdminApart() bool { return r.Policy.Version >= 2 && !r.RoleAccounts() }

func (r *Relation) audienceOfRole(role rbac.Role) audience {
	return audience{may: r.entitled[role], must: r.promised(role), keep: r.kept(role)}
}

func (r *Relation) audienceOf(grantees []policy.Grantee) (all audience) {
	for _, g := range grantees {
		if g.Role != "" {
			all = all.and(r.audienceOfRole(g.Role))
			continue
		}
		users := r.grantees[g].users
		all = all.and(audience{users, users, users})
	}
	return all
}

// audiences returns who may read and write under one entry of the policy.
func (r *Relation) audiences(m *policy.Module) (read, write audience) {
	if m.Grants == nil {
		write = r.audienceOfRole(m.Write)
		return r.audienceOfRole(m.Read).and(write), write
	}
	admin := r.audienceOfRole(rbac.Admin)
	if r.AdminApart() {
		admin.must = nil
	}
	if r.AdminApart() && m.Grants.Write != nil {
		admin.keep = nil
	}
	write = r.audienceOf(m.Grants.Write).and(admin)
	allowed := r.audienceOf(m.Grants.MayRead)
	allowed.must = nil
	if r.Policy.Inferred && slices.Contains(m.Grants.MayRead, policy.Grantee{Role: rbac.Everyone}) {
		allowed.must = r.LoginAccounts()
	}
	return r.audienceOf(m.Grants.Read).and(allowed).and(write), write
}

// groupsOf returns the groups that grantees name or whose roles they are, and then
// those of the roles above these.
func (r *Relation) groupsOf(grantees []policy.Grantee) (groups []posixmodel.GID) {
	var above []posixmodel.GID
	for _, g := range grantees {
		if g.Group.Name != "" {
			groups = append(groups, r.grantees[g].gid)
		}
		for _, role := range slices.Backward(r.Roles) {
			switch gid, hasGroup := r.group[role]; {
			case !hasGroup || g.Role == "":
			case role == g.Role:
				groups = append(groups, gid)
			case r.Policy.Order.Leq(g.Role, role) && (role != rbac.Admin || !r.AdminApart()):
				above = append(above, gid)
			}
		}
	}
	return append(groups, above...)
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
		return r.expected[role].Or(r.promisedByName).Or(r.LoginAccounts())
	case guessed:
		return r.holders[role]
	}
	return r.expected[role]
}

// kept returns those from whom a repair may take nothing where a role is
// required. An inferred order between groups entitles nobody in this sense.
func (r *Relation) kept(role rbac.Role) access.Set {
	if role == rbac.Everyone {
		return r.People.All
	}
	return r.promised(role)
}
