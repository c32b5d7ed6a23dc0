package remedy

import (
	"cmp"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
)

// The layouts for a version 2 policy give each grantee that the owning group does
// not serve an entry in the access ACL and in the default ACL. The bits for
// "other" serve only what is for everyone, since CVSUMASK decides what those are
// on new files.

// withACLs adds the layouts that come first under a version 2 policy.
func (l *layoutList) withACLs() {
	n := l.n
	for _, gid := range l.owningGroups() {
		switch {
		case n.IsDir():
			l.directoryWithACL(gid)
		case n.Intended.Use == binding.Log:
			l.logWithACL()
		default:
			mode := l.fileMode()
			if n.Intended.Use == binding.Admin || l.includesAnyone(n.Intended.MayRead) {
				mode |= 0o004
			}
			l.addWithGrants(gid, mode, grant{l.readers.Or(n.Intended.MustOpen), posixmodel.Read})
		}
	}
}

// owningGroups returns the groups that the entry could belong to: the one that it
// has, if that is a writer's, and then the first writer's.
func (l *layoutList) owningGroups() []posixmodel.GID {
	n := l.n
	if n.Parent != nil && n.Intended.Module == n.Parent.Intended.Module &&
		slices.Contains(n.Intended.Module.WriteGroups, n.Parent.Attr.GID) {
		l.writers = n.Parent.Attr.GID
	}
	if n.Attr.GID != l.writers && slices.Contains(n.Intended.Module.WriteGroups, n.Attr.GID) {
		return []posixmodel.GID{n.Attr.GID, l.writers}
	}
	return []posixmodel.GID{l.writers}
}

func (l *layoutList) directoryWithACL(gid posixmodel.GID) {
	intended, r := l.n.Intended, l.n.Relation
	var other posixmodel.Mode
	switch {
	case l.includesAnyone(intended.MayWrite):
		other = 0o007
	case intended.Use == binding.Admin || l.includesAnyone(intended.MayRead):
		other = 0o005
	case l.includesAnyone(intended.MayPass):
		other = 0o001
	}
	listers, passers := l.readers.Or(intended.MustOpen), intended.MustPass.Or(intended.MustReach)
	grants := []grant{{intended.MustWrite, everything}, {listers, readSearch}, {passers, posixmodel.Search}}
	// Where no one but admin writes, the group is free for those who read or pass.
	if intended.MustWrite.Empty() && intended.Use == binding.Data {
		if common, ok := commonGroup(r, passers); ok && intended.IsTop() {
			l.addWithGrants(common, 0o2710|other, grants...)
		}
		if groups := intended.Module.ReadGroups; len(groups) > 0 {
			l.addWithGrants(groups[0], 0o2750|other, grants...)
		}
	}
	if !intended.IsTop() || !r.RoleAccounts() {
		l.addWithGrants(gid, 0o2770|other, grants...)
	}
}

func (l *layoutList) logWithACL() {
	r, intended := l.n.Relation, l.n.Intended
	gid, ok := commonGroup(r, r.AnyRole)
	if !ok {
		gid = l.writers
	}
	if intended.Uncleared.Empty() {
		l.addWithGrants(gid, 0o664, grant{r.Committers, readWrite})
	}
}

func (l *layoutList) addWithGrants(gid posixmodel.GID, mode posixmodel.Mode, grants ...grant) {
	n := l.n
	p := permissionsOf(posixmodel.Attr{UID: n.Attr.UID, GID: gid, Mode: l.withExecute(mode)})
	if !n.IsDir() && p.owner&posixmodel.Search != 0 {
		for i := range grants {
			grants[i].perm |= posixmodel.Search
		}
	}
	for _, e := range entriesFor(n.Relation, p, usableGroups(n), grants) {
		p.grant(e.grantee, e.perm, n.IsDir())
		// CVS sets the "other" bits of a new file itself. An entry that gives nothing
		// keeps those who only pass through from falling under them.
		if e.perm == posixmodel.Search && handsOn(n) {
			p.inherited = p.inherited.with(e.grantee, namedEntries{e.grantee: 0})
		}
	}
	l.addOwners(p)
}

// usableGroups returns the groups that an ACL at n may name to give some access. In
// a module only passage is given to a group that the module's grants do not name.
func usableGroups(n *engine.Node) func(posixmodel.Perm) []posixmodel.GID {
	return func(perm posixmodel.Perm) []posixmodel.GID {
		m := n.Intended.Module
		if n.Intended.Use != binding.Data || perm == posixmodel.Search {
			return largestFirst(n.Relation, n.Relation.Groups)
		}
		return largestFirst(n.Relation, slices.Concat(m.WriteGroups, m.ReadGroups))
	}
}

func largestFirst(r *binding.Relation, groups []posixmodel.GID) []posixmodel.GID {
	return slices.SortedStableFunc(slices.Values(groups), func(a, b posixmodel.GID) int {
		return cmp.Compare(r.People.InGroup(b).Len(), r.People.InGroup(a).Len())
	})
}

// namedEntry is what an ACL gives to one user or group.
type namedEntry struct {
	grantee access.Match
	perm    posixmodel.Perm
}

// entriesFor returns the ACL entries that give each grant, the widest first, to
// those whom p does not serve: groups where all the members need it, and single
// accounts for the rest.
func entriesFor(
	r *binding.Relation, p permissions, groups func(posixmodel.Perm) []posixmodel.GID, grants []grant,
) (entries []namedEntry) {
	var served, needing access.Set
	for _, g := range grants {
		needing = needing.Or(g.users)
		if p.other&g.perm == g.perm {
			break
		}
		if p.group&g.perm == g.perm {
			served = served.Or(r.People.InGroup(p.gid))
		}
		for _, gid := range groups(g.perm) {
			if members := r.People.InGroup(gid); members.Within(needing.Or(served)) && !members.Within(served) {
				entries = append(entries, namedEntry{access.Match{Class: posixmodel.NamedGroup, ID: uint32(gid)}, g.perm})
				served = served.Or(members)
			}
		}
		for i := range needing.Minus(served).Minus(r.People.Stranger).All() {
			if uid := r.People.Accounts[i].UID; !isStandIn(r.People.Accounts[i].User) {
				entries = append(entries, namedEntry{access.Match{Class: posixmodel.NamedUser, ID: uint32(uid)}, g.perm})
				served = served.Or(r.People.WithUID(uid))
			}
		}
	}
	return entries
}
