package rules

import (
	"path"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

// The kinds of fault that come from locking.
const (
	// lockInPlace: with no LockDir, the directory itself cannot be written.
	lockInPlace fault.Kind = "lock"
	// lockElsewhere: a directory under LockDir is to blame, not this one.
	lockElsewhere fault.Kind = "LockDir"
)

// lockFaults returns the faults of those among users who cannot make a lock for
// this directory.
func lockFaults(
	n *engine.Node, users access.Set, writing bool, lock string, message fault.Phrase,
) (faults []fault.Entry) {
	users = users.Minus(n.Lockers(writing))
	if here := users.And(n.Locks.InPlace); !here.Empty() {
		f := n.Fault(lockInPlace, here)
		f.Text = &fault.Text{
			Message: message,
			Because: fault.Say("%s; CVS locks by writing in the directory", denial(writeSearch)),
			CVSError: fault.Say("failed to create lock directory for `%s' (%s/%s): Permission denied",
				fault.BlamedAbsolute, fault.BlamedAbsolute, fault.Name(lock)),
		}
		f.Mend = mendOfLockInPlace(n, here)
		faults = append(faults, f)
	}
	if elsewhere := users.Minus(n.Locks.InPlace); !elsewhere.Empty() {
		f := lockDirFault(n, elsewhere, fault.Lock{Name: lock}, message)
		if n.Locks.Twin != nil {
			f.Mend.Membership = missingMembers(n.Relation, n.Locks.Twin.Attr, elsewhere)
		} else if n.Relation.Evidence.LockDir.IsDir() {
			f.Mend.Membership = missingMembers(n.Relation, n.Relation.Evidence.LockDir.Entry.Attr, elsewhere)
		}
		faults = append(faults, f)
	}
	return faults
}

func mendOfLockInPlace(n *engine.Node, users access.Set) fault.Mend {
	switch {
	case users.Within(n.Intended.MayWrite):
		return fault.Mend{Membership: missingMembers(n.Relation, n.Attr, users)}
	case n.Relation.Evidence.Admin.Config.LockDir.Line == 0:
		return fault.Mend{Way: fault.ByHand, Advice: fault.SetLockDir, Common: true}
	}
	advice := fault.Say("let every user read CVSROOT/config, which tells CVS where LockDir is")
	return fault.Mend{Way: fault.ByHand, Advice: advice, Common: true}
}

// lockDirFault is the fault of those whom LockDir keeps from making a lock.
func lockDirFault(n *engine.Node, users access.Set, lock fault.Lock, message fault.Phrase) fault.Entry {
	f := n.Fault(lockElsewhere, users)
	f.Module, f.Mend.Way = "", fault.ByLockDir
	f.Text = &fault.Text{
		Message:  message,
		Because:  fault.Say("%s", fault.LockRefusal(lock)),
		CVSError: fault.Say("%s", fault.LockError(lock)),
	}
	ev := n.Relation.Evidence
	if ev.LockDir.IsDir() {
		return f
	}
	setting := ev.Admin.Config.LockDir
	f.Text.Because = fault.Say(`CVSROOT/config line %s sets LockDir to "%s", which is not a directory`,
		fault.Number(setting.Line), fault.Name(setting.Path))
	f.Text.CVSError = fault.Say("cannot stat %s: No such file or directory", fault.Name(setting.Path))
	if hidden := cvsroot.Invisible(setting.Path); hidden != "" {
		f.Text.Because = fault.Say("%s; the path %s", f.Text.Because, fault.Literal(hidden))
	}
	if setting.Path != cvsroot.Visible(setting.Path) || !path.IsAbs(setting.Path) {
		f.Mend.Advice = fault.Say(
			"retype line %s of CVSROOT/config with an absolute path and nothing else", fault.Number(setting.Line),
		)
		f.Mend.Common = true
	}
	return f
}
