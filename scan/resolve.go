package scan

import (
	"errors"
	"io/fs"
	"path"
	"syscall"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// maxLinkHops is the most links in one path, as in Linux.
const maxLinkHops = 40

// Step is one inode that the kernel looks at to resolve a path. Its Path holds
// no symbolic link before the last component.
type Step struct {
	Path string
	Attr posixmodel.Attr
}

// Route is the resolution of a path.
type Route struct {
	// Steps starts with "/" and holds every directory and link on the way.
	// Each step's parent directory is an earlier step.
	Steps []Step
	// Path is where the route ends; if Err is set, the last place it reached.
	Path  string
	Entry Entry // what is at Path
	Err   error
}

// Missing reports whether the route fails because nothing is there, rather
// than because something could not be read.
func (r Route) Missing() bool {
	return errors.Is(r.Err, fs.ErrNotExist) || errors.Is(r.Err, syscall.ENOTDIR) ||
		errors.Is(r.Err, syscall.ELOOP) || errors.Is(r.Err, syscall.ENAMETOOLONG)
}

// IsDir reports whether the route ends at a directory.
func (r Route) IsDir() bool { return r.Err == nil && r.Entry.Attr.Kind == posixmodel.Dir }

// resolve follows an absolute path one component at a time, so that under a
// sysroot neither a link nor ".." leads out of it.
func (s *Source) resolve(name string) Route {
	var r Route
	seen := map[string]Entry{}
	look := func(at string) (Entry, error) {
		e, ok := seen[at]
		if !ok {
			var err error
			if e, err = s.Lstat(at); err != nil {
				return e, err
			}
			seen[at] = e
			r.Steps = append(r.Steps, Step{at, e.Attr})
		}
		return e, e.Err
	}
	r.Path = "/"
	r.Entry, r.Err = look("/")
	hops := 0
	for rest := tree.Components(name); len(rest) > 0 && r.Err == nil; {
		if !r.IsDir() {
			r.Err = syscall.ENOTDIR
			break
		}
		next := path.Join(r.Path, rest[0])
		rest = rest[1:]
		var e Entry
		e, r.Err = look(next)
		switch {
		case r.Err != nil:
		case e.Link == nil:
			r.Path, r.Entry = next, e
		case hops == maxLinkHops:
			r.Err = syscall.ELOOP
		default:
			hops++
			if path.IsAbs(e.Link.Target) {
				r.Path, r.Entry = "/", seen["/"]
			}
			rest = append(tree.Components(e.Link.Target), rest...)
		}
	}
	return r
}
