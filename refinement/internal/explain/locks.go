package explain

import (
	"cmp"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan"
)

// twin returns the path of a directory's twin under LockDir, and the route to it.
func (f Finding) twin(rel string) (string, scan.Route) {
	twin := path.Join(f.Relation.Evidence.LockDir.Path, rel)
	return twin, f.Tree.Resolve(twin)
}

// lockRefusal finds the directory on the way to a lock that
// stops the first account at fault.
func (f Finding) lockRefusal(l fault.Lock) fault.Text {
	const writeSearch = posixmodel.Write | posixmodel.Search
	r := f.Relation
	locked := cmp.Or(l.Dir, f.Blamed)
	twin := fault.Name(path.Join(r.Evidence.Admin.Config.LockDir.Path, locked))
	route := f.Tree.Resolve(string(twin))
	user := access.Of(f.Users.First())
	_, stops := r.People.Follow(route)
	for _, stop := range stops {
		a := stop.Access.Attr
		if stop.Path != route.Path && a.Kind == posixmodel.Dir && !user.Within(stop.Access.Rights[posixmodel.Search]) {
			return fault.Text{
				Because:  fault.Say("%s", fault.Decision{Path: stop.Path, Attr: a, Want: posixmodel.Search, Users: user}),
				CVSError: fault.Say("cannot stat directory %s: Permission denied", twin),
			}
		}
	}
	a := route.Entry.Attr
	text := fault.Text{Because: fault.Say("%s", fault.Decision{Path: route.Path, Attr: a, Want: writeSearch, Users: user})}
	switch {
	case a.Kind != posixmodel.Dir:
		text.Because = fault.Say("%s is %s", fault.Path(route.Path), fault.Listing(a))
		text.CVSError = fault.Say("%s is not a directory", fault.Name(route.Path))
	case route.Err != nil:
		text.CVSError = fault.Say("cannot make directory %s: Permission denied", twin)
	case user.Within(r.People.Rights(a)[writeSearch]):
		text.CVSError = fault.Say("cannot open directory %s", twin)
	default:
		text.CVSError = fault.Say("failed to create lock directory for `%s' (%s/%s): Permission denied",
			fault.Name(r.Evidence.Abs(locked)), twin, fault.Name(l.Name))
	}
	return text
}
