package engine

import (
	"cmp"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Node is a situation in the tree with its verdict.
type Node struct {
	Facts
	Relation *binding.Relation
	Parent   *Node // nil for the top
	Depth    int
	Intended *binding.Entitlements
	Access   *access.PathAccess // nil unless the subject is Ordinary
	Locks    Locking            // of a directory
	Link     *scan.Link
	Err      error
	// Route and its Stops are set for the top and for a followed link.
	Route *scan.Route
	Stops []access.Stop
	// Faults are in an order that does not depend on that of the rules.
	Faults []fault.Entry

	judge      *Judge
	passedDown []inheritance // what reaches the paths below this directory
}

// Top judges the repository's top directory.
func (j *Judge) Top() *Node {
	ev := j.Relation.Evidence
	n := &Node{judge: j, Intended: j.Relation.Top, Route: &ev.Top, Facts: Facts{Attr: ev.Top.Entry.Attr}}
	if ev.LockDir.IsDir() {
		n.HasTwin, n.Twin = true, ev.LockDir.Entry.Attr
	}
	return n.evaluate()
}

// UnderLockDir judges an entry under LockDir, where only leftovers matter.
func (j *Judge) UnderLockDir(path string, f Facts, err error) *Node {
	n := &Node{judge: j, Facts: f, Intended: j.Relation.UnderLockDir(path), Err: err}
	return n.evaluate()
}

// Child judges an entry of this directory.
func (n *Node) Child(intended *binding.Entitlements, f Facts, link *scan.Link, err error) *Node {
	c := &Node{judge: n.judge, Facts: f, Parent: n, Depth: n.Depth + 1, Intended: intended, Link: link, Err: err}
	if link != nil && link.Followed {
		c.Route = &link.Route
	}
	return c.evaluate()
}

// ChildEntry is Child for an entry as a walk gives it.
func (n *Node) ChildEntry(e *scan.Entry) *Node {
	return n.Child(n.Intended.Child(e.Name), FactsOf(e, n.Relation.Evidence.Time), e.Link, e.Err)
}

// With judges the same entry as if it had other attributes.
func (n *Node) With(a posixmodel.Attr) *Node {
	c := &Node{judge: n.judge, Facts: n.Facts, Parent: n.Parent, Depth: n.Depth, Intended: n.Intended, Link: n.Link}
	c.Attr = a
	if n.Route != nil {
		route := *n.Route
		route.Steps = slices.Clone(route.Steps)
		end := slices.IndexFunc(route.Steps, func(s scan.Step) bool { return s.Path == route.Path })
		route.Steps[end].Attr = a
		c.Route = &route
	}
	return c.evaluate()
}

// unlisted judges this directory as one whose entries could not be read.
func (n *Node) unlisted(err error) *Node {
	c := &Node{judge: n.judge, Facts: n.Facts, Parent: n.Parent, Depth: n.Depth, Intended: n.Intended, Err: err}
	return c.evaluate()
}

// IsDir reports whether the entry is a directory, or a link followed to one.
func (n *Node) IsDir() bool { return n.Attr.Kind == posixmodel.Dir }

// Descends reports whether the audit goes on below the entry.
func (n *Node) Descends() bool { return n.IsDir() && n.Access != nil }

// Dangling reports whether the entry is a link that leads to nothing to judge.
func (n *Node) Dangling() bool { return n.Attr.Kind == posixmodel.Symlink }

// HoldsWatches reports whether the entry is a directory named CVS, or is in one.
func (n *Node) HoldsWatches() bool {
	return n.Class == WatchDir || n.Parent != nil && n.Parent.Class == WatchDir
}

// AllObstacles is the judge's.
func (n *Node) AllObstacles() bool { return n.judge.AllObstacles }

// Fault starts a fault that this entry is to blame for.
func (n *Node) Fault(kind fault.Kind, users access.Set) fault.Entry {
	return fault.Entry{Cause: fault.Cause{Module: n.Intended.Module.Path, Kind: kind}, Users: users, Origin: n.Depth}
}

// IsToBlame reports whether the entry's own attributes cause f.
func (n *Node) IsToBlame(f *fault.Entry) bool { return f.Origin == n.Depth && f.Path == "" }

func (n *Node) subject() Subject {
	switch {
	case n.Err != nil:
		return Unreadable
	case n.Class.IsLeftover():
		return LeftoverLock
	case n.Class == LiveLock || n.Class == LostFound || n.Class == FilerSnapshots || n.Intended.Use == binding.Locks:
		return unjudged
	}
	return Ordinary
}

func (n *Node) evaluate() *Node {
	n.Relation = n.judge.Relation
	subject := n.subject()
	var fromAbove []inheritance
	if subject == Ordinary {
		n.findAccess()
		fromAbove = n.reachingFromAbove()
	}
	if n.IsDir() {
		n.passedDown = slices.Clip(fromAbove)
	}
	for i := range n.judge.Rules {
		rule := &n.judge.Rules[i]
		if rule.Entry != nil && rule.Subject == subject && n.judge.applies(rule) {
			n.take(rule.ID, rule.Entry(n, ofRule(fromAbove, rule.ID)))
		}
	}
	slices.SortStableFunc(n.Faults, func(a, b fault.Entry) int { return cmp.Compare(a.Rule, b.Rule) })
	n.applyWaivers()
	return n
}

func (n *Node) findAccess() {
	people := n.Relation.People
	if n.Route == nil {
		n.Access = people.Step(n.Parent.Access, n.Attr)
	} else {
		n.Access, n.Stops = people.Follow(*n.Route)
	}
	if n.Route != nil && n.Parent != nil {
		n.Access.Arrive = n.Access.Arrive.And(n.Parent.Access.Can(posixmodel.Search))
		n.Access.Replace = n.Access.Replace.Or(n.Parent.Access.Replace)
		n.Access.Write = n.Access.Write.Or(n.Access.Replace)
	}
	if n.IsDir() {
		n.Locks = n.findLocking()
	}
}

func (n *Node) reachingFromAbove() []inheritance {
	if n.Parent == nil {
		return nil
	}
	if !n.IsDir() || n.Class == Attic || n.Class == WatchDir {
		return n.Parent.passedDown
	}
	var reaching []inheritance
	for _, h := range n.Parent.passedDown {
		if h.scope == Everything || h.scope == SameModule && n.Intended.Module == n.Parent.Intended.Module {
			reaching = append(reaching, h)
		}
	}
	return reaching
}

func ofRule(all []inheritance, rule report.RuleID) (faults []fault.Entry) {
	for i := range all {
		if all[i].rule == rule {
			faults = append(faults, all[i].Entry)
		}
	}
	return faults
}

func (n *Node) take(rule report.RuleID, v Verdict) {
	for _, f := range v.Faults {
		f.Rule = rule
		n.Faults = append(n.Faults, f)
	}
	if !n.IsDir() {
		return
	}
	for _, h := range v.passedDown {
		h.rule = rule
		known := slices.ContainsFunc(n.passedDown, func(old inheritance) bool {
			return old.rule == rule && old.Cause == h.Cause && h.Users.Within(old.Users)
		})
		if !known {
			n.passedDown = append(n.passedDown, h)
		}
	}
}

// Trace judges each component of a path in the repository, the top first. The
// entries start below the top.
func (j *Judge) Trace(repo *scan.Repository, rel string) ([]*Node, []scan.Entry, error) {
	nodes := []*Node{j.Top()}
	entries, err := repo.Trace(rel)
	for i := range entries {
		dir := nodes[len(nodes)-1]
		if dir.Access == nil {
			return nodes, entries[:i], cmp.Or(dir.Err, err)
		}
		nodes = append(nodes, dir.ChildEntry(&entries[i]))
	}
	return nodes, entries, err
}
