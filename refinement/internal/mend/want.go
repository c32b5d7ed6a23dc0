// Package mend works out the attributes that an entry ought to have, and the
// commands that give them. It proposes the layouts that suit the entry's area,
// plainest first, and lets the rules themselves choose among them; so a
// finding's remedy and a repair cannot disagree with the audit.
package mend

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// Want returns the best attributes for the entry at n: its own, if no layout
// does better.
func Want(n *rules.Node) posixmodel.Attr {
	if cost := Cost(n); cost > 0 {
		return best(n, cost, candidates(n))
	}
	return n.Attr
}

// Afresh returns the plainest layout that is no worse than the entry's own
// attributes, which are not among the choices.
func Afresh(n *rules.Node) posixmodel.Attr { return best(n, Cost(n)+1, withOwners(n, layouts(n)...)) }

// Alternatives returns the other layouts under which the entry has no fault.
func Alternatives(n *rules.Node) []posixmodel.Attr {
	return slices.DeleteFunc(candidates(n), func(a posixmodel.Attr) bool {
		return a == n.Attr || Cost(n.With(a)) > 0
	})
}

// candidates returns the attributes worth trying, the slightest changes first.
func candidates(n *rules.Node) []posixmodel.Attr {
	plain := layouts(n)
	return slices.Concat(slight(n, plain[0].GID), withOwners(n, plain...))
}

// best returns the first of the cheapest choices, if it costs less than least.
func best(n *rules.Node, least int, choices []posixmodel.Attr) posixmodel.Attr {
	best := n.Attr
	if best.Kind != posixmodel.Dir && best.Kind != posixmodel.File {
		return best
	}
	for _, a := range choices {
		if cost := Cost(n.With(a)); cost < least {
			if best, least = a, cost; least == 0 {
				break
			}
		}
	}
	return best
}

// Mendable reports whether the attributes of n itself have a bearing on f.
func Mendable(n *rules.Node, f rules.Fault) bool {
	return n.Own(f) && f.Waiver == nil && f.Kind != rules.Nested && f.Kind != rules.LockElsewhere && f.Kind != rules.Labelled
}

// Cost weighs the faults that an entry's own attributes cause. Any excess of
// access outweighs every other fault.
func Cost(n *rules.Node) int {
	const excess, other = 1 << 32, 1 << 8
	cost := 0
	for _, f := range n.Faults {
		// Reading counts even where the top is blamed for it.
		if !Mendable(n, f) && (f.Rule != rules.Read || f.Waiver != nil) {
			continue
		}
		weight := other
		if r, _ := rules.Find(f.Rule); r.Severity == report.Critical {
			weight = excess
		} else if f.Kind == rules.LockInPlace {
			weight = 1 // setting LockDir will mend it
		}
		cost += weight * max(1, f.Users.Len())
	}
	return cost
}

// withOwners offers each layout with the present owner, then with the role's.
func withOwners(n *rules.Node, layouts ...posixmodel.Attr) (list []posixmodel.Attr) {
	for _, a := range layouts {
		a.Flags = n.Attr.Flags
		for _, a.UID = range []posixmodel.UID{n.Attr.UID, n.CvsPerm2UID(writeRole(n))} {
			list = append(list, a)
		}
	}
	return list
}

// slight returns the changes that leave a sound mode and ACL as they are. gid is
// the group that the entry should have.
func slight(n *rules.Node, gid posixmodel.GID) []posixmodel.Attr {
	a := n.Attr
	if a.Mode.Other()&posixmodel.Write != 0 {
		return nil
	}
	if n.IsDir() {
		a = a.WithMode(a.Mode | posixmodel.Setgid)
	}
	var list []posixmodel.Attr
	if a.GID == gid || n.Attr.Mode == a.Mode {
		list = withOwners(n, a)
	}
	if a.GID = gid; !a.HasACL() {
		list = append(list, withOwners(n, a)...)
	}
	return list
}
