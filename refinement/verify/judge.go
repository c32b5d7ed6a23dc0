package verify

import (
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan"
)

// violation is a fault of one of the four access rules at a path of the model.
type violation struct {
	fault.Entry
	path  string
	isDir bool
	// blamed is the path whose attributes cause it, and attr those.
	blamed string
	attr   posixmodel.Attr
	twin   string // for a fault under LockDir, the deepest twin that exists
}

// noteKnownFaults notes the faults of the starting state, which are check's to report.
func (s *sandbox) noteKnownFaults() {
	s.known = nil
	known := map[fault.Cause]access.Set{}
	for _, v := range s.violations(s.start) {
		known[v.Cause] = known[v.Cause].Or(v.Users)
	}
	s.known = known
}

// violations judges a state with the audit's own rules.
func (s *sandbox) violations(fs *posixmodel.FS) (found []violation) {
	attrs := map[string]posixmodel.Attr{}
	var below []string
	dir := path.Join(modelRoot, s.dir)
	fs.Each(func(name string, a posixmodel.Attr, _ []byte) {
		attrs[name] = a
		if strings.HasPrefix(name, dir+"/") {
			below = append(below, name[len(modelRoot)+1:])
		}
	})
	nodes := map[string]*engine.Node{".": s.chain[0]}
	judge := func(rel string, e scan.Entry) {
		parent := nodes[path.Dir(rel)]
		if !parent.Descends() {
			nodes[rel] = parent
			return
		}
		e.Mirror = nil
		if twin, ok := attrs[modelLocks+"/"+rel]; ok && e.Attr.Kind == posixmodel.Dir {
			e.Mirror = &twin
		}
		key := entryKey{parent, parent.Intended.Child(e.Name), engine.FactsOf(&e, s.repo.Time)}
		n := s.nodes.Get(key, func() *engine.Node { return parent.Child(key.intended, key.facts, e.Link, nil) })
		nodes[rel] = n
		for _, f := range n.Faults {
			f.Users = f.Users.Minus(s.known[f.Cause])
			if !f.Reported() || f.Users.Empty() || !slices.Contains(judged, f.Rule) {
				continue
			}
			v := violation{Entry: f, path: rel, isDir: n.IsDir(), blamed: rel}
			for nodes[v.blamed].Depth > f.Origin {
				v.blamed = path.Dir(v.blamed)
			}
			v.attr = nodes[v.blamed].Attr
			if f.Mend.Way == fault.ByLockDir {
				for v.twin = v.blamed; !nodes[v.twin].HasTwin && v.twin != "."; {
					v.twin = path.Dir(v.twin)
				}
				v.attr = nodes[v.twin].Twin
			}
			found = append(found, v)
		}
	}
	rel := "."
	for _, e := range s.entries {
		rel = path.Join(rel, e.Name)
		if rel == s.dir && e.Link == nil {
			e.Attr = attrs[dir]
		}
		judge(rel, e)
	}
	for _, rel := range below {
		judge(rel, scan.Entry{Name: path.Base(rel), Attr: attrs[modelRoot+"/"+rel]})
	}
	return found
}
