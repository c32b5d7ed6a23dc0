package rules

import (
	"fmt"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

// The kinds of fault that come from locking.
const (
	// LockInPlace: with no LockDir, the directory itself cannot be written.
	LockInPlace Kind = "lock"
	// LockElsewhere: a directory under LockDir is to blame, not this one.
	LockElsewhere Kind = "LockDir"
)

const wx = posixmodel.Write | posixmodel.Search

// locking is who can take CVS's locks for a directory.
type locking struct {
	// inPlace are the accounts that lock in the directory itself: all without
	// LockDir, and otherwise those who come by ssh and cannot read config.
	inPlace access.Set
	twin    *access.Place // the directory's twin under LockDir, if it exists
	// Who can take a read lock under LockDir, and a write lock, which also
	// lists the directory.
	read, write access.Set
}

// Lockers returns who can lock the directory for reading or for writing.
func (n *Node) Lockers(writing bool) access.Set {
	here, elsewhere := n.Place.Can(wx), n.locks.read
	if writing {
		here, elsewhere = here.And(n.Place.Rights[posixmodel.Read]), n.locks.write
	}
	return here.And(n.locks.inPlace).Or(elsewhere.Minus(n.locks.inPlace))
}

func (n *Node) findLocks() {
	if n.Parent == nil {
		n.locks = topLocks(n.R)
		return
	}
	above := n.Parent.locks
	switch n.locks = above; {
	case above.twin == nil:
	case n.HasMirror && n.Mirror.Kind == posixmodel.Dir:
		n.locks.setTwin(n.People.Step(above.twin, n.Mirror))
	case n.HasMirror:
		n.locks = locking{inPlace: above.inPlace}
	default:
		// CVS makes the twin with its parent's mode, and the maker owns it.
		n.locks = locking{inPlace: above.inPlace}
		made := posixmodel.Created(posixmodel.Cred{}, above.twin.Attr, posixmodel.Dir, above.twin.Attr.Mode, 0).Mode.Owner()
		if made&wx == wx {
			n.locks.read = above.read
		}
		if made&posixmodel.Read != 0 {
			n.locks.write = n.locks.read
		}
	}
}

func (l *locking) setTwin(twin *access.Place) {
	l.twin, l.read = twin, twin.Can(wx)
	l.write = l.read.And(twin.Rights[posixmodel.Read])
}

func topLocks(r *relation.R) locking {
	setting := r.Repo.Admin.Config.LockDir
	if setting.Line == 0 {
		return locking{inPlace: r.People.All}
	}
	// pserver reads config as root.
	readers := r.People.Rights(r.Repo.AdminAttr(cvsroot.ConfigFile))[posixmodel.Read].Or(r.LoginAccounts())
	l := locking{inPlace: r.People.All.Minus(readers)}
	switch {
	case r.Repo.LockDir.IsDir():
		twin, _ := r.People.Follow(r.Repo.LockDir)
		l.setTwin(twin)
	case lockDirUnknown(r):
		l.read, l.write = r.People.All, r.People.All
	}
	return l
}

// lockDirUnknown reports whether LockDir is set to something that the audit
// cannot look at, which makes it incomplete.
func lockDirUnknown(r *relation.R) bool {
	s, route := r.Repo.Admin.Config.LockDir, r.Repo.LockDir
	return s.PerUser || path.IsAbs(s.Path) && route.Err != nil && !route.Missing()
}

// lockFaults returns the faults of those among users who cannot lock here.
func (n *Node) lockFaults(users access.Set, writing bool, lock string, message func(Scene) string) []Fault {
	users = users.Minus(n.Lockers(writing))
	mayWrite := n.Area.MayWrite
	inPlace := n.fault(LockInPlace, users.And(n.locks.inPlace), func(s Scene) Story {
		dir := inert.Text(s.Abs(s.Path))
		story := Story{
			Message:  message(s),
			Because:  Decided(s.R, s.Path, s.Entry.Attr, wx, s.Users) + "; CVS locks by writing in the directory",
			CVSError: fmt.Sprintf("failed to create lock directory for `%s' (%s/%s): Permission denied", dir, dir, lock),
			Remedy:   missingMembers(s.R, s.Entry.Attr, s.Users.And(mayWrite)),
		}
		if s.Repo.Admin.Config.LockDir.Line == 0 && !s.Users.Within(mayWrite) {
			story.Remedy = "make an empty directory such as /var/lib/cvs-locks, commit the line LockDir=/var/lib/cvs-locks to CVSROOT/config, and check again for its owner and mode"
		}
		return story
	})
	elsewhere := n.fault(LockElsewhere, users.Minus(n.locks.inPlace), func(s Scene) Story {
		story := whyNoLock(s, lock)
		story.Message = message(s)
		return story
	})
	elsewhere.Zone = nil
	return []Fault{inPlace, elsewhere}
}

// whyNoLock finds the directory under LockDir that refuses the first user.
func whyNoLock(s Scene, lock string) Story {
	lockDir := s.Repo.Admin.Config.LockDir.Path
	if !s.Repo.LockDir.IsDir() {
		return missingLockDir(s.R)
	}
	twin := path.Join(lockDir, s.Path)
	route := s.Repo.Resolve(twin)
	_, stops := s.People.Follow(route)
	user := access.Of(s.Users.First())
	for _, stop := range stops {
		if stop.Path != route.Path && stop.Place.Attr.Kind == posixmodel.Dir && !user.Within(stop.Place.Rights[posixmodel.Search]) {
			story := Story{
				Because:   Decided(s.R, stop.Path, stop.Place.Attr, posixmodel.Search, user),
				CVSError:  fmt.Sprintf("cannot stat directory %s: Permission denied", inert.Text(twin)),
				MendLocks: true,
			}
			if len(stop.Path) < len(s.Repo.LockDir.Path) {
				story.Remedy = openOutside(s.R, stop.Path, stop.Place.Attr, user)
			}
			return story
		}
	}
	at := route.Entry.Attr
	story := Story{Because: Decided(s.R, route.Path, at, wx, user), MendLocks: true, Remedy: missingMembers(s.R, at, s.Users)}
	switch {
	case at.Kind != posixmodel.Dir:
		story.Because, story.Remedy = listed(s.R, route.Path, at), "rm "+s.PathArg(route.Path)
		story.CVSError = inert.Text(route.Path) + " is not a directory"
	case route.Err != nil:
		story.CVSError = fmt.Sprintf("cannot make directory %s: Permission denied", inert.Text(twin))
	case user.Within(s.People.Rights(at)[wx]):
		story.CVSError = "cannot open directory " + inert.Text(twin)
	default:
		story.CVSError = fmt.Sprintf("failed to create lock directory for `%s' (%s/%s): Permission denied", inert.Text(s.Abs(s.Path)), inert.Text(twin), lock)
	}
	return story
}

func missingLockDir(r *relation.R) Story {
	setting := r.Repo.Admin.Config.LockDir
	story := Story{
		Because:   fmt.Sprintf("CVSROOT/config line %d sets LockDir to \"%s\", which is not a directory", setting.Line, inert.Text(setting.Path)),
		CVSError:  fmt.Sprintf("cannot stat %s: No such file or directory", inert.Text(setting.Path)),
		MendLocks: true,
	}
	if hidden := cvsroot.Invisible(setting.Path); hidden != "" {
		story.Because += "; the path " + hidden
	}
	if setting.Path != cvsroot.Visible(setting.Path) || !path.IsAbs(setting.Path) {
		story.Remedy = "retype that line with an absolute path and nothing else"
	}
	return story
}
