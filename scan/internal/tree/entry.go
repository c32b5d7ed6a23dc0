// Package tree is what every source of directory trees offers to package scan:
// plain entries, with no link followed, and a walk over them.
package tree

import (
	"regexp"
	"strings"

	"cvsaudit/posixmodel"
)

// FileID is scan.FileID.
type FileID struct {
	Dev, Ino uint64
	Born     int64
}

// Entry is one name in a directory.
type Entry struct {
	Name    string
	Attr    posixmodel.Attr
	ID      FileID
	Links   int    // the number of hard links to a file
	ModTime int64  // in Unix seconds
	Target  string // of a symbolic link
	Err     error  // why the entry could not be read or evaluated
	// Snapshots marks the directory in which a filer shows its read-only copies.
	Snapshots bool
}

// Visitor is scan.Visitor for plain entries.
type Visitor interface {
	Visit(e *Entry) Visitor
	Done(err error)
}

// Order is scan.Order.
type Order int

// The orders of a walk, as package scan describes them.
const (
	Parallel Order = iota
	Sorted
	DirsOnly
	LocksOnly
	// SortedWhole is Sorted for a visitor that enters nearly every directory, so that they may be listed ahead.
	SortedWhole
)

// Transient reports whether e is one of CVS's locks or temporary files.
func (e *Entry) Transient() bool { return IsTransient(e.Name, e.Attr) }

// IsTransient reports whether an entry has the name and the attributes that CVS
// gives a lock or a temporary file.
func IsTransient(name string, a posixmodel.Attr) bool {
	if name == "" || name[0] != '#' && name[0] != ',' && name[0] != '.' || a.Mode&posixmodel.Setuid != 0 {
		return false
	}
	switch {
	case a.Kind == posixmodel.Dir:
		return name == "#cvs.lock" || OnlyInAdmin(name) && name[0] == '#'
	case a.Kind != posixmodel.File || a.Mode&posixmodel.Setgid != 0 || strings.HasSuffix(name, ",v"):
		return false
	case name[0] == '#':
		return lockFile.MatchString(name) && a.Mode&0o111 == 0
	case name[0] == ',':
		return len(name) > 2 && name[len(name)-1] == ','
	}
	return OnlyInAdmin(name)
}

var lockFile = regexp.MustCompile(`^#cvs\.[prtw]fl(\.|$)`)

// OnlyInAdmin reports whether a name is one that CVS makes in CVSROOT, or in its
// twin under LockDir, and nowhere else.
func OnlyInAdmin(name string) bool {
	pid, temporary := strings.CutPrefix(name, ".#")
	return name == "#cvs.history.lock" || name == "#cvs.val-tags.lock" ||
		temporary && pid != "" && strings.Trim(pid, "0123456789") == ""
}
