package audit

import (
	"strconv"
	"sync"

	"cvsaudit/posixmodel"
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

// cache remembers verdicts. It starts afresh when full, which costs time in a
// tree where every file differs but keeps memory flat.
type cache struct {
	mu       sync.RWMutex
	verdicts map[cacheKey]*verdict
}

const cacheSize = 4096

func (c *cache) get(key cacheKey, judge func() *verdict) *verdict {
	c.mu.RLock()
	v := c.verdicts[key]
	c.mu.RUnlock()
	if v != nil {
		return v
	}
	v = judge()
	c.mu.Lock()
	defer c.mu.Unlock()
	if earlier := c.verdicts[key]; earlier != nil {
		return earlier
	}
	if c.verdicts == nil || len(c.verdicts) >= cacheSize {
		c.verdicts = map[cacheKey]*verdict{}
	}
	c.verdicts[key] = v
	return v
}

// key returns what an entry's verdict depends on.
func (a *Audit) key(parent *rules.Node, area *relation.Area, f rules.Facts) cacheKey {
	if !a.RoleAccounts() {
		if a.ordinaryOwner(f.Attr, area) && parent.Attr.Mode&posixmodel.Sticky == 0 && parent.Attr.Flags&posixmodel.AppendOnly == 0 {
			if i, _ := a.People.Sole(f.Attr.UID); f.Attr.Kind == posixmodel.Dir || parent.Place.Modify.Has(i) {
				f.Attr.UID = posixmodel.NoUID
			}
		}
		if f.HasMirror && a.sameAsGroup(f.Mirror) >= 0 {
			f.Mirror.UID = posixmodel.NoUID
		}
	}
	return cacheKey{parent, area, f}
}

// ordinaryOwner reports whether a file's owner is one of its rightful
// committers and gets nothing from owning it. In shared-groups each file belongs
// to its last committer, and this lets them all share one verdict.
func (a *Audit) ordinaryOwner(attr posixmodel.Attr, area *relation.Area) bool {
	i := a.sameAsGroup(attr)
	return i >= 0 && area.MayWrite.Has(i) && area.MayRead.Has(i)
}

// sameAsGroup returns the owner's index if the group's bits, which apply to it
// too, are the owner's and leave nothing to gain by chmod; otherwise -1.
func (a *Audit) sameAsGroup(attr posixmodel.Attr) int {
	needed := posixmodel.Read
	if attr.Kind == posixmodel.Dir {
		needed |= posixmodel.Write | posixmodel.Search
	}
	m := attr.Mode
	if m.Owner() != m.Group() || m.Group()&needed != needed || m&posixmodel.Sticky != 0 || attr.Flags != 0 {
		return -1
	}
	i, ok := a.People.Sole(attr.UID)
	if !ok || !a.People.InGroup(attr.GID).Has(i) {
		return -1
	}
	if !attr.ACL.IsZero() {
		cred := a.People.Accounts[i].Cred
		attr.UID = posixmodel.Root
		if d := posixmodel.HasAttrib(cred, attr, m.Group()); !d.Allowed {
			return -1
		}
	}
	return i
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
