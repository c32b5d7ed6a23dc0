package scan

import (
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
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

	// falseLock says that it is named like a lock, but is not one that CVS makes.
	falseLock bool
	snapshots bool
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
	sortedWhole
)

// Transient reports whether e is one of CVS's locks or temporary files. A name
// alone does not make it one: a lock directory is empty, a lock file has no set-id
// bit or second name, and the locks of CVSROOT are made only there.
func (e *Entry) Transient() bool {
	return tree.IsTransient(e.Name, e.Attr) && e.Link == nil && !e.falseLock
}

// Stale reports whether a transient entry is dated more than a day from now.
// One dated in the future would otherwise never grow old.
func (e *Entry) Stale(now time.Time) bool {
	return now.Sub(time.Unix(e.ModTime, 0)).Abs() > 24*time.Hour
}

// LostFound reports whether e is fsck's own directory, which only root enters.
func (e *Entry) LostFound() bool {
	return e.Name == "lost+found" && e.Attr == posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o700}
}

// FilerSnapshots reports whether e is the directory, such as .snapshot, in which a filer shows
// its read-only copies.
func (e *Entry) FilerSnapshots() bool { return e.snapshots }
