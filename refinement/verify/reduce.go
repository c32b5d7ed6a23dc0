package verify

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
)

// representative is one path that stands for all that are like it.
type representative struct {
	path      string
	situation *engine.Situation
}

// representatives returns one path for each distinct kind of file and directory
// in the modules: the shallowest, and of those the first.
func representatives(summary *engine.Summary) []representative {
	best := map[string]representative{}
	var reduce func(dir *engine.Situation, dirKind string)
	reduce = func(dir *engine.Situation, dirKind string) {
		for _, s := range dir.Children {
			if !startsOperations(s) {
				continue
			}
			kind, here := kindOf(s.Node, dirKind), representative{s.First, s}
			if earlier, ok := best[kind]; !ok || shallowFirst(here, earlier) < 0 {
				best[kind] = here
			}
			reduce(s, kind)
		}
	}
	reduce(summary.Top, "")
	return slices.SortedFunc(maps.Values(best), shallowFirst)
}

func shallowFirst(a, b representative) int {
	return cmp.Or(a.situation.Node.Depth-b.situation.Node.Depth, strings.Compare(a.path, b.path))
}

// startsOperations reports whether CVS operations can start at a situation's entries.
func startsOperations(s *engine.Situation) bool {
	n := s.Node
	if n.Err != nil || n.Intended.Use != binding.Data || s.First == "" {
		return false
	}
	if n.Class == engine.Versioned {
		return n.Attr.Kind == posixmodel.File && n.Link == nil && n.Depth > 1
	}
	return n.Class == engine.Plain && n.Descends()
}

// kindOf describes an entry by all that its future depends on, which leaves out
// its name, its depth and which of several like modules it is in.
func kindOf(n *engine.Node, dirKind string) string {
	facts, intended := n.Facts, n.Intended
	facts.Attr.UID, facts.Twin.UID = anyCommitter(n, facts.Attr), anyCommitter(n, facts.Twin)
	kind := fmt.Sprint(inFull(facts.Attr), inFull(facts.Twin), facts.Class, facts.HardLinked, facts.HasTwin,
		intended.MayRead, intended.MayWrite, intended.MustRead, intended.MustPass, intended.Waivers,
		n.Access.Reach, n.Access.Arrive)
	switch {
	case !n.IsDir():
		return kind + dirKind
	case !n.HasTwin:
		return kind + inFull(nearestTwin(n))
	}
	return kind
}

// anyCommitter returns one and the same owner for all the files whose owner is in
// their group and may commit to them, since which one it was makes no difference.
func anyCommitter(n *engine.Node, a posixmodel.Attr) posixmodel.UID {
	people := n.Relation.People
	committers := n.Intended.MayWrite.And(people.InGroup(a.GID))
	if i, ok := people.Sole(a.UID); !ok || !committers.Has(i) {
		return a.UID
	}
	return people.Accounts[committers.First()].UID
}

// nearestTwin returns the directory under LockDir in which a missing twin would
// be made.
func nearestTwin(n *engine.Node) posixmodel.Attr {
	for !n.HasTwin && n.Parent != nil {
		n = n.Parent
	}
	a := n.Twin
	a.UID = anyCommitter(n, a)
	return a
}

// inFull returns attributes with their owner, group and ACLs.
func inFull(a posixmodel.Attr) string {
	text, _ := a.MarshalText()
	return string(text) + " "
}
