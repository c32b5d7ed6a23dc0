package audit

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// foldKey is what makes faults one finding: their cause or, with Each, their
// rule and path.
type foldKey struct {
	rules.Cause
	each string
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
	s.root = Above(s.root, root)
	s.count += count
	for _, p := range first {
		s.paths.add(p)
	}
}

// Above returns the deepest path at or above both a and b.
func Above(a, b string) string {
	for a != "." && a != "/" && !Within(b, a) {
		a = path.Dir(a)
	}
	return a
}

// Within reports whether a finding's path is dir or lies below it.
func Within(p, dir string) bool {
	if dir == "." || dir == "/" {
		return path.IsAbs(p) == (dir == "/")
	}
	rest, ok := strings.CutPrefix(p, dir)
	return ok && (rest == "" || rest[0] == '/')
}

// foldBatch adds a batch of the directory in, which is nil above the top.
func (a *Audit) foldBatch(in *frame, b *batch) {
	if b.count == 0 || len(b.verdict.faults) == 0 {
		return
	}
	paths := make([]string, len(b.names))
	for i, name := range b.names {
		paths[i] = in.child(name)
	}
	root := paths[0]
	if b.count > 1 {
		root = in.path
	}
	for i, fault := range b.verdict.faults {
		c := culprit{paths[0], b.first, b.verdict, fault}
		own := b.verdict.Own(fault)
		for up := in; !own && up != nil && up.verdict.Depth >= fault.Origin; up = up.parent {
			c.path, c.entry, c.verdict = up.path, up.entry, up.verdict
		}
		key := foldKey{Cause: fault.Cause}
		if a.Each {
			key = foldKey{rules.Cause{Rule: fault.Rule}, root}
		}
		count := b.count
		if slices.ContainsFunc(b.verdict.faults[:i], func(f rules.Fault) bool { return f.Cause == fault.Cause || a.Each && f.Rule == fault.Rule }) {
			count = 0 // the same paths, for other accounts
		}
		var mend change
		if own && !a.Each {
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
