package remedy

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
)

const (
	readWrite   = posixmodel.Read | posixmodel.Write
	readSearch  = posixmodel.Read | posixmodel.Search
	writeSearch = posixmodel.Write | posixmodel.Search
	everything  = readWrite | posixmodel.Search
)

// writeRole is the role whose account and group the entry belongs to.
func writeRole(n *engine.Node) rbac.Role {
	m, r := n.Intended.Module, n.Relation
	if _, hasGroup := r.CvsPerm2GID(m.Write); hasGroup {
		return m.Write
	}
	for _, gid := range m.WriteGroups {
		if role, ok := r.RoleOfGroup(gid); ok {
			return role
		}
	}
	return rbac.Admin
}

// grant is a permission that some accounts need.
type grant struct {
	users access.Set
	perm  posixmodel.Perm
}

// layoutList collects the groups, modes and ACLs that could suit an entry.
type layoutList struct {
	n *engine.Node
	// writers is the write role's group, or with no admin role root's.
	writers posixmodel.GID
	readers access.Set
	all     []permissions
}

// layouts returns the permissions that could suit an entry, plainest first, each
// with the present owner and then with the role's.
func layouts(n *engine.Node) []permissions {
	r := n.Relation
	l := &layoutList{n: n, readers: n.Intended.MustRead}
	l.writers, _ = r.CvsPerm2GID(writeRole(n))
	if groups := n.Intended.Module.WriteGroups; len(groups) > 0 {
		l.writers = groups[0]
	}
	if n.Intended.Use == binding.Admin || n.Intended.Use == binding.Log {
		l.readers = r.Users
	}
	if r.Policy.Version >= 2 {
		l.withACLs()
	}
	switch {
	case n.Intended.IsTop() && (!n.Intended.Module.Declared || r.RoleAccounts()):
		l.top()
	case n.IsDir():
		l.directory()
	case n.Intended.Use == binding.Log:
		l.log()
	default:
		l.file()
	}
	return l.all
}

func (l *layoutList) add(gid posixmodel.GID, mode posixmodel.Mode, grants ...grant) {
	n := l.n
	if n.Relation.Policy.Version >= 2 && len(grants) > 0 {
		return // withACLs has added better ones
	}
	p := permissionsOf(posixmodel.Attr{UID: n.Attr.UID, GID: gid, Mode: l.withExecute(mode)})
	addGrants(n.Relation, &p, grants, n.IsDir())
	l.addOwners(p)
}

// withExecute keeps a file executable. CVS copies a ,v file's execute bits to the
// working file.
func (l *layoutList) withExecute(mode posixmodel.Mode) posixmodel.Mode {
	if n := l.n; !n.IsDir() && (n.Attr.Mode&0o100 != 0 || n.Intended.Program && n.Attr.Mode&0o111 != 0) {
		mode |= mode & 0o444 >> 2
	}
	return mode
}

// addOwners adds p with the present owner, and then with the role's.
func (l *layoutList) addOwners(p permissions) {
	l.all = append(l.all, p)
	if owner := l.n.Relation.CvsPerm2UID(writeRole(l.n)); owner != p.uid {
		p.uid = owner
		l.all = append(l.all, p)
	}
}

// includesAnyone reports whether users include an account without a role. No
// finding speaks for such an account, so what the policy gives it is offered first.
func (l *layoutList) includesAnyone(users access.Set) bool {
	return users.Meets(l.n.Relation.People.Stranger)
}

func (l *layoutList) top() {
	intended := l.n.Intended
	common, ok := commonGroup(l.n.Relation, intended.MustPass)
	if !ok {
		common = l.writers
	}
	if l.includesAnyone(intended.MayPass) {
		l.add(common, 0o2711)
	}
	l.add(common, 0o2710)
	if !l.n.Relation.RoleAccounts() {
		l.add(l.writers, 0o2770)
		l.add(l.writers, 0o2770, grant{intended.MustPass, posixmodel.Search})
	}
	l.add(l.writers, 0o2710, grant{intended.MustPass, posixmodel.Search})
	l.add(common, 0o2711)
}

func (l *layoutList) directory() {
	intended := l.n.Intended
	if l.includesAnyone(intended.MayWrite) {
		l.add(l.writers, 0o2777)
	}
	if intended.Use == binding.Admin || l.includesAnyone(intended.MayRead) {
		l.add(l.writers, 0o2775)
	}
	if l.includesAnyone(intended.MayPass) {
		l.add(l.writers, 0o2771)
	}
	for _, mode := range []posixmodel.Mode{0o2770, 0o2771, 0o2775} {
		l.add(l.writers, mode)
	}
	if gid, ok := l.n.Relation.CvsPerm2GID(intended.Module.Read); ok && intended.MustWrite.Empty() {
		l.add(gid, 0o2750)
		l.add(gid, 0o2751)
	}
	l.add(l.writers, 0o2770, grant{l.readers, readSearch}, grant{intended.MustPass, posixmodel.Search})
}

func (l *layoutList) log() {
	r := l.n.Relation
	if common, ok := commonGroup(r, r.AnyRole); ok {
		if !l.n.Intended.Uncleared.Empty() {
			l.add(common, 0o220) // it holds names that labels keep in
		}
		l.add(common, 0o664)
		l.add(common, 0o660)
	}
	l.add(l.writers, 0o664, grant{r.AnyRole, readWrite})
	l.add(l.writers, 0o660, grant{r.AnyRole, readWrite}, grant{l.readers, posixmodel.Read})
}

func (l *layoutList) fileMode() posixmodel.Mode {
	n := l.n
	writtenInPlace := n.Intended.Use == binding.Data && n.Attr.Mode&0o200 != 0 || n.HoldsWatches()
	if n.Class != engine.Versioned && writtenInPlace {
		return 0o660
	}
	return 0o440
}

func (l *layoutList) file() {
	n, mode := l.n, l.fileMode()
	if n.Intended.Use == binding.Admin || l.includesAnyone(n.Intended.MayRead) {
		l.add(l.writers, mode|0o004)
	}
	l.add(l.writers, mode)
	l.add(l.writers, mode|0o004)
	l.add(l.writers, mode, grant{l.readers, posixmodel.Read})
}

// commonGroup returns the group of the lowest role that all of users who hold
// any role are entitled to.
func commonGroup(r *binding.Relation, users access.Set) (posixmodel.GID, bool) {
	if gid, ok := r.CvsPerm2GID(rbac.Public); ok {
		return gid, true
	}
	for _, role := range slices.Backward(r.Roles) {
		if gid, ok := r.CvsPerm2GID(role); ok && users.And(r.AnyRole).Within(r.Entitled(role)) {
			return gid, true
		}
	}
	return 0, false
}

// addGrants adds the ACL entries that give users what the owning group does not:
// roles' groups where those fit, and single accounts for the rest.
func addGrants(r *binding.Relation, p *permissions, grants []grant, handOn bool) {
	var served access.Set
	used := map[posixmodel.GID]bool{p.gid: true}
	for _, role := range r.Roles {
		if gid, _ := r.CvsPerm2GID(role); gid == p.gid {
			served = r.Entitled(role)
		}
	}
	for _, g := range grants {
		for _, role := range slices.Backward(r.Roles) {
			gid, _ := r.CvsPerm2GID(role)
			if entitled := r.Entitled(role); entitled.Within(g.users.Or(served)) && !entitled.Within(served) && !used[gid] {
				p.grant(access.Match{Class: posixmodel.NamedGroup, ID: uint32(gid)}, g.perm, handOn)
				served = served.Or(entitled)
				used[gid] = true
			}
		}
		for i := range g.users.Minus(served).Minus(r.People.Stranger).All() {
			uid := r.People.Accounts[i].UID
			p.grant(access.Match{Class: posixmodel.NamedUser, ID: uint32(uid)}, g.perm, handOn)
			served = served.Or(r.People.WithUID(uid))
		}
	}
}

// lockLayout is for LockDir and the directories under it. With it every user of
// the repository can lock, whoever came first.
func lockLayout(r *binding.Relation) permissions {
	gid, ok := commonGroup(r, r.Users)
	if !ok {
		gid, _ = r.CvsPerm2GID(rbac.Admin)
	}
	p := permissionsOf(posixmodel.Attr{Mode: 0o2770, UID: r.CvsPerm2UID(rbac.Admin), GID: gid})
	grants := []grant{{r.Users, everything}}
	if r.Policy.Version < 2 {
		addGrants(r, &p, grants, true)
		return p
	}
	for _, e := range entriesFor(r, p, func(posixmodel.Perm) []posixmodel.GID { return largestFirst(r, r.Groups) }, grants) {
		p.grant(e.grantee, e.perm, true)
	}
	return p
}
