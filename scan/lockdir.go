package scan

import (
	"context"
	"regexp"
	"slices"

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
	if _, err := l.repo.lstat(tree.Join(l.repo.Route.Path, e.Name)); err != nil && !e.Transient() {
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

var (
	sharedDirs   = []string{"/tmp", "/var/tmp", "/run", "/var/run", "/run/lock", "/var/lock", "/dev/shm"}
	systemPath   = regexp.MustCompile(`^/(etc|usr|s?bin|lib[^/]*|boot|root|dev|proc|sys|run|var/(spool|lib))(/|$)|/\.`)
	namesPlainly = regexp.MustCompile(`(?i)lock|cvs`)
)

// LockDirIsCVSs reports whether LockDir plainly serves CVS alone, so that its
// attributes may be changed. Whoever edits config chooses the path, and must not
// get root to hand over /etc that way; nor may the owner of a link on the way.
func (r *Repository) LockDirIsCVSs(ctx context.Context) bool {
	dir := r.LockDir.Path
	if !r.LockDir.IsDir() || tree.Within(r.Route.Path, dir) || slices.Contains(sharedDirs, dir) ||
		systemPath.MatchString(dir) && !namesPlainly.MatchString(dir) {
		return false
	}
	for _, s := range r.LockDir.Steps {
		if s.Attr.Kind == posixmodel.Symlink && s.Attr.UID != posixmodel.Root {
			return false
		}
	}
	return r.foreignInLockDir(ctx) == ""
}

// foreignInLockDir returns the first name in LockDir that is neither a directory
// nor a lock, "." if it cannot be listed, and otherwise "".
func (r *Repository) foreignInLockDir(ctx context.Context) string {
	var f foreign
	r.walk(ctx, r.LockDir.Path, &f, Parallel)
	return string(f)
}

type foreign string

func (f *foreign) Visit(e *Entry) Visitor {
	if e.Attr.Kind != posixmodel.Dir && !e.Transient() && (*f == "" || e.Name < string(*f)) {
		*f = foreign(e.Name)
	}
	return nil
}

func (f *foreign) Done(err error) {
	if err != nil {
		*f = "."
	}
}
