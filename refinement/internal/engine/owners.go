package engine

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
)

// In shared-groups each file belongs to its last committer. This file finds the
// owners who make no difference to a verdict, so that their files share one.

// ordinaryOwners says who may own an entry, and its twin under LockDir, without
// changing its verdict.
type ordinaryOwners struct{ entry, twin access.Set }

func findOrdinaryOwners(dir *Node, intended *binding.Entitlements, f *Facts) (o ordinaryOwners) {
	r := dir.Relation
	if f.HasTwin {
		o.twin = membersEqualToOwner(r, f.Twin)
	}
	if dir.Attr.Mode&posixmodel.Sticky != 0 || dir.Attr.Flags&posixmodel.AppendOnly != 0 {
		return o
	}
	// They are the rightful committers, if they get nothing from owning it.
	o.entry = membersEqualToOwner(r, f.Attr).And(intended.MayWrite).And(intended.MayRead)
	if f.Attr.Kind != posixmodel.Dir { // an owner can write it, so they must be able to replace it anyway
		o.entry = o.entry.And(dir.Access.Modify)
	}
	return o
}

// membersEqualToOwner returns the members of a file's group who get the owner's
// bits through it, if those leave nothing to gain by chmod.
func membersEqualToOwner(r *binding.Relation, a posixmodel.Attr) access.Set {
	needed := posixmodel.Read
	if a.Kind == posixmodel.Dir {
		needed |= writeSearch
	}
	bits := a.Mode.Group()
	if r.RoleAccounts() || a.Mode.Owner() != bits || bits&needed != needed {
		return nil
	}
	if a.Mode&posixmodel.Sticky != 0 || a.Flags != 0 {
		return nil
	}
	a.UID = posixmodel.Root
	return r.People.InGroup(a.GID).And(r.People.Rights(a)[bits])
}

// normalize replaces the ordinary owners in f by NoUID.
func (o ordinaryOwners) normalize(people *access.Population, f Facts) Facts {
	if i, ok := people.Sole(f.Attr.UID); ok && o.entry.Has(i) {
		f.Attr.UID = posixmodel.NoUID
	}
	if f.HasTwin {
		if i, ok := people.Sole(f.Twin.UID); ok && o.twin.Has(i) {
			f.Twin.UID = posixmodel.NoUID
		}
	}
	return f
}

// standIn gives normalized attributes the first of their ordinary owners, so
// that a verdict does not depend on which entry the walk met first. It returns
// those owners, or nil if the attributes have an owner of their own.
func standIn(people *access.Population, a *posixmodel.Attr, owners access.Set) access.Set {
	if a.UID != posixmodel.NoUID {
		return nil
	}
	for i := range owners.All() {
		if _, sole := people.Sole(people.Accounts[i].UID); sole {
			a.UID = people.Accounts[i].UID
			break
		}
	}
	return owners
}
