package access

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/scan"
)

// Place is one path as every account sees it.
type Place struct {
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
func (pl *Place) Can(want posixmodel.Perm) Set { return pl.Arrive.And(pl.Rights[want]) }

// Step returns the place of an entry in dir; a nil dir is above "/".
func (p *Population) Step(dir *Place, a posixmodel.Attr) *Place {
	pl := &Place{Attr: a, Rights: p.Rights(a), Reach: p.All, Arrive: p.All}
	if dir != nil {
		pl.Reach, pl.Arrive = dir.Enter, dir.Can(posixmodel.Search)
		pl.Replace = dir.Replace.Or(p.Removers(dir, a))
	}
	owner := p.accountsWhere(func(uid posixmodel.UID) bool { return posixmodel.MayChmod(uid, a) }, a.UID)
	able := func(want posixmodel.Perm) Set { return pl.Reach.And(pl.Rights[want].Or(owner)) }
	switch a.Kind {
	case posixmodel.Symlink:
	case posixmodel.Dir:
		pl.Read, pl.Modify, pl.Enter = able(posixmodel.Read), able(posixmodel.Write|posixmodel.Search), able(posixmodel.Search)
	default:
		pl.Read, pl.Modify = able(posixmodel.Read), able(posixmodel.Write)
	}
	pl.Write = pl.Modify.Or(pl.Replace)
	return pl
}

// Removers returns who can rename an entry out of dir itself.
func (p *Population) Removers(dir *Place, entry posixmodel.Attr) Set {
	return dir.Modify.And(p.Deleters(dir.Attr, entry))
}

// Deleters returns whom the sticky bit and the flags let remove an entry.
func (p *Population) Deleters(dir, entry posixmodel.Attr) Set {
	return p.accountsWhere(func(uid posixmodel.UID) bool { return posixmodel.MayDelete(uid, dir, entry) }, dir.UID, entry.UID)
}

// Stop is a step of a route with its place, and that of the directory above.
type Stop struct {
	Path       string
	Place, Dir *Place
}

// Follow returns the place where a route ends, and its stops. Whoever can
// replace any stop can replace the end, and CVS must pass them all; but reading
// needs only the end's real path. If the route is missing its last component,
// the place is that of an entry yet to be made.
func (p *Population) Follow(r scan.Route) (*Place, []Stop) {
	places := make(map[string]*Place, len(r.Steps))
	stops := make([]Stop, len(r.Steps))
	arrive, replace := p.All, Set(nil)
	for i, step := range r.Steps {
		dir := places[path.Dir(step.Path)]
		pl := p.Step(dir, step.Attr)
		places[step.Path], stops[i] = pl, Stop{step.Path, pl, dir}
		arrive, replace = arrive.And(pl.Arrive), replace.Or(pl.Replace)
	}
	end := Place{Rights: new(Rights)}
	if last := places[r.Path]; last != nil && r.Err == nil {
		end = *last
	} else if last != nil && last.Attr.Kind == posixmodel.Dir {
		end.Modify = last.Modify
	}
	end.Arrive, end.Replace, end.Write = arrive, replace, end.Modify.Or(replace)
	return &end, stops
}
