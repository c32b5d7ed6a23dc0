package rules

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

// attempt follows a checkout, or a commit or tag, to one entry. CVS needs much
// the same for both, and never runs chmod to get it.
type attempt struct {
	n       *engine.Node
	writing bool
	left    access.Set // those who should succeed here, and have not yet failed
	verdict engine.Verdict
}

// obstacle is a permission that CVS needs, and what shows when it is lacking.
type obstacle struct {
	kind     fault.Kind
	want     posixmodel.Perm
	cvsError fault.Phrase
	effect   fault.Literal // follows the message
}

var cannotOpenDir = fault.Say("cannot open directory %s: Permission denied", fault.BlamedAbsolute)

// The obstacles at a directory.
var (
	impassable = obstacle{kind: "pass", want: posixmodel.Search, cvsError: cannotOpenDir}
	unlistable = obstacle{"list", posixmodel.Read, cannotOpenDir, " CVS skips the directory and still exits 0."}
	unwritable = obstacle{
		kind: "write", want: writeSearch,
		cvsError: fault.Say("could not open lock file `%s/,FILE,': Permission denied", fault.BlamedAbsolute),
	}
	atticUnlistable = obstacle{"attic", posixmodel.Read, cannotOpenDir, " Checkouts by tag or date abort."}
	atticUnwritable = obstacle{
		"attic", writeSearch, fault.Say("cannot rename ... to %s/...: Permission denied", fault.BlamedAbsolute),
		" Removing a file moves it to Attic.",
	}
	unreadableFile = obstacle{
		"file", posixmodel.Read, fault.Say("nothing known about `%s'", fault.BlamedWorking),
		" CVS leaves out what it cannot read, and still exits 0.",
	}
)

// tryCVS returns the faults of those who should be able to check the entry out,
// or to commit it, and cannot.
func tryCVS(n *engine.Node, inherited []fault.Entry, writing bool) engine.Verdict {
	a := &attempt{n: n, writing: writing, left: n.Intended.MustRead}
	if writing {
		a.left = n.Intended.MustWrite
	}
	if n.Intended.AdminFile() == cvsroot.ValTagsFile && !n.Dangling() {
		a.left = nil
		a.noteForRepair("administration", n.Relation.Users, posixmodel.Read)
	}
	if n.HoldsWatches() {
		a.watches(inherited)
		return a.verdict
	}
	if isVersioned := n.Class == engine.Versioned && !n.Dangling(); !n.IsDir() && !isVersioned {
		return a.verdict
	}
	if !n.AllObstacles() {
		a.stoppedAbove(inherited)
	}
	if n.IsDir() {
		a.directory()
	} else {
		a.file()
	}
	return a.verdict
}

// stoppedAbove reports those whom something on the way here has already stopped.
func (a *attempt) stoppedAbove(inherited []fault.Entry) {
	onTheWay := a.blockedRoute(a.n.Intended.MustPass, a.message())
	if a.n.Parent == nil {
		onTheWay = slices.Concat(onTheWay, a.blockedAdmin(), a.blockedAdminTwin())
	}
	for _, f := range onTheWay {
		a.verdict.PassDown(f, engine.Everything)
	}
	for _, f := range append(inherited, onTheWay...) {
		a.left = a.verdict.AddFor(f, a.left)
	}
}

var (
	cannotCommit   = fault.Say("%s may write %s, but cannot commit or tag.", fault.Who, fault.These)
	cannotCheckOut = fault.Say(
		"%s may read %s, but cannot check %s out.", fault.Who, fault.These, fault.Plural{One: "it", Many: "them"},
	)
)

func (a *attempt) message() fault.Phrase {
	if a.writing {
		return cannotCommit
	}
	return cannotCheckOut
}

// fail reports f for those left whom it stops, and passes it down.
func (a *attempt) fail(f fault.Entry, scope engine.Scope) {
	rest := a.verdict.AddFor(f, a.left)
	if !a.n.AllObstacles() {
		a.left = rest
		a.verdict.PassDown(f, scope)
	}
}

// lacking returns those of users who reach the entry and lack want on it.
func (a *attempt) lacking(users access.Set, want posixmodel.Perm) access.Set {
	return users.And(a.n.Access.Arrive).Minus(a.n.Access.Rights[want])
}

// meet fails those of users whom the obstacle stops.
func (a *attempt) meet(o obstacle, users access.Set, scope engine.Scope) {
	users = a.lacking(users, o.want)
	if users.Empty() {
		return
	}
	f := a.n.Fault(o.kind, users)
	f.Text = &fault.Text{Message: fault.Say("%s%s", a.message(), o.effect), Because: denial(o.want), CVSError: o.cvsError}
	f.Mend.Membership = missingMembers(a.n.Relation, a.n.Attr, users)
	a.fail(f, scope)
}

// noteForRepair adds a hidden fault that harms only what lies below or beside
// the entry.
func (a *attempt) noteForRepair(kind fault.Kind, users access.Set, want posixmodel.Perm) {
	f := a.n.Fault(kind, a.lacking(users, want).Minus(a.left))
	f.Hidden = true
	a.verdict.AddFor(f, f.Users)
}

func (a *attempt) directory() {
	n := a.n
	pass := impassable
	if n.Parent == nil {
		pass.cvsError = fault.Say("%s/CVSROOT: Permission denied", fault.BlamedAbsolute)
	} else if a.left.Within(n.Access.Rights[posixmodel.Search]) { // only those who pass through are stopped
		pass.cvsError = fault.Say("cannot find module `...' - ignored")
	}
	a.noteForRepair(pass.kind, n.Intended.MustPass, pass.want)
	a.meet(pass, n.Intended.MustPass, engine.Everything)
	switch {
	case n.Class == engine.Attic && a.writing:
		a.meet(obstacle{kind: unlistable.kind, want: posixmodel.Read, cvsError: cannotOpenDir}, a.left, engine.ItsFiles)
		a.meet(atticUnwritable, a.left, engine.ItsFiles)
	case n.Class == engine.Attic:
		a.meet(atticUnlistable, a.left, engine.ItsFiles)
	default:
		a.ordinaryDirectory()
	}
	if a.writing {
		a.noteStickyForRepair()
	}
}

func (a *attempt) ordinaryDirectory() {
	n := a.n
	if n.Intended.Path == cvsroot.Dir {
		a.noteForRepair(unlistable.kind, n.Relation.Users, posixmodel.Read|posixmodel.Search)
	}
	a.meet(unlistable, a.left, engine.SameModule)
	if a.writing {
		a.meet(unwritable, a.left, engine.ItsFiles)
	}
	for _, f := range lockFaults(n, a.left.And(n.Access.Arrive), a.writing, "#cvs.lock", a.message()) {
		a.fail(f, engine.ItsFiles)
	}
}

// noteStickyForRepair notes that in a sticky directory whoever commits a file
// first locks the others out of it.
func (a *attempt) noteStickyForRepair() {
	n, intended := a.n, a.n.Intended
	if n.Attr.Mode&posixmodel.Sticky == 0 || !intended.MayWrite.Within(intended.WriteAllBelow) ||
		intended.MustWrite.Len() < 2 {
		return
	}
	f := n.Fault("sticky", intended.MustWrite.Minus(n.Relation.People.WithUID(n.Attr.UID)))
	f.Hidden = true
	a.verdict.AddFor(f, f.Users)
}

func (a *attempt) file() {
	n, unreadable := a.n, unreadableFile
	if a.writing {
		unreadable.effect = ""
	}
	a.meet(unreadable, a.left, engine.ItsFiles)
	if !a.writing || n.Link != nil { // CVS follows a link, and renames beside its target
		return
	}
	stuck := a.left.Minus(n.Relation.People.Deleters(n.Parent.Attr, n.Attr))
	if stuck.Empty() {
		return
	}
	f := n.Fault("sticky", stuck)
	f.Text = &fault.Text{
		Message:  a.message(),
		Because:  fault.Say("%s: in a sticky directory only a file's owner can replace it", fault.BlamedListing),
		CVSError: fault.Say("cannot rename file ,FILE, to FILE,v: Operation not permitted"),
	}
	blamed := n
	if n.Attr.Flags == 0 {
		blamed, f.Origin = n.Parent, n.Parent.Depth
	} else {
		f.Kind = "flags"
	}
	if blamed.Attr.Flags&^posixmodel.MountPoint != 0 {
		f.Text.Because = fault.Say("%s is immutable or append-only", fault.Blamed)
		f.Mend = fault.Advise("clear the flags of %s (chattr -ia), unless they are there to freeze it", fault.BlamedOnHost)
	}
	a.fail(f, engine.ItsFiles)
}
