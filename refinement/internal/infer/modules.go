package infer

import (
	"context"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/scan"
)

// dir is a directory that starts a module.
type dir struct {
	path string
	attr posixmodel.Attr
	// outer has the attributes of the module around it, if it is nested.
	outer    posixmodel.Attr
	coverage *coverage
}

// longestPath is PATH_MAX. CVS cannot use a longer path, so no module starts there.
const longestPath = 4096

// findModules returns the directories at the top, and those below that were
// plainly set apart from their module.
func findModules(ctx context.Context, repo *scan.Repository, ev *evidence.Evidence) ([]dir, error) {
	found := &finder{repo: repo}
	if rel, inside := repo.LockDirInside(); inside && ev.LockDirFacts().OnlyLocks {
		found.lockDir = rel
	}
	err := repo.Walk(ctx, &dirVisitor{finder: found, path: "."}, scan.DirsOnly)
	slices.SortFunc(found.dirs, func(a, b dir) int { return strings.Compare(a.path, b.path) })
	if err != nil {
		return nil, err
	}
	return found.dirs, countFiles(ctx, repo, found.dirs)
}

type finder struct {
	repo    *scan.Repository
	lockDir string
	mu      sync.Mutex
	dirs    []dir
}

type dirVisitor struct {
	*finder
	path     string
	module   posixmodel.Attr // of the module's own directory
	coverage *coverage
}

func (v *dirVisitor) Visit(e *scan.Entry) scan.Visitor {
	if e.Attr.Kind != posixmodel.Dir || e.Err != nil || engine.FactsOf(e, v.repo.Time).Class != engine.Plain {
		return nil
	}
	sub := &dirVisitor{v.finder, path.Join(v.path, e.Name), v.module, v.coverage}
	if len(sub.path) > longestPath || sub.path == v.lockDir || e.Link != nil && v.path != "." {
		return nil
	}
	if v.path == "." || setApart(v.module, e.Attr) {
		sub.module, sub.coverage = e.Attr, newCoverage(e.Attr)
		v.mu.Lock()
		v.dirs = append(v.dirs, dir{sub.path, e.Attr, v.module, sub.coverage})
		v.mu.Unlock()
	}
	sub.coverage.count(e.Attr)
	return sub
}

func (*dirVisitor) Done(error) {} // the audit proper reports it

// setApart reports whether a directory has a group of its own, or is closed
// where its module is open. Without setgid another group is just the mark of
// whoever added the directory, and wider bits are the mark of CVS's umask.
func setApart(module, a posixmodel.Attr) bool {
	return a.GID != module.GID && (a.Mode|module.Mode)&posixmodel.Setgid != 0 ||
		module.Mode.Other()&^a.Mode.Other()&posixmodel.Read != 0 || isWhatTheyPassFor(module, a)
}

// isWhatTheyPassFor reports whether a directory's ACLs give access to a grantee that the
// module lets through on purpose: with --x, and an entry in its default ACL that gives nothing.
func isWhatTheyPassFor(module, a posixmodel.Attr) bool {
	if module.Default.IsZero() || a.Default.IsZero() {
		return false
	}
	return slices.ContainsFunc(namedEntries(a, readSearch), func(e aclEntry) bool {
		shutOut := slices.Contains(module.Default.Entries(), posixmodel.ACLEntry{Class: e.Class, ID: e.ID})
		return e.handedOn && shutOut && permOf(module.ACL, e.Match) == posixmodel.Search
	})
}
