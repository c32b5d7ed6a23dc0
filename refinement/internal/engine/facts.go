package engine

import (
	"strings"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// Class is what an entry's name and age mean to CVS.
type Class uint8

// The classes.
const (
	Plain          Class = iota
	Versioned            // a ,v file
	Attic                // holds removed files
	WatchDir             // a directory named CVS, which holds watches
	AdminDir             // a directory named CVSROOT
	Watches              // a file named fileattr
	CVSNTAttrs           // CVSNT's fileattr.xml, which may hold ACLs
	LostFound            // fsck's own directory
	FilerSnapshots       // a filer's read-only copies
	LiveLock             // a lock or temporary file in use
	StaleLock            // a lock left behind
	StaleTemp            // a temporary ,v file left behind
	FutureLock           // either, dated in the future
	FalseLock            // a directory that is named like a lock, and is none that CVS made
)

// Facts is all that the rules may know of an ordinary entry. Entries with equal
// facts and entitlements, below the same Node, get the same verdict.
type Facts struct {
	Attr       posixmodel.Attr
	Class      Class
	HardLinked bool
	// Twin holds the attributes of a directory's twin under LockDir.
	HasTwin bool
	Twin    posixmodel.Attr
}

// FactsOf sums up an entry seen at the given time.
func FactsOf(e *scan.Entry, now time.Time) Facts {
	f := Facts{Attr: e.Attr, Class: classOf(e, now), HardLinked: e.Links > 1 && e.Attr.Kind == posixmodel.File}
	if e.Mirror != nil {
		f.HasTwin, f.Twin = true, *e.Mirror
	}
	return f
}

func classOf(e *scan.Entry, now time.Time) Class {
	switch {
	case e.Transient():
		return lockClass(e, now)
	case e.Attr.Kind != posixmodel.Dir && strings.HasSuffix(e.Name, ",v"):
		return Versioned
	case e.Attr.Kind == posixmodel.File && e.Name == "fileattr":
		return Watches
	case e.Attr.Kind != posixmodel.Dir && e.Name == "fileattr.xml":
		return CVSNTAttrs
	case e.Attr.Kind != posixmodel.Dir:
		return Plain
	case e.Name == "Attic":
		return Attic
	case e.Name == "CVS":
		return WatchDir
	case e.Name == cvsroot.Dir:
		return AdminDir
	case strings.HasPrefix(e.Name, "#cvs.") && strings.HasSuffix(e.Name, ".lock"):
		return FalseLock
	case e.LostFound():
		return LostFound
	case e.FilerSnapshots():
		return FilerSnapshots
	}
	return Plain
}

func lockClass(e *scan.Entry, now time.Time) Class {
	switch {
	case !e.Stale(now):
		return LiveLock
	case e.ModTime > now.Unix():
		return FutureLock
	case e.Name[0] == ',':
		return StaleTemp
	}
	return StaleLock
}

// IsLeftover reports whether the class is that of a lock or temporary file that
// no running CVS holds.
func (c Class) IsLeftover() bool { return c == StaleLock || c == StaleTemp || c == FutureLock }
