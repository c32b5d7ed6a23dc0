package scan

import (
	"context"
	"errors"
	"strings"
	"time"

	"cvsaudit/posixmodel"
)

// The limits of a scan. Passing one makes the audit incomplete.
const (
	maxDepth         = 4096     // levels of directories
	maxAdminFileSize = 8 << 20  // bytes in one file of CVSROOT
	maxAdminLines    = 100_000  // lines in all of them
	maxAdminBytes    = 16 << 20 // bytes in all of them
	maxAccountsSize  = 64 << 20 // bytes in a sysroot's passwd or group
	maxLinks         = 100_000  // symbolic links in a repository
	maxLinksToOneDir = 16       // of those, the ones that lead to one directory
	maxLinkHops      = 40       // links in one path, as in Linux
)

var (
	errTooDeep      = errors.New("the tree is more than 4096 levels deep")
	errTooManyLinks = errors.New("there are too many symbolic links to follow")
	errChanged      = errors.New("it was replaced during the scan")
)

// FileID tells one inode from another. It is zero where the source has none.
type FileID struct {
	Dev, Ino uint64
	// Born is the time of creation in nanoseconds, where the filesystem keeps
	// it. It tells a file from a later one with the same number.
	Born int64
}

// Entry is one name in a directory.
type Entry struct {
	Name    string
	Attr    posixmodel.Attr
	ID      FileID
	Links   int   // the number of hard links to a file
	ModTime int64 // in Unix seconds; a snapshot keeps it for locks only
	// Link is set if the name is a symbolic link. When a walk has followed it,
	// the other fields describe its target.
	Link *Link
	// Mirror holds the attributes of a directory's twin under LockDir, if
	// there is one.
	Mirror *posixmodel.Attr
	// Err is why the entry could not be read or evaluated.
	Err error
}

// Link is a symbolic link.
type Link struct {
	Target   string
	Attr     posixmodel.Attr // of the link itself
	Route    Route           // to its target
	Followed bool            // false if it dangles or loops
}

// Visitor receives the entries of one directory, from one goroutine at a time.
// Visitors of different directories run concurrently.
type Visitor interface {
	// Visit may not keep e. For a directory it returns the visitor of its
	// contents, or nil to pass over them.
	Visit(e *Entry) Visitor
	// Done follows the entries, with any error in listing them. Symbolic
	// links come later, each with a Done of its own.
	Done(err error)
}

// Order says how a walk proceeds.
type Order int

// The orders of a walk.
const (
	Parallel Order = iota // as fast as possible
	Sorted                // depth first, by name, from one goroutine
	// DirsOnly is Parallel, but may leave out plain files, and all the entries
	// of a directory whose link count shows that it has no subdirectory.
	DirsOnly
	// LocksOnly is Parallel, but for an entry that is not named like a lock it
	// may give no more than the name and the kind.
	LocksOnly
)

// backend is a filesystem. Its paths are absolute and hold no symbolic links.
type backend interface {
	lstat(path string) (Entry, error)
	// readFile reads a regular file of at most limit bytes.
	readFile(path string, limit int64) (string, error)
	// walk visits what is below dir, and follows no link.
	walk(ctx context.Context, dir string, v Visitor, order Order)
}

// lister is a backend that walkSorted can walk.
type lister interface {
	// list returns a directory's entries in name order.
	list(dir string) ([]Entry, error)
}

func walkSorted(ctx context.Context, l lister, dir string, v Visitor, depth int) {
	if depth > maxDepth {
		v.Done(errTooDeep)
		return
	}
	entries, err := l.list(dir)
	for i := 0; i < len(entries) && ctx.Err() == nil; i++ {
		e := &entries[i]
		path, isDir := join(dir, e.Name), e.Attr.Kind == posixmodel.Dir
		if sub := v.Visit(e); sub != nil && isDir {
			walkSorted(ctx, l, path, sub, depth+1)
		}
	}
	v.Done(err)
}

func join(dir, name string) string { return strings.TrimSuffix(dir, "/") + "/" + name }

// within reports whether path is dir or lies below it.
func within(path, dir string) bool {
	rest, ok := strings.CutPrefix(path, strings.TrimSuffix(dir, "/"))
	return ok && (rest == "" || rest[0] == '/')
}

// Transient reports whether e is one of CVS's locks or temporary files.
func (e *Entry) Transient() bool {
	name := e.Name
	if name == "" || name[0] != '#' && name[0] != ',' && name[0] != '.' || e.Link != nil || e.Attr.Mode&posixmodel.Setuid != 0 {
		return false
	}
	switch e.Attr.Kind {
	case posixmodel.Dir:
		return name == "#cvs.lock" || name == "#cvs.history.lock" || name == "#cvs.val-tags.lock"
	case posixmodel.File:
		pid, temporary := strings.CutPrefix(name, ".#")
		return strings.HasPrefix(name, "#cvs.") && !strings.HasSuffix(name, ",v") ||
			len(name) > 2 && name[0] == ',' && name[len(name)-1] == ',' ||
			temporary && pid != "" && strings.Trim(pid, "0123456789") == ""
	}
	return false
}

// Stale reports whether a transient entry is more than a day old.
func (e *Entry) Stale(now time.Time) bool { return now.Sub(time.Unix(e.ModTime, 0)) > 24*time.Hour }

// LostFound reports whether e is fsck's own directory, which only root enters.
func (e *Entry) LostFound() bool {
	return e.Name == "lost+found" && e.Attr == posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o700}
}
