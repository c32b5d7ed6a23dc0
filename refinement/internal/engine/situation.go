package engine

import (
	"slices"
	"strings"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
)

// Situation is all the entries that share one verdict: those with the same facts
// and entitlements, in directories that share a situation too.
type Situation struct {
	Node     *Node
	Parent   *Situation // nil for the top, and under LockDir
	Children []*Situation
	Extent
	// Owners, if not empty, are the accounts that may own these entries. The node
	// has one of them for its owner. TwinOwners is the same for their twins.
	Owners, TwinOwners access.Set
	// Link is the nearest followed link at or above the entries, or nil.
	Link *Situation
	// Unlisted says that the contents of one of the directories are unknown.
	Unlisted bool

	name     string // of one of the entries
	reported bool   // it has a fault that is not hidden
}

// Extent sums up the paths of a situation.
type Extent struct {
	Count int
	Root  string // the deepest path at or above them all
	// First is the one that sorts first, and Paths all of them if they are few.
	// Both leave out paths too long for a system call.
	First string
	Paths []string
}

const (
	// FewPaths is the most paths that an Extent lists.
	FewPaths = 8
	// longestPath is PATH_MAX.
	longestPath = 4096
)

// Listed reports whether Paths holds every path.
func (x *Extent) Listed() bool { return len(x.Paths) == x.Count }

// Below judges the situation's entries again, in a directory that was judged
// afresh, with other facts.
func (s *Situation) Below(dir *Node, f Facts) *Node {
	return dir.Child(dir.Intended.Child(s.name), f, s.Node.Link, s.Node.Err)
}

// At returns the situation of the directory at this depth above s.
func (s *Situation) At(depth int) *Situation {
	for s.Parent != nil && s.Node.Depth > depth {
		s = s.Parent
	}
	return s
}

// Each calls visit for s and, where that returns true, for all below it.
func (s *Situation) Each(visit func(*Situation) bool) {
	if visit(s) {
		for _, c := range s.Children {
			c.Each(visit)
		}
	}
}

// add takes in count entries of a directory. names holds the first few.
func (x *Extent) add(dir *Directory, count int, first string, names []string) {
	known := x.Count
	x.Count += count
	if dir.length()+len(first) >= longestPath {
		x.Root = "."
		return
	}
	prefix := dir.Prefix()
	root := dir.PathIn(prefix)
	if count == 1 {
		root = prefix + first
	}
	if known == 0 {
		x.Root = strings.Clone(root)
	}
	x.Root = evidence.CommonRoot(x.Root, root)
	if x.First == "" || prefix < x.First && prefix+first < x.First {
		x.First = strings.Clone(prefix + first)
	}
	if x.Count > FewPaths {
		x.Paths = nil
		return
	}
	for _, name := range names {
		x.Paths = append(x.Paths, strings.Clone(prefix+name))
	}
	slices.Sort(x.Paths)
}

// Summary is a whole tree, reduced to its situations.
type Summary struct {
	Judge *Judge
	Top   *Situation
	// Locks are the leftovers under a LockDir, and what could not be read there.
	Locks []*Situation
}

// Find returns the situation whose few paths include rel, or nil.
func (m *Summary) Find(rel string) (found *Situation) {
	m.Top.Each(func(s *Situation) bool {
		if slices.Contains(s.Paths, rel) {
			found = s
		}
		return found == nil && (evidence.Within(rel, s.Root) || evidence.Within(s.Root, rel))
	})
	return found
}
