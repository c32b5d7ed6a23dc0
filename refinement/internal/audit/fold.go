package audit

import (
	"cmp"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

// foldKey is what makes faults one finding: their cause or, with Each, their
// rule and path.
type foldKey struct {
	rules.Cause
	waiver *policy.Waiver
	each   string
}

// fold gathers one finding. Every field ends the same whatever the order in
// which directories are walked.
type fold struct {
	spread
	users   access.Set
	example culprit
	mends   map[change]*spread
	// manyMends says that the places to blame need more kinds of change than
	// one remedy should hold.
	manyMends bool
}

const maxMends = 3

// spread sums up a set of paths.
type spread struct {
	count int
	root  string // the deepest path at or above them all
	paths firstFew
}

// culprit is a place to blame.
type culprit struct {
	path    string
	entry   scan.Entry
	verdict *verdict
	fault   rules.Fault
}

// firstFew keeps the strings that sort first.
type firstFew []string

const fewEnough = 3

func (f *firstFew) wants(s string) bool { return len(*f) < fewEnough || s < (*f)[fewEnough-1] }

func (f *firstFew) add(s string) {
	if !f.wants(s) {
		return
	}
	if i, present := slices.BinarySearch(*f, s); !present {
		*f = slices.Insert((*f)[:min(len(*f), fewEnough-1)], i, s)
	}
}

// add takes in count paths, all at or below root, of which these sort first.
func (s *spread) add(count int, root string, first []string) {
	if s.count == 0 {
		s.root = root
	}
	s.root = relation.Above(s.root, root)
	s.count += count
	for _, p := range first {
		s.paths.add(p)
	}
}

// foldBatch adds a batch of the directory in, which is nil above the top.
func (a *Audit) foldBatch(in *frame, b *batch) {
	if b.count == 0 || len(b.verdict.faults) == 0 {
		return
	}
	prefix, paths := in.prefix(), make([]string, len(b.names))
	for i, name := range b.names {
		paths[i] = strings.Clone(prefix + name)
	}
	root := paths[0]
	if b.count > 1 {
		root = in.pathIn(prefix)
	}
	faults := b.verdict.faults
	switch {
	case a.known != nil:
		a.mu.Lock()
		defer a.mu.Unlock()
		a.known[root] = b.verdict
		return
	case a.baseline != nil:
		faults = a.baseline.newFaults(root, b.verdict)
	}
	keyOf := func(f rules.Fault) foldKey {
		if a.Each {
			return foldKey{rules.Cause{Rule: f.Rule}, f.Waiver, root}
		}
		return foldKey{Cause: f.Cause, waiver: f.Waiver}
	}
	for i, fault := range faults {
		c, key := culprit{paths[0], b.first, b.verdict, fault}, keyOf(fault)
		for up := in; fault.Origin < b.verdict.Depth && up != nil && up.verdict.Depth >= fault.Origin; up = up.parent {
			c.path, c.entry, c.verdict = up.pathIn(prefix), up.entry, up.verdict
		}
		count := b.count
		if slices.ContainsFunc(faults[:i], func(f rules.Fault) bool { return keyOf(f) == key }) {
			count = 0 // the same paths, for other accounts
		}
		var mend change
		if b.verdict.Own(fault) && !a.Each {
			mend = b.verdict.change()
		}
		a.mu.Lock()
		f := a.folds[key]
		if f == nil {
			f = &fold{example: c}
			a.folds[key] = f
		}
		f.add(count, root, paths)
		f.users = f.users.Or(fault.Users)
		if c.before(f.example) && !a.Each {
			f.example = c
		}
		f.addMend(mend, count, root, paths)
		a.mu.Unlock()
	}
}

// before prefers the highest place as a finding's example.
func (c *culprit) before(d culprit) bool {
	if order := cmp.Or(cmp.Compare(c.verdict.Depth, d.verdict.Depth), strings.Compare(c.path, d.path)); order != 0 {
		return order < 0
	}
	return slices.Compare(c.fault.Users, d.fault.Users) > 0
}

func (f *fold) addMend(c change, count int, root string, paths []string) {
	if c.commands == "" || f.manyMends || count == 0 {
		return
	}
	if f.mends[c] == nil {
		if f.manyMends = len(f.mends) == maxMends; f.manyMends {
			return
		}
		if f.mends == nil {
			f.mends = map[change]*spread{}
		}
		f.mends[c] = new(spread)
	}
	f.mends[c].add(count, root, paths)
}
