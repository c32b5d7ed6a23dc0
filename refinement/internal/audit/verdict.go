package audit

import (
	"strconv"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/mend"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// verdict is a judged Node, shared by all the entries that it stands for.
type verdict struct {
	*rules.Node
	faults []rules.Fault // those to report
	// change is how to mend the entry, worked out when first needed.
	change func() change
}

// change is the commands that mend the entries which a selector picks.
type change struct {
	mend.Selector
	use      relation.Use
	commands string // one to a line; "" if no attributes would do better
}

type cacheKey struct {
	parent *rules.Node
	area   *relation.Area
	facts  rules.Facts
}

// ordinaryOwners returns the accounts that could own an entry without changing
// its verdict: its rightful committers, if they get nothing from owning it. In
// shared-groups each file belongs to its last committer, and this lets them all
// share one verdict.
func (a *Audit) ordinaryOwners(parent *rules.Node, area *relation.Area, attr posixmodel.Attr) access.Set {
	if parent.Attr.Mode&posixmodel.Sticky != 0 || parent.Attr.Flags&posixmodel.AppendOnly != 0 {
		return nil
	}
	owners := a.sameAsGroup(attr).And(area.MayWrite).And(area.MayRead)
	if attr.Kind != posixmodel.Dir { // an owner can write it, so they must be able to replace it anyway
		owners = owners.And(parent.Place.Modify)
	}
	return owners
}

// sameAsGroup returns the members of a file's group who get the owner's bits
// through it, if those leave nothing to gain by chmod.
func (a *Audit) sameAsGroup(attr posixmodel.Attr) access.Set {
	needed := posixmodel.Read
	if attr.Kind == posixmodel.Dir {
		needed |= posixmodel.Write | posixmodel.Search
	}
	m := attr.Mode
	if a.RoleAccounts() || m.Owner() != m.Group() || m.Group()&needed != needed || m&posixmodel.Sticky != 0 || attr.Flags != 0 {
		return nil
	}
	attr.UID = posixmodel.Root
	return a.People.InGroup(attr.GID).And(a.People.Rights(attr)[m.Group()])
}

// owners says who may own an entry, and its twin under LockDir, for it to share
// the verdict of a batch.
type owners struct{ entry, mirror access.Set }

// blur takes the ordinary owners out of facts.
func (a *Audit) blur(f rules.Facts, o owners) rules.Facts {
	if i, ok := a.People.Sole(f.Attr.UID); ok && o.entry.Has(i) {
		f.Attr.UID = posixmodel.NoUID
	}
	if f.HasMirror {
		if i, ok := a.People.Sole(f.Mirror.UID); ok && o.mirror.Has(i) {
			f.Mirror.UID = posixmodel.NoUID
		}
	}
	return f
}

func (a *Audit) newVerdict(n *rules.Node) *verdict {
	v := &verdict{Node: n, change: sync.OnceValue(func() change { return changeFor(n) })}
	for _, f := range n.Faults {
		if !f.Silent {
			v.faults = append(v.faults, f)
		}
	}
	unnamed := scan.Unnamed(a.Repo.Accounts, n.Attr)
	if n.Link != nil {
		for _, step := range n.Link.Route.Steps {
			unnamed = append(unnamed, scan.Unnamed(a.Repo.Accounts, step.Attr)...)
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, e := range unnamed {
		a.unnamed[unnamedID{e.ID, e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser}] = true
	}
	a.tallies[n.Area.Zone].add(n)
	for _, f := range v.faults {
		a.waiversUsed[f.Waiver] = true
		a.LockTrouble = a.LockTrouble || f.Kind == rules.LockElsewhere && f.Waiver == nil
	}
	a.followedLinks = a.followedLinks || n.Link != nil && n.Link.Followed
	a.cvsnt = a.cvsnt || n.Class == rules.NTAttrs
	return v
}

type unnamedID struct {
	id   uint32
	user bool
}

func (a *Audit) unnamedIDs() (ids scan.IDs) {
	for u := range a.unnamed {
		if key := strconv.FormatUint(uint64(u.id), 10); u.user {
			ids.Users = append(ids.Users, key)
		} else {
			ids.Groups = append(ids.Groups, key)
		}
	}
	return ids
}
