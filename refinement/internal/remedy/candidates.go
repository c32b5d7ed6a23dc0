package remedy

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
)

// candidate is a target that a find could come upon, with the attributes that it would have then.
type candidate struct {
	Target
	attr posixmodel.Attr
	// unknownInside says that it holds paths of which nothing is known.
	unknownInside bool
}

// candidates finds them by owner, since a tree with many owners has a find for each.
type candidates struct {
	all []candidate
	// These are indexes into all. anyOwner has those that matter to a find whichever owner it tests for.
	byOwner  map[posixmodel.UID][]int
	anyOwner []int
}

func (cs *candidates) add(c candidate) {
	switch {
	case c.unknownInside || !c.owners().Empty():
		cs.anyOwner = append(cs.anyOwner, len(cs.all))
	case cs.byOwner == nil:
		cs.byOwner = map[posixmodel.UID][]int{c.attr.UID: {len(cs.all)}}
	default:
		cs.byOwner[c.attr.UID] = append(cs.byOwner[c.attr.UID], len(cs.all))
	}
	cs.all = append(cs.all, c)
}

// of returns, in the order in which they were added, those that a test of an owner may let through.
func (cs *candidates) of(owner posixmodel.UID) []candidate {
	if owner == posixmodel.NoUID {
		return cs.all
	}
	indexes := slices.Concat(cs.byOwner[owner], cs.anyOwner)
	slices.Sort(indexes)
	found := make([]candidate, len(indexes))
	for i, index := range indexes {
		found[i] = cs.all[index]
	}
	return found
}

// inTree returns the entries, or their twins, as they are at the start of the stage, parents first.
func (w *printer) inTree(twins bool) *candidates {
	if known := w.tree[twins]; known != nil {
		return known
	}
	cs := new(candidates)
	w.summary.Top.Each(func(x *engine.Situation) bool {
		if !twins && x.Node.Link != nil || twins && !x.Node.HasTwin {
			return false
		}
		t := Target{x, twins}
		a, changed := w.state[t]
		if !changed {
			a = t.Attr()
		}
		unknownInside := x.Unlisted || x.Node.IsDir() && !x.Node.Descends() && !x.Node.Class.IsLeftover()
		cs.add(candidate{t, a, unknownInside})
		return true
	})
	w.tree[twins] = cs
	return cs
}

// addFind writes a find, and notes what it leaves behind for later ones.
func (w *printer) addFind(s *selection) {
	w.finds = append(w.finds, s)
	for _, st := range s.steps {
		w.changedByFinds.add(candidate{Target: st.Target, attr: st.To})
	}
}
