package remedy

import (
	"maps"
	"math"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
)

// part is one part of the permissions that can change by itself. It copies that
// part of from into p.
type part func(p *permissions, from permissions)

func copyBits(to *posixmodel.Perm, from, bits posixmodel.Perm) { *to = *to&^bits | from&bits }

func specialBit(bit posixmodel.Mode) part {
	return func(p *permissions, from permissions) { p.special = p.special&^bit | from.special&bit }
}

// Reading and searching go together: a directory that can be searched but not
// listed still gives away the open files in it.
var modeParts = []part{
	specialBit(posixmodel.Setgid),
	func(p *permissions, from permissions) { p.uid = from.uid },
	func(p *permissions, from permissions) { p.gid = from.gid },
	func(p *permissions, from permissions) { copyBits(&p.other, from.other, posixmodel.Write) },
	func(p *permissions, from permissions) { p.other = from.other },
	func(p *permissions, from permissions) { copyBits(&p.other, from.other, readSearch) },
	func(p *permissions, from permissions) { copyBits(&p.group, from.group, posixmodel.Write) },
	func(p *permissions, from permissions) { copyBits(&p.group, from.group, readSearch) },
	func(p *permissions, from permissions) { p.owner = from.owner },
	func(p *permissions, from permissions) { p.mask = from.mask },
	specialBit(posixmodel.Sticky),
	specialBit(posixmodel.Setuid),
}

// entryParts returns a part for each grantee of p, and with orLess another that
// copies the grantee's entries without write permission.
func entryParts(p permissions, orLess bool) (parts []part) {
	grantees := slices.Concat(slices.Collect(maps.Keys(p.named)), slices.Collect(maps.Keys(p.inherited)))
	slices.SortFunc(grantees, compareGrantees)
	for _, g := range slices.Compact(grantees) {
		parts = append(parts, func(p *permissions, from permissions) {
			p.named, p.inherited = p.named.with(g, from.named), p.inherited.with(g, from.inherited)
		})
		if orLess {
			parts = append(parts, func(p *permissions, from permissions) { keepWithoutWrite(p, from, g) })
		}
	}
	return parts
}

// keepWithoutWrite gives back, less write permission, an entry that has gone.
func keepWithoutWrite(p *permissions, from permissions, grantee access.Match) {
	if _, present := p.named[grantee]; present || from.named[grantee]&posixmodel.Read == 0 {
		return
	}
	p.named = p.named.with(grantee, namedEntries{grantee: from.named[grantee] &^ posixmodel.Write})
	if perm, ok := from.inherited[grantee]; ok {
		p.inherited = p.inherited.with(grantee, namedEntries{grantee: perm &^ posixmodel.Write})
	}
}

// unacceptable is the cost of attributes that are not to be chosen.
const unacceptable = math.MaxInt64

// costFunc weighs what is still wrong with some attributes.
type costFunc func(posixmodel.Attr) int64

// minimizer looks for the smallest change from old that costs no more than a goal.
type minimizer struct {
	old  posixmodel.Attr
	cost costFunc
}

// attr returns what a change to p gives. A changed file loses its set-id bits, and
// a directory that changes group gets setgid, so that the change lasts.
func (m minimizer) attr(p permissions) posixmodel.Attr {
	if m.old.Kind == posixmodel.Dir && p.gid != m.old.GID {
		p.special |= posixmodel.Setgid
	}
	return WithoutSetID(p.applyTo(m.old))
}

// minimize returns attributes between old and goal, from which no part can be
// put back without raising the cost, and that cost.
func (m minimizer) minimize(goal permissions) (posixmodel.Attr, int64) {
	was, best := permissionsOf(m.old), m.attr(goal)
	least := m.cost(best)
	oldEntries, newEntries := entryParts(was, true), entryParts(goal, false)

	// Most faults need one part changed, and a file's set-id bits need none.
	unchanged := func(*permissions, permissions) {}
	for _, take := range slices.Concat([]part{unchanged}, modeParts, entryParts(was, false), newEntries) {
		p := was
		take(&p, goal)
		if a := m.attr(p); a != m.old && m.cost(a) <= least {
			return a, m.cost(a)
		}
	}
	for changed, round := true, 0; changed && round < 4; round++ {
		changed = false
		for _, putBack := range slices.Concat(oldEntries, modeParts, newEntries) {
			p := goal
			putBack(&p, was)
			if was.other&posixmodel.Write != 0 { // the mode was opened wholesale, and its bits for "other" go together
				p.other = goal.other
			}
			a := m.attr(p)
			if a == best {
				goal = p
			} else if cost := m.cost(a); cost <= least {
				goal, best, least, changed = p, a, cost, true
			}
		}
	}
	return best, least
}
