package evidence

import (
	"context"
	"path"
	"slices"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// Coverage says for which directories CVS runs each trigger line.
type Coverage struct {
	// Lines has one element for each of Admin.Triggers, or is nil if no line has a pattern.
	Lines []LineCoverage
	// Partial says that some directories were not tried.
	Partial bool
}

// LineCoverage is the directories of one trigger line.
type LineCoverage struct {
	// Roots are the first few for which it runs, and does not for the directory above.
	Roots []string
	// Shadowed is one that it matches after an earlier line has, or "".
	Shadowed string
}

const (
	mostRoots = 1000
	// mostMatches bounds the time that patterns take, in bytes of pattern times directories.
	mostMatches = 100_000_000
)

type coverageSearch struct {
	admin *cvsroot.Admin
	mu    sync.Mutex
	found Coverage
	// left is how many more directories may be tried.
	left int
}

func (e *Evidence) findCoverage(ctx context.Context, repo *scan.Repository) error {
	size := 0
	for _, t := range e.Admin.Triggers {
		if t.HasPattern() {
			size += 16 + len(t.Pattern)
		}
	}
	if size == 0 {
		return nil
	}
	search := &coverageSearch{admin: e.Admin, left: mostMatches / (size + len(e.Admin.Triggers))}
	search.found.Lines = make([]LineCoverage, len(e.Admin.Triggers))
	err := repo.Walk(ctx, search.enter(".", nil), scan.DirsOnly)
	for i := range search.found.Lines {
		slices.Sort(search.found.Lines[i].Roots)
	}
	e.Coverage = search.found
	return err
}

type coverageVisitor struct {
	search *coverageSearch
	path   string
	run    []int
}

// enter records a directory. above holds the lines that run for the one above it.
func (s *coverageSearch) enter(dir string, above []int) *coverageVisitor {
	run, shadowed := s.admin.TriggersFor(dir)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, i := range run {
		isForAll := s.admin.Triggers[i].Pattern == "ALL"
		if line := &s.found.Lines[i]; !isForAll && !slices.Contains(above, i) && len(line.Roots) < mostRoots {
			line.Roots = append(line.Roots, dir)
		}
	}
	for _, i := range shadowed {
		if line := &s.found.Lines[i]; line.Shadowed == "" || dir < line.Shadowed {
			line.Shadowed = dir
		}
	}
	if dir == "." { // few lines are meant for the top, so its modules count for themselves
		run = nil
	}
	return &coverageVisitor{s, dir, run}
}

func (v *coverageVisitor) Visit(e *scan.Entry) scan.Visitor {
	belongsToCVS := e.Name == "Attic" || e.Name == "CVS" || e.Transient()
	if e.Attr.Kind != posixmodel.Dir || belongsToCVS || e.LostFound() || e.FilerSnapshots() {
		return nil
	}
	dir := path.Join(v.path, e.Name)
	v.search.mu.Lock()
	v.search.left -= 1 + len(dir)/64
	exhausted := v.search.left < 0
	v.search.found.Partial = v.search.found.Partial || exhausted || e.Err != nil
	v.search.mu.Unlock()
	if exhausted || len(dir) > longestPath {
		return nil
	}
	return v.search.enter(dir, v.run)
}

func (v *coverageVisitor) Done(err error) {
	v.search.mu.Lock()
	defer v.search.mu.Unlock()
	v.search.found.Partial = v.search.found.Partial || err != nil
}
