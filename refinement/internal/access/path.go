package access

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/scan"
)

// PathAccess is one path as every account sees it.
type PathAccess struct {
	Attr   posixmodel.Attr
	Rights *Rights

	// What an account can do with any POSIX call, chmod of its own files
	// included. Read and Write are the paper's has_r_access and has_w_access,
	// widened to all that really works.
	Reach   Set // look the path up
	Enter   Set // search it, if it is a directory
	Read    Set // read it or list it
	Modify  Set // write the file itself, or add to the directory
	Replace Set // rename it away, or something on the way to it
	Write   Set // Modify or Replace

	// Arrive is who can look the path up as CVS does: by the links in it, and
	// with no chmod.
	Arrive Set
}

// Can returns the accounts to which a call that needs want would be granted as
// things stand.
func (at *PathAccess) Can(want posixmodel.Perm) Set { return at.Arrive.And(at.Rights[want]) }

// Step returns the access to an entry in dir; a nil dir is above "/".
func (p *Population) Step(dir *PathAccess, a posixmodel.Attr) *PathAccess {
	at := &PathAccess{Attr: a, Rights: p.Rights(a), Reach: p.All, Arrive: p.All}
	if dir != nil {
		at.Reach, at.Arrive = dir.Enter, dir.Can(posixmodel.Search)
		at.Replace = dir.Replace.Or(p.Removers(dir, a))
	}
	owner := p.accountsWhere(func(uid posixmodel.UID) bool { return posixmodel.MayChmod(uid, a) }, a.UID)
	able := func(want posixmodel.Perm) Set { return at.Reach.And(at.Rights[want].Or(owner)) }
	switch a.Kind {
	case posixmodel.Symlink:
	case posixmodel.Dir:
		at.Read, at.Enter = able(posixmodel.Read), able(posixmodel.Search)
		at.Modify = able(posixmodel.Write | posixmodel.Search)
	default:
		at.Read, at.Modify = able(posixmodel.Read), able(posixmodel.Write)
	}
	at.Write = at.Modify.Or(at.Replace)
	return at
}

// Removers returns who can rename an entry out of dir itself.
func (p *Population) Removers(dir *PathAccess, entry posixmodel.Attr) Set {
	return dir.Modify.And(p.Deleters(dir.Attr, entry))
}

// Deleters returns whom the sticky bit and the flags let remove an entry.
func (p *Population) Deleters(dir, entry posixmodel.Attr) Set {
	return p.accountsWhere(
		func(uid posixmodel.UID) bool { return posixmodel.MayDelete(uid, dir, entry) }, dir.UID, entry.UID,
	)
}

// Stop is a step of a route with the access to it, and to the directory above.
type Stop struct {
	Path        string
	Access, Dir *PathAccess
}

// Follow returns the access to the end of a route, and its stops. Whoever can
// replace any stop can replace the end, and CVS must pass them all; but reading
// needs only the end's real path. If the route is missing its last component,
// it is the access to an entry yet to be made.
func (p *Population) Follow(r scan.Route) (*PathAccess, []Stop) {
	byPath := make(map[string]*PathAccess, len(r.Steps))
	stops := make([]Stop, len(r.Steps))
	arrive, replace := p.All, Set(nil)
	for i, step := range r.Steps {
		dir := byPath[path.Dir(step.Path)]
		at := p.Step(dir, step.Attr)
		byPath[step.Path], stops[i] = at, Stop{step.Path, at, dir}
		arrive, replace = arrive.And(at.Arrive), replace.Or(at.Replace)
	}
	end := PathAccess{Rights: new(Rights)}
	if last := byPath[r.Path]; last != nil && r.Err == nil {
		end = *last
	} else if last != nil && last.Attr.Kind == posixmodel.Dir {
		end.Modify = last.Modify
	}
	end.Arrive, end.Replace, end.Write = arrive, replace, end.Modify.Or(replace)
	return &end, stops
}

// RunsSetID reports whether running a file gives its owner's or group's ids.
// Without the group's execute bit, setgid has no such effect.
func RunsSetID(a posixmodel.Attr) bool {
	setgid := a.Mode&posixmodel.Setgid != 0 && a.Mode.Group()&posixmodel.Search != 0
	return a.Kind == posixmodel.File && (a.Mode&posixmodel.Setuid != 0 || setgid)
}
