package rules

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

// blockedRoute returns the faults of the directories on the way to the top, or
// to a link's target.
func (a *attempt) blockedRoute(users access.Set, message fault.Phrase) (faults []fault.Entry) {
	n, ev := a.n, a.n.Relation.Evidence
	for _, stop := range n.Stops {
		if stop.Dir == nil {
			continue
		}
		stopped := stop.Dir.Arrive.Minus(stop.Dir.Rights[posixmodel.Search]).And(users)
		if n.Parent != nil {
			stopped = stopped.And(n.Parent.Access.Can(posixmodel.Search))
		}
		if stopped.Empty() {
			continue
		}
		dir := ev.Rel(path.Dir(stop.Path))
		f := fault.Entry{Cause: fault.Cause{Kind: "route", Path: dir}, Users: stopped, Text: &fault.Text{
			Message:  message,
			Because:  denialAt(dir, stop.Dir.Attr, posixmodel.Search, nil),
			CVSError: fault.Say("%s: Permission denied", fault.Name(ev.Abs(cvsroot.Dir))),
		}}
		if path.IsAbs(dir) {
			f.Mend = fault.Advise(
				"let these accounts search %s (chmod +x for their class), if that opens nothing else in it", fault.HostPath(dir),
			)
		}
		faults = append(faults, f)
	}
	return faults
}

// adminNeeds are what every command needs in CVSROOT, whichever module it is for.
var adminNeeds = []struct {
	name, cvsError string
	want           posixmodel.Perm
	effect         fault.Literal
}{
	{".", "%s: Permission denied", posixmodel.Read | posixmodel.Search, " Every command reads CVSROOT."},
	{cvsroot.ValTagsFile, "cannot read %s: Permission denied", posixmodel.Read, " Whatever names a tag reads val-tags."},
}

// blockedAdmin returns the faults of those who lack one of adminNeeds.
func (a *attempt) blockedAdmin() (faults []fault.Entry) {
	r := a.n.Relation
	for _, need := range adminNeeds {
		route := r.Evidence.AdminFile(need.name)
		if route.Err != nil {
			continue
		}
		end, _ := r.People.Follow(route)
		// Those who cannot even pass the top are stopped by that.
		stopped := r.Users.And(a.n.Access.Can(posixmodel.Search)).Minus(end.Can(need.want))
		if need.name != "." {
			stopped = stopped.And(end.Arrive)
		}
		at := adminPath(need.name)
		faults = append(faults, fault.Entry{
			Cause: fault.Cause{Kind: "administration", Path: at}, Users: stopped,
			Mend: fault.Mend{Membership: missingMembers(r, end.Attr, stopped)},
			Text: &fault.Text{
				Message:  fault.Say("%s%s", a.message(), need.effect),
				Because:  denialAt(at, end.Attr, need.want, nil),
				CVSError: fault.Say(need.cvsError, fault.Name(r.Evidence.Abs(at))),
			},
		})
	}
	return faults
}

// blockedAdminTwin returns the fault of those who cannot make CVSROOT's twin
// under LockDir. Failing to lock history or val-tags is a warning, but this aborts.
func (a *attempt) blockedAdminTwin() []fault.Entry {
	n, r := a.n, a.n.Relation
	if n.Locks.Twin == nil || !a.writing && !r.Evidence.Admin.Config.LogsCheckouts {
		return nil
	}
	stopped := r.Users.And(n.Access.Can(posixmodel.Search)).Minus(n.Locks.InPlace)
	switch twin := r.Evidence.AdminTwin(); {
	case twin.IsDir():
		return nil
	case twin.Err != nil:
		stopped = stopped.Minus(n.Locks.Read)
	}
	f := lockDirFault(n, stopped, fault.Lock{Dir: cvsroot.Dir, Name: "#cvs.history.lock"}, a.message())
	f.Mend.Membership = missingMembers(r, n.Twin, stopped)
	return []fault.Entry{f}
}
