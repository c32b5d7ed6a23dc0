package verify

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// representatives returns one path for each distinct situation in the modules:
// the shallowest, and of those the first.
func representatives(ctx context.Context, r *relation.R) ([]string, error) {
	top := &reducer{reduction: &reduction{R: r, best: map[string]string{}}, path: ".", judged: &judgement{node: rules.Top(r)}}
	err := r.Repo.Walk(ctx, top, scan.Parallel)
	return slices.SortedFunc(maps.Values(top.best), shallowFirst), err
}

func shallowFirst(a, b string) int {
	return cmp.Or(strings.Count(a, "/")-strings.Count(b, "/"), strings.Compare(a, b))
}

type reduction struct {
	*relation.R
	known memo.Table[entryKey, *judgement]
	peers memo.Table[peerKey, posixmodel.UID]

	mu   sync.Mutex
	best map[string]string // by situation
}

type entryKey struct {
	dir   *rules.Node
	area  *relation.Area
	facts rules.Facts
}

type judgement struct {
	node      *rules.Node
	situation string // "" if no CVS operation starts here
}

type reducer struct {
	*reduction
	path   string
	judged *judgement
}

func (r *reducer) Visit(e *scan.Entry) scan.Visitor {
	dir := r.judged.node
	key := entryKey{dir, dir.Area.Child(e.Name), rules.FactsOf(e, r.Repo.Time)}
	if e.Err != nil || key.area.Use != relation.Data || !slices.Contains([]rules.Class{rules.Plain, rules.Versioned}, key.facts.Class) {
		return nil
	}
	key.facts.Attr.UID = r.peer(key.facts.Attr, key.area)
	key.facts.Mirror.UID = r.peer(key.facts.Mirror, key.area)
	judge := func() *judgement { return r.judge(dir.Child(key.area, key.facts, e.Link, nil)) }
	var j *judgement
	if e.Link != nil {
		j = judge()
	} else {
		j = r.known.Get(key, judge)
	}
	if j.situation == "" {
		return nil
	}
	rel := path.Join(r.path, e.Name)
	r.mu.Lock()
	defer r.mu.Unlock()
	if best, ok := r.best[j.situation]; !ok || shallowFirst(rel, best) < 0 {
		r.best[j.situation] = rel
	}
	return &reducer{r.reduction, rel, j}
}

func (*reducer) Done(error) {} // the audit has reported it

type peerKey struct {
	gid  posixmodel.GID
	area *relation.Area
}

// peer returns one and the same owner for all the files whose owner is in their
// group and may commit to them, since which committer it was makes no difference.
func (r *reduction) peer(a posixmodel.Attr, area *relation.Area) posixmodel.UID {
	i, ok := r.People.Sole(a.UID)
	if !ok || !area.MayWrite.Has(i) || !r.People.InGroup(a.GID).Has(i) {
		return a.UID
	}
	return r.peers.Get(peerKey{a.GID, area}, func() posixmodel.UID {
		return r.People.Accounts[area.MayWrite.And(r.People.InGroup(a.GID)).First()].UID
	})
}

// judge describes an entry by all that its future depends on, which leaves out
// its name, its depth and which of several like modules it is in.
func (r *reducer) judge(n *rules.Node) *judgement {
	j := &judgement{node: n}
	if !n.Descends() && (n.Class != rules.Versioned || n.Attr.Kind != posixmodel.File || n.Link != nil || n.Depth == 1) {
		return j
	}
	area, place := n.Area, n.Place
	j.situation = fmt.Sprint(n.Facts, area.MayRead, area.MayWrite, area.MustRead, area.MustPass, area.Waivers, place.Reach, place.Arrive)
	if !n.IsDir() {
		j.situation += r.judged.situation
	} else if !n.HasMirror {
		j.situation += fmt.Sprint(nearestTwin(n))
	}
	return j
}

// nearestTwin returns the directory under LockDir in which a missing twin would
// be made.
func nearestTwin(n *rules.Node) posixmodel.Attr {
	for !n.HasMirror && n.Parent != nil {
		n = n.Parent
	}
	return n.Mirror
}
