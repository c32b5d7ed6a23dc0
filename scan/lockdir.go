package scan

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"sync/atomic"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// WalkLocks visits what is CVS's below LockDir, following no link: the locks at
// its top, and the twins of the repository's modules with all below them.
func (r *Repository) WalkLocks(ctx context.Context, v Visitor, order Order) error {
	if r.LockDir.IsDir() && r.LockDir.Path != r.Route.Path {
		r.walk(ctx, r.LockDir.Path, &lockTop{repo: r, Visitor: v}, order)
	}
	return context.Cause(ctx)
}

// lockTop passes over whatever else is kept in LockDir.
type lockTop struct {
	Visitor
	repo *Repository
}

func (l *lockTop) Visit(e *Entry) Visitor {
	if _, err := l.repo.Lstat(tree.Join(l.repo.Route.Path, e.Name)); err != nil && !e.Transient() {
		return nil
	}
	return l.Visitor.Visit(e)
}

// LockDirInside returns LockDir's path in the repository, if it is below the
// top.
func (r *Repository) LockDirInside() (string, bool) {
	rel, ok := r.Inside(r.LockDir.Path)
	return rel, ok && rel != "." && r.LockDir.IsDir()
}

// LockDirFacts says how plainly LockDir is CVS's. Whoever edits config chooses
// its path, and must not get root to hand over another directory that way.
type LockDirFacts struct {
	// OnlyLocks says that nothing is at any depth in it but directories and locks.
	OnlyLocks bool
	// Apart says that it is no system or shared directory, does not hold the
	// repository, and is reached by no link but root's.
	Apart bool
	// Named says that its path shows it to be for CVS's locks.
	Named bool
}

var (
	sharedDirs = []string{"/", "/tmp", "/var/tmp", "/run", "/var/run", "/run/lock", "/var/lock", "/dev/shm"}
	systemPath = regexp.MustCompile(
		`^/(etc|s?bin|lib[^/]*|boot|root|proc|sys|usr/(local/)?(s?bin|lib[^/]*|share|include|etc))(/|$)|/\.`,
	)
	// saysLock matches "locks", "cvs-locks", "cvslock" and "LockDir", but not "block".
	saysLock = regexp.MustCompile(`(?i)(^|[^a-z]|cvs)lock(s|dirs?|files)?($|[^a-z])`)
	saysCVS  = regexp.MustCompile(`(?i)cvs`)
)

// LockDirFacts looks at LockDir. For one that is missing from a directory that
// exists, it gives the facts that would hold once it was made.
func (r *Repository) LockDirFacts(ctx context.Context) LockDirFacts {
	dir := r.LockDir.Path
	facts := LockDirFacts{OnlyLocks: true}
	switch {
	case r.LockDir.IsDir():
		facts.OnlyLocks = r.foreignInLockDir(ctx) == ""
	case r.lockDirCanBeMade():
		dir = tree.Join(dir, path.Base(r.Admin.Config.LockDir.Path))
	default:
		return LockDirFacts{}
	}
	usersLink := func(s Step) bool { return s.Attr.Kind == posixmodel.Symlink && s.Attr.UID != posixmodel.Root }
	facts.Apart = !tree.Within(r.Route.Path, dir) && !slices.Contains(sharedDirs, dir) &&
		!systemPath.MatchString(dir) && !slices.ContainsFunc(r.LockDir.Steps, usersLink)

	name, parent := path.Base(dir), path.Dir(dir)
	beside := tree.Within(dir, r.Route.Path) || parent == path.Dir(r.Route.Path) || parent == "/"
	facts.Named = saysLock.MatchString(name) && (beside || saysCVS.MatchString(dir)) ||
		saysLock.MatchString(parent) && (saysCVS.MatchString(name) || saysCVS.MatchString(path.Base(parent)))
	return facts
}

// lockDirCanBeMade reports whether only the last name in LockDir's path is missing.
func (r *Repository) lockDirCanBeMade() bool {
	setting := r.Admin.Config.LockDir.Path
	if !errors.Is(r.LockDir.Err, fs.ErrNotExist) {
		return false
	}
	parent := r.Resolve(path.Dir(path.Clean(setting)))
	return parent.IsDir() && len(parent.Steps) == len(r.LockDir.Steps) && parent.Path == r.LockDir.Path
}

// LockDirIsCVSs reports whether LockDir plainly serves CVS alone, so that its
// attributes may be changed.
func (r *Repository) LockDirIsCVSs(ctx context.Context) bool {
	return r.LockDir.IsDir() && r.LockDirFacts(ctx) == LockDirFacts{OnlyLocks: true, Apart: true, Named: true}
}

// foreignInLockDir returns the first path below LockDir that is neither a
// directory nor a lock, or that cannot be listed. It returns "" if there is none.
func (r *Repository) foreignInLockDir(ctx context.Context) string {
	// The quick walk says whether there is one, and the sorted one which is first.
	search := &foreignSearch{dir: r.LockDir.Path}
	for _, order := range []Order{LocksOnly, Sorted} {
		search.found = new(atomic.Pointer[string])
		r.walk(ctx, r.LockDir.Path, search, order)
		if search.found.Load() == nil {
			return ""
		}
	}
	return *search.found.Load()
}

type foreignSearch struct {
	found *atomic.Pointer[string]
	dir   string
}

func (f *foreignSearch) Visit(e *Entry) Visitor {
	switch {
	case f.found.Load() != nil:
	case e.Attr.Kind == posixmodel.Dir:
		return &foreignSearch{f.found, tree.Join(f.dir, e.Name)}
	case !e.Transient():
		f.found.Store(new(tree.Join(f.dir, e.Name)))
	}
	return nil
}

func (f *foreignSearch) Done(err error) {
	if err != nil {
		f.found.CompareAndSwap(nil, &f.dir)
	}
}
