package audit

import (
	"cmp"
	"slices"
	"strings"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

// foldKey is what makes faults one finding.
type foldKey struct {
	fault.Cause
	waiver *policy.Waiver
}

// fold gathers one finding. Every field ends the same whatever the order in
// which directories are walked.
type fold struct {
	count    int
	root     string // the deepest path at or above them all
	examples engine.FirstNames
	users    access.Set
	blamed   culprit
	label    blp.Class
	// causes holds, with Each, the faults that one path has under the rule.
	causes []fault.Entry
}

// culprit is a place to blame.
type culprit struct {
	path  string
	depth int
	entry scan.Entry
	fault fault.Entry
	// label is that of the paths which it is blamed for.
	label blp.Class
}

// before prefers the highest place as a finding's example.
func (c *culprit) before(d *culprit) bool {
	if order := cmp.Or(cmp.Compare(c.depth, d.depth), strings.Compare(c.path, d.path)); order != 0 {
		return order < 0
	}
	return slices.Compare(c.fault.Users, d.fault.Users) > 0
}

// pathsOf returns a batch's first few paths, and the deepest at or above them all.
func pathsOf(b *engine.Batch, prefix string) (paths []string, root string) {
	for _, name := range b.Names {
		paths = append(paths, strings.Clone(prefix+name))
	}
	if b.Count > 1 {
		return paths, b.Dir.PathIn(prefix)
	}
	return paths, paths[0]
}

// Faulty folds a batch into the findings.
func (a *Audit) Faulty(b *engine.Batch) {
	n, prefix := b.Situation.Node, b.Dir.Prefix()
	paths, root := pathsOf(b, prefix)
	faults := n.Faults
	if a.baseline != nil {
		faults = a.baseline.newFaults(root, n)
	}
	if a.options.Each {
		a.addPath(b, prefix, root, faults)
		return
	}
	var seen []foldKey
	label := a.labelOf(b.Situation, root)
	for i := range faults {
		f := &faults[i]
		if f.Hidden {
			continue
		}
		key := foldKey{Cause: f.Cause, waiver: f.Waiver}
		count := b.Count
		if slices.Contains(seen, key) {
			count = 0 // the same paths, for other accounts
		}
		seen = append(seen, key)

		c := blame(b, prefix, paths[0], f, label)
		a.addToFold(key, &c, count, root, paths)
	}
}

// blame finds the place to blame for a fault of a batch whose first path is given.
func blame(b *engine.Batch, prefix, first string, f *fault.Entry, label blp.Class) culprit {
	n := b.Situation.Node
	c := culprit{first, n.Depth, b.First, *f, label}
	for up := b.Dir; f.Origin < n.Depth && up != nil && up.Situation.Node.Depth >= f.Origin; up = up.Parent {
		c.path, c.depth, c.entry = up.PathIn(prefix), up.Situation.Node.Depth, up.Entry
	}
	return c
}

func (a *Audit) addToFold(key foldKey, c *culprit, count int, root string, paths []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	f := a.folds[key]
	if f == nil {
		f = &fold{root: root, blamed: *c}
		a.folds[key] = f
	}
	f.count += count
	if !f.label.Dominates(c.label) {
		f.label = f.label.Join(c.label)
	}
	f.root = evidence.CommonRoot(f.root, root)
	f.users = f.users.Or(c.fault.Users)
	for _, p := range paths {
		f.examples.Add(p)
	}
	if c.before(&f.blamed) {
		f.blamed = *c
	}
}
