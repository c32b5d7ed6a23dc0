package evidence

import (
	"context"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// Directories is what a policy's keys meet in the tree.
type Directories struct {
	// Matches lists, for each pattern, the directories that it matches, sorted.
	Matches map[string][]string
	// Seen lists some directories that a key which matches nothing may have meant.
	Seen []string
	// Partial says that a directory could not be listed.
	Partial bool
}

const (
	mostSeen = 10_000
	// longestPath is PATH_MAX, past which CVS cannot use a directory.
	longestPath = 4096
)

// directorySearch walks as much of the tree as the keys could reach.
type directorySearch struct {
	patterns []string
	reaches  []reach
	lockDir  string
	labels   []policy.Label // no name from inside one is suggested
	mu       sync.Mutex
	found    Directories
}

// reach is where a key can match: at or below base, and no deeper than depth.
type reach struct {
	base  string
	depth int
}

func reachOf(key string, isPattern bool) reach {
	r := reach{base: path.Dir(key), depth: strings.Count(key, "/") + 1}
	if isPattern {
		r.base, _ = doublestar.SplitPattern(key)
	}
	if isPattern && strings.Contains(key, "**") {
		r.depth = longestPath
	}
	return r
}

func (r reach) goesBelow(dir string) bool {
	return (Within(dir, r.base) || Within(r.base, dir)) && strings.Count(dir, "/")+1 < r.depth
}

func (e *Evidence) findDirectories(ctx context.Context, repo *scan.Repository, p *policy.Policy) error {
	search := &directorySearch{labels: p.Labels, found: Directories{Matches: map[string][]string{}}}
	for _, m := range p.Modules {
		if m.Pattern {
			search.patterns = append(search.patterns, string(m.Path))
		}
		if m.Pattern || e.Absent[string(m.Path)] {
			search.reaches = append(search.reaches, reachOf(string(m.Path), m.Pattern))
		}
	}
	if search.reaches == nil {
		return nil
	}
	if rel, inside := repo.LockDirInside(); inside && e.LockDirFacts().OnlyLocks {
		search.lockDir = rel
	}
	err := repo.Walk(ctx, &directoryVisitor{search, "."}, scan.DirsOnly)
	for _, matches := range search.found.Matches {
		slices.Sort(matches)
	}
	slices.Sort(search.found.Seen)
	e.Directories = search.found
	return err
}

type directoryVisitor struct {
	search *directorySearch
	path   string
}

func (v *directoryVisitor) Visit(e *scan.Entry) scan.Visitor {
	rel, search := path.Join(v.path, e.Name), v.search
	belongsToCVS := rel == cvsroot.Dir || rel == search.lockDir || e.Name == "Attic" || e.Name == "CVS" || e.Transient()
	if e.Attr.Kind != posixmodel.Dir || belongsToCVS || e.LostFound() || e.FilerSnapshots() || len(rel) > longestPath {
		v.Done(e.Err)
		return nil
	}
	search.add(rel)
	if !slices.ContainsFunc(search.reaches, func(r reach) bool { return r.goesBelow(rel) }) {
		return nil
	}
	return &directoryVisitor{search, rel}
}

func (v *directoryVisitor) Done(err error) {
	if err != nil {
		v.search.mu.Lock()
		defer v.search.mu.Unlock()
		v.search.found.Partial = true
	}
}

func (s *directorySearch) add(rel string) {
	rel = strings.Clone(rel)
	s.mu.Lock()
	defer s.mu.Unlock()
	isInside := func(l policy.Label) bool { return rel != string(l.Path) && Within(rel, string(l.Path)) }
	if len(s.found.Seen) < mostSeen && !slices.ContainsFunc(s.labels, isInside) {
		s.found.Seen = append(s.found.Seen, rel)
	}
	for _, pattern := range s.patterns {
		if doublestar.MatchUnvalidated(pattern, rel) {
			s.found.Matches[pattern] = append(s.found.Matches[pattern], rel)
		}
	}
}
