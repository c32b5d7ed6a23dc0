package rules

import (
	"fmt"
	"path"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

// attempt follows a checkout, or a commit or tag, to one entry. CVS needs much
// the same for both, and never runs chmod to get it.
type attempt struct {
	*Node
	writing bool
	left    access.Set // those who should succeed here, and have not yet failed
}

func (n *Node) attempt(writing bool) {
	a := &attempt{n, writing, n.Area.MustRead}
	if writing {
		a.left = n.Area.MustWrite
	}
	if n.Area.AdminFile() == cvsroot.ValTagsFile && !n.dangling() {
		a.left = nil
		a.silently(a.denied("administration", n.Users, posixmodel.Read, "%s", ""))
	}
	if !n.IsDir() && (n.Class != Versioned || n.dangling()) || n.inMeta() {
		return
	}
	if !n.unmasked {
		a.fromAbove()
	}
	if n.IsDir() {
		a.directory()
	} else {
		a.file()
	}
}

// fromAbove reports those whom something on the way here has already stopped.
func (a *attempt) fromAbove() {
	a.route()
	if a.Parent == nil {
		a.administration()
		a.adminTwin()
	}
	for _, f := range a.inherited() {
		a.left = a.reportFor(f, a.left)
	}
}

// inMeta reports whether the entry is a CVS directory or in one. No checkout or
// commit depends on those.
func (n *Node) inMeta() bool { return n.Class == Meta || n.Parent != nil && n.Parent.Class == Meta }

// cannot starts a message.
func (a *attempt) cannot(s Scene) string {
	if a.writing {
		return fmt.Sprintf("%s may write %s, but cannot commit or tag.", s.Who, s.these())
	}
	return fmt.Sprintf("%s may read %s, but cannot check %s out.", s.Who, s.these(), s.pick("it", "them"))
}

// fail reports f for those left whom it stops, and carries it down.
func (a *attempt) fail(f Fault, reach scope) {
	if rest := a.reportFor(f, a.left); !a.unmasked {
		a.left = rest
		a.carry(f, reach)
	}
}

// denied is the fault of those among users who lack want on the entry. The
// error that CVS prints has a %s for the path.
func (a *attempt) denied(kind Kind, users access.Set, want posixmodel.Perm, cvsError, effect string) Fault {
	return a.fault(kind, users.And(a.Place.Arrive).Minus(a.Place.Rights[want]), func(s Scene) Story {
		return Story{
			Message:  a.cannot(s) + effect,
			Because:  Decided(s.R, s.Path, s.Entry.Attr, want, s.Users),
			CVSError: fmt.Sprintf(cvsError, inert.Text(s.Abs(s.Path))),
			Remedy:   missingMembers(s.R, s.Entry.Attr, s.Users),
		}
	})
}

const cannotOpenDir = "cannot open directory %s: Permission denied"

func (a *attempt) directory() {
	passError := cannotOpenDir
	if a.Parent == nil {
		passError = "%s/CVSROOT: Permission denied"
	} else if a.left.Within(a.Place.Rights[posixmodel.Search]) {
		passError = "cannot find module `...' - ignored%.0s" // only those who pass through are stopped
	}
	pass := a.denied("pass", a.Area.MustPass, posixmodel.Search, passError, "")
	a.silently(pass)
	a.fail(pass, everything)
	switch {
	case a.Class == Attic && a.writing:
		a.fail(a.denied("list", a.left, posixmodel.Read, cannotOpenDir, ""), itsFiles)
		a.fail(a.denied("attic", a.left, wx, "cannot rename ... to %s/...: Permission denied", " Removing a file moves it to Attic."), itsFiles)
	case a.Class == Attic:
		a.fail(a.denied("attic", a.left, posixmodel.Read, cannotOpenDir, " Checkouts by tag or date abort."), itsFiles)
	default:
		if a.Area.Path == cvsroot.Dir {
			a.silently(a.denied("list", a.Users, posixmodel.Read|posixmodel.Search, "%s", ""))
		}
		a.fail(a.denied("list", a.left, posixmodel.Read, cannotOpenDir, " CVS skips the directory and still exits 0."), sameZone)
		if a.writing {
			a.fail(a.denied("write", a.left, wx, "could not open lock file `%s/,FILE,': Permission denied", ""), itsFiles)
		}
		for _, f := range a.lockFaults(a.left.And(a.Place.Arrive), a.writing, "#cvs.lock", a.cannot) {
			a.fail(f, itsFiles)
		}
	}
	if a.writing && a.Attr.Mode&posixmodel.Sticky != 0 && a.Area.MayWrite.Within(a.Area.WriteAllBelow) {
		// Whoever commits a file first locks the others out of it.
		if others := a.Area.MustWrite.Minus(a.People.WithUID(a.Attr.UID)); !others.Empty() && a.Area.MustWrite.Len() > 1 {
			a.report(Fault{Cause: Cause{Rule: a.rule, Kind: "sticky"}, Users: others, Origin: a.Depth, Silent: true})
		}
	}
}

// silently notes a fault that harms only what lies below or beside the entry.
func (a *attempt) silently(f Fault) {
	if f.Users, f.Silent = f.Users.Minus(a.left), true; !a.writing && !f.Users.Empty() {
		a.report(f)
	}
}

func (a *attempt) file() {
	effect := " CVS leaves out what it cannot read, and still exits 0."
	if a.writing {
		effect = ""
	}
	unreadable := a.denied("file", a.left, posixmodel.Read, "%s", effect)
	tell := unreadable.Tell
	unreadable.Tell = func(s Scene) Story {
		story := tell(s)
		story.CVSError = fmt.Sprintf("nothing known about `%s'", inert.Text(strings.TrimSuffix(s.Path, ",v")))
		return story
	}
	a.fail(unreadable, itsFiles)
	if !a.writing {
		return
	}
	own := a.Attr
	if a.Link != nil {
		return // CVS follows the link, and renames beside its target
	}
	stuck := a.fault("sticky", a.left.Minus(a.People.Deleters(a.Parent.Attr, own)), func(s Scene) Story {
		story := Story{Message: a.cannot(s), CVSError: "cannot rename file ,FILE, to FILE,v: Operation not permitted"}
		if story.Because = s.listed() + ": in a sticky directory only a file's owner can replace it"; s.Entry.Attr.Flags&^posixmodel.MountPoint != 0 {
			story.Because, story.Remedy = show(s.Path)+" is immutable or append-only", "chattr -ia "+s.PathArg(s.Path)
		}
		return story
	})
	if own.Flags == 0 {
		stuck.Origin--
	} else {
		stuck.Kind = "flags"
	}
	a.fail(stuck, itsFiles)
}

// route carries the faults of the directories on the way to the top, or to a
// link's target.
func (a *attempt) route() {
	for _, stop := range a.stops {
		if stop.Dir == nil {
			continue
		}
		dir := a.Rel(path.Dir(stop.Path))
		stopped := stop.Dir.Arrive.Minus(stop.Dir.Rights[posixmodel.Search]).And(a.Area.MustPass)
		if a.Parent != nil {
			stopped = stopped.And(a.Parent.Place.Can(posixmodel.Search))
		}
		f := Fault{Cause: Cause{Rule: a.rule, Kind: "route", Path: dir}, Users: stopped, Tell: func(s Scene) Story {
			return Story{
				Message:  a.cannot(s),
				Because:  Decided(s.R, dir, stop.Dir.Attr, posixmodel.Search, s.Users),
				CVSError: inert.Text(s.Abs(cvsroot.Dir)) + ": Permission denied",
				Remedy:   openOutside(s.R, dir, stop.Dir.Attr, s.Users),
			}
		}}
		if a.carry(f, everything); !a.IsDir() {
			a.left = a.reportFor(f, a.left)
		}
	}
}

// administration carries what stops every command in every module.
func (a *attempt) administration() {
	for _, need := range []struct {
		name, cvsError string
		want           posixmodel.Perm
	}{
		{".", "%s: Permission denied", posixmodel.Read | posixmodel.Search},
		{cvsroot.ValTagsFile, "cannot read %s: Permission denied", posixmodel.Read},
	} {
		route := a.Repo.AdminFile(need.name)
		if route.Err != nil {
			continue
		}
		at := path.Join(cvsroot.Dir, need.name)
		place, _ := a.People.Follow(route)
		// Those who cannot even pass the top are stopped by that.
		stopped := a.Users.And(a.Place.Can(posixmodel.Search)).Minus(place.Can(need.want))
		if need.name != "." {
			stopped = stopped.And(place.Arrive)
		}
		a.carry(Fault{Cause: Cause{Rule: a.rule, Kind: "administration", Path: at}, Users: stopped, Tell: func(s Scene) Story {
			story := Story{
				Message:  a.cannot(s) + " Every command reads CVSROOT.",
				Because:  Decided(s.R, at, place.Attr, need.want, s.Users),
				CVSError: fmt.Sprintf(need.cvsError, inert.Text(s.Abs(at))),
				Remedy:   missingMembers(s.R, place.Attr, s.Users),
			}
			if need.name != "." {
				story.Message = a.cannot(s) + " Whatever names a tag reads val-tags."
			}
			return story
		}}, everything)
	}
}

// adminTwin carries the fault of those who cannot make CVSROOT's twin under
// LockDir. Failing to lock history or val-tags is a warning, but this aborts.
func (a *attempt) adminTwin() {
	if a.locks.twin == nil || !a.writing && !a.Repo.Admin.Config.LogsCheckouts {
		return
	}
	stopped := a.Users.And(a.Place.Can(posixmodel.Search)).Minus(a.locks.inPlace)
	switch twin := a.Repo.Resolve(path.Join(a.Repo.LockDir.Path, cvsroot.Dir)); {
	case twin.IsDir():
		return
	case twin.Err != nil:
		stopped = stopped.Minus(a.locks.read)
	}
	a.carry(Fault{Cause: Cause{Rule: a.rule, Kind: LockElsewhere}, Users: stopped, Tell: func(s Scene) Story {
		s.Path = cvsroot.Dir
		story := whyNoLock(s, "#cvs.history.lock")
		story.Message = a.cannot(s)
		return story
	}}, everything)
}

// missingMembers returns the commands that put users in a file's group, if that
// is a role's group which they belong in; otherwise "".
func missingMembers(r *relation.R, a posixmodel.Attr, users access.Set) string {
	role, ok := groupRole(r, a.GID)
	if !ok || users.Empty() || !users.Within(r.Entitled(role)) || users.Meets(r.People.InGroup(a.GID)) {
		return ""
	}
	return joinGroup(r, users, a.GID)
}

// openOutside returns the command that lets users pass a directory that the
// policy has no say over.
func openOutside(r *relation.R, dir string, a posixmodel.Attr, users access.Set) string {
	if !path.IsAbs(dir) {
		return ""
	}
	class := map[posixmodel.Class]string{posixmodel.Owner: "u", posixmodel.Other: "o"}[r.People.Matches(a, posixmodel.Search, users)[0].Class]
	if class == "" {
		class = "g"
	}
	return "chmod " + class + "+x " + r.PathArg(dir)
}
