package scan

import (
	"context"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/internal/tree"
)

// isFalseLock reports whether an entry of dir that looks like a lock is not one
// that CVS would have made.
func (s *Source) isFalseLock(dir string, e *Entry) bool {
	switch {
	case tree.OnlyInAdmin(e.Name) && !s.isAdminDir(dir):
		return true
	case e.Attr.Kind != posixmodel.Dir:
		return e.Links > 1
	}
	var contents occupancy
	s.backend.Walk(context.Background(), tree.Join(dir, e.Name), &contents, tree.Sorted)
	return bool(contents)
}

// isAdminDir reports whether dir is CVSROOT, a twin of it, or what a link of that
// name leads to.
func (s *Source) isAdminDir(dir string) bool {
	if path.Base(dir) == cvsroot.Dir {
		return true
	}
	_, err := s.backend.Lstat(tree.Join(dir, cvsroot.ConfigFile))
	return err == nil
}

// occupancy becomes true if a directory holds something, or cannot be listed.
type occupancy bool

func (o *occupancy) Visit(*tree.Entry) tree.Visitor {
	*o = true
	return nil
}

func (o *occupancy) Done(err error) {
	if err != nil && !(Route{Err: err}).Missing() {
		*o = true
	}
}
