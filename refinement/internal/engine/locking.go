package engine

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/scan/cvsroot"
)

const writeSearch = posixmodel.Write | posixmodel.Search

// Locking is who can take CVS's locks for a directory.
type Locking struct {
	// InPlace are the accounts that lock in the directory itself.
	InPlace access.Set
	// Twin is the access to the directory's twin under LockDir, if that exists.
	Twin *access.PathAccess
	// Read can take a read lock under LockDir, and Write a write lock, which
	// also lists the twin.
	Read, Write access.Set
}

// Lockers returns who can lock the directory for reading or for writing.
func (n *Node) Lockers(writing bool) access.Set {
	here, elsewhere := n.Access.Can(writeSearch), n.Locks.Read
	if writing {
		here, elsewhere = here.And(n.Access.Rights[posixmodel.Read]), n.Locks.Write
	}
	lockers := here.And(n.Locks.InPlace).Or(elsewhere.Minus(n.Locks.InPlace))
	if !writing {
		return lockers.Or(n.Relation.Lockless())
	}
	return lockers
}

// LockInPlace returns the accounts that lock inside the repository: all without
// LockDir, and otherwise those who come by ssh and cannot read config.
func LockInPlace(r *binding.Relation) access.Set {
	if r.Evidence.Admin.Config.LockDir.Line == 0 {
		return r.People.All
	}
	readers := r.People.Rights(r.Evidence.AdminAttr(cvsroot.ConfigFile))[posixmodel.Read]
	return r.People.All.Minus(readers).Minus(r.LoginAccounts()) // pserver reads config as root
}

func (n *Node) findLocking() Locking {
	if n.Parent == nil {
		return topLocking(n.Relation)
	}
	above := n.Parent.Locks
	if above.Twin == nil {
		return above
	}
	l := Locking{InPlace: above.InPlace}
	switch {
	case n.HasTwin && n.Twin.Kind == posixmodel.Dir:
		l.setTwin(n.Relation.People.Step(above.Twin, n.Twin))
	case !n.HasTwin:
		// CVS makes the twin with its parent's mode, and the maker owns it.
		parent := above.Twin.Attr
		made := posixmodel.Created(posixmodel.Cred{}, parent, posixmodel.Dir, parent.Mode, 0).Mode.Owner()
		if made&writeSearch == writeSearch {
			l.Read = above.Read
		}
		if made&posixmodel.Read != 0 {
			l.Write = l.Read
		}
	}
	return l
}

func (l *Locking) setTwin(twin *access.PathAccess) {
	l.Twin = twin
	l.Read = twin.Can(writeSearch)
	l.Write = l.Read.And(twin.Rights[posixmodel.Read])
}

func topLocking(r *binding.Relation) Locking {
	l := Locking{InPlace: LockInPlace(r)}
	switch ev := r.Evidence; {
	case ev.LockDir.IsDir():
		twin, _ := r.People.Follow(ev.LockDir)
		l.setTwin(twin)
	case ev.LockDirUnknown():
		l.Read, l.Write = r.People.All, r.People.All
	}
	return l
}

// LockedOut returns those of users who could not use a directory that another of
// them makes in a lock directory with these attributes.
func LockedOut(r *binding.Relation, dir posixmodel.Attr, users access.Set) (out access.Set) {
	if r.Evidence.OS != "linux" {
		dir.Mode |= posixmodel.Setgid
	}
	setgid := dir.Mode&posixmodel.Setgid != 0
	makers := map[posixmodel.GID][]int{} // by the group that their directories get
	for i := range users.All() {
		gid := r.People.Accounts[i].GID
		if setgid || dir.Mode&0o077 == 0o077 {
			gid = dir.GID // the maker's group makes no difference
		}
		makers[gid] = append(makers[gid], i)
		if setgid && len(makers[gid]) == 2 {
			break
		}
	}
	for gid, same := range makers {
		made := posixmodel.Created(posixmodel.Cred{UID: posixmodel.Root, GID: gid}, dir, posixmodel.Dir, dir.Mode, 0)
		shut := users.Minus(r.People.Rights(made)[writeSearch])
		if len(same) == 1 {
			shut = shut.Minus(access.Of(same...))
		}
		out = out.Or(shut)
		if users.Within(out) {
			break
		}
	}
	return out
}
