package repair

import (
	"context"
	"path"
	"slices"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/internal/mend"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// chooser picks each entry's attributes from the top down, judging it below the
// attributes already picked for its directory. So closing one directory spares
// all the files whose open bits it then hides.
type chooser struct {
	real, ideal *relation.R
	withheld    map[string]string // path to reason

	choices memo.Table[situation, *choice]

	mu      sync.Mutex
	changes []Change
	skipped []Skip
}

type situation struct {
	dir   *rules.Node
	area  *relation.Area
	facts rules.Facts
	stray bool
}

// choice is an entry judged as it is, and as it should be.
type choice struct {
	asIs, mended *rules.Node
	transition   *Transition // nil if it is right as it is
}

func choose(n *rules.Node, stray bool) *choice {
	c := &choice{asIs: n, mended: n}
	if n.Place == nil {
		return c
	}
	pick := mend.Want
	if stray {
		pick = mend.Afresh
	}
	if want := pick(n); want != n.Attr {
		c.mended, c.transition = n.With(want), newTransition(n.Attr, want)
	}
	return c
}

func (c *chooser) tree(ctx context.Context) error {
	top := &chooserFrame{chooser: c, path: "."}
	top.old, _ = c.real.People.Follow(c.real.Repo.Route)
	top.node = c.take(".", &c.real.Repo.Route.Entry, choose(rules.TopUnmasked(c.ideal), false))
	return c.real.Repo.Walk(ctx, top, scan.Parallel)
}

// take records a choice for one path, and returns the node that then holds.
func (c *chooser) take(rel string, e *scan.Entry, ch *choice) *rules.Node {
	if ch.transition == nil || !c.add(rel, e, ch.transition) {
		return ch.asIs
	}
	return ch.mended
}

// add records a change, unless the entry must be left alone.
func (c *chooser) add(rel string, e *scan.Entry, t *Transition) bool {
	reason := c.withheld[rel]
	switch {
	case e.Link != nil:
		reason = "it is a symbolic link, which fix does not follow"
	case e.Attr.Kind == posixmodel.File && e.Links > 1:
		reason = hardLinked
	case e.Attr.Flags&(posixmodel.Immutable|posixmodel.AppendOnly) != 0:
		reason = "it is immutable or append-only (chattr)"
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if reason != "" {
		c.skipped = append(c.skipped, Skip{rel, reason})
	} else {
		c.changes = append(c.changes, Change{rel, t, e.ID})
	}
	return reason == ""
}

const hardLinked = "it has another hard link, which may lie outside the repository"

type chooserFrame struct {
	*chooser
	path string
	node *rules.Node   // with the new attributes, for the ideal accounts
	old  *access.Place // with the old ones, for the real accounts
}

func (f *chooserFrame) Visit(e *scan.Entry) scan.Visitor {
	s := situation{dir: f.node, area: f.node.Area.Child(e.Name), facts: rules.FactsOf(e, f.real.Repo.Time)}
	if e.Err != nil {
		return nil
	}
	if e.Link != nil {
		f.take(path.Join(f.path, e.Name), e, choose(f.node.Child(s.area, s.facts, e.Link, nil), false))
		return nil
	}
	isDir := e.Attr.Kind == posixmodel.Dir
	var old *access.Place
	if suspect := e.Attr.HasACL() || e.Attr.Mode.Other()&posixmodel.Write != 0; suspect || isDir {
		old = f.real.People.Step(f.old, e.Attr)
		s.stray = suspect && f.strayGrant(path.Join(f.path, e.Name), old)
	}
	ch := f.choices.Get(s, func() *choice { return choose(s.dir.Child(s.area, s.facts, nil, nil), s.stray) })
	if ch.transition == nil && !isDir {
		return nil
	}
	sub := &chooserFrame{chooser: f.chooser, path: path.Join(f.path, e.Name), old: old}
	if sub.node = f.take(sub.path, e, ch); !sub.node.Descends() {
		return nil
	}
	return sub
}

func (*chooserFrame) Done(error) {} // the audit of the model reports it

// strayGrant reports whether an ACL entry or "other" write bit of the entry's own
// gives access today that the policy does not allow. Closing the directory above
// would hide such a grant, but nobody wants it left there.
func (f *chooserFrame) strayGrant(rel string, old *access.Place) bool {
	area := f.real.AreaOf(rel)
	named := func(m access.Matched) bool {
		return m.Class == posixmodel.NamedUser || m.Class == posixmodel.NamedGroup
	}
	writers := f.real.People.Matches(old.Attr, posixmodel.Write, old.Modify.Minus(area.MayWrite))
	readers := f.real.People.Matches(old.Attr, posixmodel.Read, old.Read.Minus(area.MayRead))
	return area.Use != relation.Locks && len(area.Waivers) == 0 && (slices.ContainsFunc(readers, named) ||
		slices.ContainsFunc(writers, func(m access.Matched) bool { return named(m) || old.Attr.Mode.Other()&posixmodel.Write != 0 }))
}
