package mend

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan/cvsroot"
)

const (
	r   = posixmodel.Read
	x   = posixmodel.Search
	rw  = r | posixmodel.Write
	rx  = r | x
	rwx = rw | x
)

// writeRole is the role whose account and group the entry belongs to.
func writeRole(n *rules.Node) rbac.Role {
	if role := n.Area.Zone.Write; role != rbac.Everyone {
		return role
	}
	return rbac.Admin
}

// grant is a permission that some accounts need.
type grant struct {
	users access.Set
	perm  posixmodel.Perm
}

// layouts returns the groups, modes and ACLs that could suit an entry, plainest
// first. The owner is left to the caller.
func layouts(n *rules.Node) []posixmodel.Attr {
	area := n.Area
	writers, _ := n.CvsPerm2GID(writeRole(n)) // with no admin role, root's group
	var list []posixmodel.Attr
	modes := func(gid posixmodel.GID, modes ...posixmodel.Mode) {
		for _, m := range modes {
			list = append(list, posixmodel.Attr{Kind: n.Attr.Kind, GID: gid, Mode: withExec(m, n.Attr)})
		}
	}
	acl := func(gid posixmodel.GID, m posixmodel.Mode, grants ...grant) {
		list = append(list, withGrants(n.R, posixmodel.Attr{Kind: n.Attr.Kind, GID: gid, Mode: withExec(m, n.Attr)}, grants))
	}
	readers := area.MustRead
	if area.InAdmin() && area.Use != relation.AuthTable {
		readers = n.Users
	}
	// No finding speaks for an account without a role, so what the policy
	// gives to everyone is offered first.
	open := area.MayRead.Meets(n.People.Stranger)
	switch {
	case area.IsTop() && (!area.Zone.Declared || n.RoleAccounts()):
		all, ok := commonGroup(n.R, area.MustPass)
		if !ok {
			all = writers
		}
		if area.MayPass.Meets(n.People.Stranger) {
			modes(all, 0o2711)
		}
		modes(all, 0o2710)
		if !n.RoleAccounts() {
			modes(writers, 0o2770)
			acl(writers, 0o2770, grant{area.MustPass, x})
		}
		acl(writers, 0o2710, grant{area.MustPass, x})
		modes(all, 0o2711)
	case n.IsDir():
		if area.MayWrite.Meets(n.People.Stranger) {
			modes(writers, 0o2777)
		}
		if area.Use == relation.Admin || open {
			modes(writers, 0o2775)
		}
		if area.MayPass.Meets(n.People.Stranger) {
			modes(writers, 0o2771)
		}
		modes(writers, 0o2770, 0o2771, 0o2775)
		if gid, ok := n.CvsPerm2GID(area.Zone.Read); ok && area.MustWrite.Empty() {
			modes(gid, 0o2750, 0o2751)
		}
		acl(writers, 0o2770, grant{readers, rx}, grant{area.MustPass, x})
	case area.Use == relation.Log:
		if all, ok := commonGroup(n.R, n.AnyRole); ok {
			if len(n.Policy.Labels) > 0 && area.AdminFile() == cvsroot.HistoryFile && n.Attr.Mode&0o044 == 0 {
				modes(all, 0o220) // it was closed to keep names in
			}
			modes(all, 0o664, 0o660)
		}
		acl(writers, 0o664, grant{n.AnyRole, rw})
		acl(writers, 0o660, grant{n.AnyRole, rw}, grant{readers, r})
	default:
		mode := posixmodel.Mode(0o440)
		if n.Class != rules.Versioned && area.Use == relation.Data && n.Attr.Mode&0o200 != 0 {
			mode = 0o660 // CVS rewrites CVS/fileattr in place
		}
		if area.Use == relation.Admin || open {
			modes(writers, mode|0o004)
		}
		modes(writers, mode, mode|0o004)
		acl(writers, mode, grant{readers, r})
	}
	return list
}

// withExec keeps a file executable: CVS copies those bits to the working file.
func withExec(m posixmodel.Mode, old posixmodel.Attr) posixmodel.Mode {
	if old.Kind == posixmodel.File && old.Mode&0o100 != 0 {
		m |= m & 0o444 >> 2
	}
	return m
}

// commonGroup returns the group of the highest role that all of users who hold
// any role are entitled to.
func commonGroup(rel *relation.R, users access.Set) (posixmodel.GID, bool) {
	if gid, ok := rel.CvsPerm2GID(rbac.Public); ok {
		return gid, true
	}
	for _, role := range slices.Backward(rel.Roles) {
		if users.And(rel.AnyRole).Within(rel.Entitled(role)) {
			return rel.CvsPerm2GID(role)
		}
	}
	return 0, false
}

// withGrants adds the ACL entries that give users what the mode does not: roles'
// groups where those fit, and single accounts for the rest. A directory hands
// on all but mere passage to what is made in it.
func withGrants(rel *relation.R, a posixmodel.Attr, grants []grant) posixmodel.Attr {
	base := []posixmodel.ACLEntry{
		{Class: posixmodel.Owner, Perm: a.Mode.Owner()}, {Class: posixmodel.Group, Perm: a.Mode.Group()},
		{Class: posixmodel.Mask, Perm: a.Mode.Group()}, {Class: posixmodel.Other, Perm: a.Mode.Other()},
	}
	var served access.Set
	groups := map[posixmodel.GID]bool{a.GID: true}
	for _, role := range rel.Roles {
		if gid, _ := rel.CvsPerm2GID(role); gid == a.GID {
			served = rel.Entitled(role)
		}
	}
	var named []posixmodel.ACLEntry
	for _, g := range grants {
		for _, role := range slices.Backward(rel.Roles) {
			gid, _ := rel.CvsPerm2GID(role)
			if entitled := rel.Entitled(role); entitled.Within(g.users.Or(served)) && !entitled.Within(served) && !groups[gid] {
				named = append(named, posixmodel.ACLEntry{Class: posixmodel.NamedGroup, ID: uint32(gid), Perm: g.perm})
				served, groups[gid] = served.Or(entitled), true
			}
		}
		for i := range g.users.Minus(served).Minus(rel.People.Stranger).All() {
			if uid := rel.People.Accounts[i].UID; !served.Has(i) {
				named = append(named, posixmodel.ACLEntry{Class: posixmodel.NamedUser, ID: uint32(uid), Perm: g.perm})
				served = served.Or(rel.People.WithUID(uid))
			}
		}
	}
	list := func(named []posixmodel.ACLEntry) (l posixmodel.ACL) {
		if len(named) > 0 {
			l, _ = posixmodel.NewACL(slices.Concat(base, named)...) // base makes it valid
		}
		return l
	}
	if a = a.WithACL(list(named)); a.Kind == posixmodel.Dir {
		a.Default = list(slices.DeleteFunc(named, func(e posixmodel.ACLEntry) bool { return e.Perm == x }))
	}
	return a
}

// LockAttr returns the attributes of LockDir and the directories under it, with
// which every user of the repository can lock, whoever came first.
func LockAttr(rel *relation.R) posixmodel.Attr {
	a := posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o2770, UID: rel.CvsPerm2UID(rbac.Admin)}
	var ok bool
	if a.GID, ok = commonGroup(rel, rel.Users); !ok {
		a.GID, _ = rel.CvsPerm2GID(rbac.Admin)
	}
	return withGrants(rel, a, []grant{{rel.Users, rwx}})
}
