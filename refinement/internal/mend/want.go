// Package mend works out the attributes that an entry ought to have, and the
// commands that give them. It proposes the layouts that suit the entry's area,
// plainest first, and lets the rules themselves choose among them; so a
// finding's remedy and a repair cannot disagree with the audit.
package mend

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// Want returns the best attributes for the entry at n: its own, if no layout
// does better.
func Want(n *rules.Node) posixmodel.Attr {
	best, least := n.Attr, Cost(n)
	for _, a := range candidates(n) {
		if least == 0 {
			break
		}
		if cost := Cost(n.With(a)); cost < least {
			best, least = a, cost
		}
	}
	return best
}

// Mendable reports whether the attributes of n itself have a bearing on f.
func Mendable(n *rules.Node, f rules.Fault) bool {
	return n.Own(f) && f.Kind != rules.Nested && f.Kind != rules.LockElsewhere
}

// Cost weighs the faults that an entry's own attributes cause. Any excess of
// access outweighs every other fault.
func Cost(n *rules.Node) int {
	const excess, other = 1 << 32, 1 << 8
	cost := 0
	for _, f := range n.Faults {
		if !Mendable(n, f) && (f.Rule != rules.Read || f.Path != ".") {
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

func candidates(n *rules.Node) []posixmodel.Attr {
	if n.Attr.Kind != posixmodel.Dir && n.Attr.Kind != posixmodel.File {
		return nil
	}
	owner := layoutOwner(n)
	var list []posixmodel.Attr
	add := func(a posixmodel.Attr) {
		a.Flags = n.Attr.Flags
		for _, a.UID = range []posixmodel.UID{n.Attr.UID, owner} {
			list = append(list, a)
		}
	}
	// First the changes that leave a sound mode and ACL as they are.
	plain := layouts(n)
	if a := n.Attr; a.Mode.Other()&posixmodel.Write == 0 {
		add(a)
		if a.GID == plain[0].GID && n.IsDir() {
			add(a.WithMode(a.Mode | posixmodel.Setgid))
		}
		if a.GID = plain[0].GID; !a.HasACL() {
			add(a)
		}
	}
	for _, a := range plain {
		add(a)
	}
	return list
}
