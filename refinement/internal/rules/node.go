package rules

import (
	"slices"
	"strings"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// Class is what an entry's name and age mean to CVS.
type Class uint8

// The classes.
const (
	Plain     Class = iota
	Versioned       // a ,v file
	Attic           // holds removed files
	Meta            // a directory named CVS, which holds watches
	Root            // a directory named CVSROOT
	NTAttrs         // CVSNT's fileattr.xml, which may hold ACLs
	LostFound       // fsck's own directory
	Live            // a lock or temporary file in use
	Stale           // one left behind
)

// Facts is all that the rules may know of an ordinary entry. Entries with equal
// facts, in the same area and below the same Node, get the same verdict.
type Facts struct {
	Attr       posixmodel.Attr
	Class      Class
	HardLinked bool
	HasMirror  bool
	Mirror     posixmodel.Attr // of the twin under LockDir
}

// FactsOf sums up an entry seen at the given time.
func FactsOf(e *scan.Entry, now time.Time) Facts {
	f := Facts{Attr: e.Attr, HardLinked: e.Links > 1 && e.Attr.Kind == posixmodel.File}
	if e.Mirror != nil {
		f.HasMirror, f.Mirror = true, *e.Mirror
	}
	switch {
	case e.Transient():
		if f.Class = Live; e.Stale(now) {
			f.Class = Stale
		}
	case e.Attr.Kind != posixmodel.Dir:
		if strings.HasSuffix(e.Name, ",v") {
			f.Class = Versioned
		} else if e.Name == "fileattr.xml" {
			f.Class = NTAttrs
		}
	case e.Name == "Attic":
		f.Class = Attic
	case e.Name == "CVS":
		f.Class = Meta
	case e.Name == cvsroot.Dir:
		f.Class = Root
	case e.LostFound():
		f.Class = LostFound
	}
	return f
}

// Node is a situation in the tree with its verdict.
type Node struct {
	*relation.R
	Facts
	Parent *Node // nil for the top
	Depth  int
	Area   *relation.Area
	Place  *access.Place
	Link   *scan.Link
	Err    error
	Faults []Fault

	route   *scan.Route // for the top and a followed link
	stops   []access.Stop
	locks   locking
	carried []carried // what this directory does to the paths below it
	rule    report.RuleID

	unmasked bool
}

// Top judges the repository's top directory.
func Top(r *relation.R) *Node { return top(r, false) }

// TopUnmasked is Top for a repair. Below it, one obstacle to CVS does not hide
// the next, since each must be cleared.
func TopUnmasked(r *relation.R) *Node { return top(r, true) }

func top(r *relation.R, unmasked bool) *Node {
	n := &Node{R: r, unmasked: unmasked, Area: r.Top, route: &r.Repo.Route, Facts: Facts{Attr: r.Repo.Route.Entry.Attr}}
	if r.Repo.LockDir.IsDir() {
		n.HasMirror, n.Mirror = true, r.Repo.LockDir.Entry.Attr
	}
	return n.judge()
}

// Child judges an entry of this directory.
func (n *Node) Child(area *relation.Area, f Facts, link *scan.Link, err error) *Node {
	c := &Node{R: n.R, Facts: f, Parent: n, Depth: n.Depth + 1, Area: area, Link: link, Err: err, unmasked: n.unmasked}
	if link != nil && link.Followed {
		c.route = &link.Route
	}
	return c.judge()
}

// With judges the same entry as if it had other attributes.
func (n *Node) With(a posixmodel.Attr) *Node {
	c := &Node{R: n.R, Facts: n.Facts, Parent: n.Parent, Depth: n.Depth, Area: n.Area, Link: n.Link, unmasked: n.unmasked}
	if c.Attr = a; n.route != nil {
		route := *n.route
		route.Steps = slices.Clone(route.Steps)
		route.Steps[slices.IndexFunc(route.Steps, func(s scan.Step) bool { return s.Path == route.Path })].Attr = a
		c.route = &route
	}
	return c.judge()
}

// Unlisted judges a directory of this node whose entries could not be read.
func (n *Node) Unlisted(err error) *Node {
	return (&Node{R: n.R, Facts: n.Facts, Parent: n.Parent, Depth: n.Depth, Area: n.Area, Err: err}).judge()
}

// IsDir reports whether the entry is a directory, or a link followed to one.
func (n *Node) IsDir() bool { return n.Attr.Kind == posixmodel.Dir }

// Descends reports whether the audit goes on below the entry.
func (n *Node) Descends() bool { return n.IsDir() && n.Place != nil }

// InLockDir judges LockDir or an entry below it, where only stale locks matter.
func InLockDir(r *relation.R, path string, f Facts, err error) *Node {
	return (&Node{R: r, Facts: f, Area: r.LockArea(path), Err: err}).judge()
}

func (n *Node) judge() *Node {
	switch {
	case n.Err != nil:
		n.apply(Incomplete)
	case n.Class == Stale:
		n.apply(staleLock)
	case n.Class == Live || n.Class == LostFound || n.Area.Use == relation.Locks:
	default:
		n.locate()
		for _, r := range all {
			if r.Entry != nil && (!r.RoleAccountsOnly || n.RoleAccounts()) {
				n.rule = r.ID
				r.Entry(n)
			}
		}
	}
	n.waive()
	return n
}

func (n *Node) apply(id report.RuleID) {
	if r, ok := Find(id); ok {
		n.rule = id
		r.Entry(n)
	}
}

func (n *Node) locate() {
	if n.route == nil {
		n.Place = n.People.Step(n.Parent.Place, n.Attr)
	} else if n.Place, n.stops = n.People.Follow(*n.route); n.Parent != nil {
		n.Place.Arrive = n.Place.Arrive.And(n.Parent.Place.Can(posixmodel.Search))
		n.Place.Replace = n.Place.Replace.Or(n.Parent.Place.Replace)
		n.Place.Write = n.Place.Write.Or(n.Place.Replace)
	}
	if n.IsDir() {
		n.findLocks()
	}
	if n.Parent != nil && n.IsDir() {
		for _, c := range n.Parent.carried {
			if c.scope == everything || c.scope == sameZone && n.Area.Zone == n.Parent.Area.Zone || n.Class == Attic {
				n.carried = append(n.carried, c)
			}
		}
	}
}

// dangling reports whether the entry is a link that leads to nothing to judge.
func (n *Node) dangling() bool { return n.Attr.Kind == posixmodel.Symlink }
