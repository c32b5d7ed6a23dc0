package verify

import (
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// violation is a fault of one of the four access rules at a path of the model.
type violation struct {
	rules.Fault
	path  string
	isDir bool
	// blamed is the path whose attributes cause it, and attr those.
	blamed string
	attr   posixmodel.Attr
	twin   string // for a fault under LockDir, the deepest twin that exists
}

// rebase notes the faults of the starting state, which are check's to report.
func (s *scene) rebase() {
	s.known = nil
	known := map[rules.Cause]access.Set{}
	for _, v := range s.violations(s.start) {
		known[v.Cause] = known[v.Cause].Or(v.Users)
	}
	s.known = known
}

// violations judges a state with the audit's own rules.
func (s *scene) violations(fs *posixmodel.FS) (found []violation) {
	attrs := map[string]posixmodel.Attr{}
	var below []string
	dir := path.Join(modelRoot, s.dir)
	fs.Each(func(name string, a posixmodel.Attr, _ []byte) {
		if attrs[name] = a; strings.HasPrefix(name, dir+"/") {
			below = append(below, name[len(modelRoot)+1:])
		}
	})
	nodes := map[string]*rules.Node{".": s.chain[0]}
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
		key := entryKey{parent, parent.Area.Child(e.Name), rules.FactsOf(&e, s.Repo.Time)}
		n := s.nodes.Get(key, func() *rules.Node { return parent.Child(key.area, key.facts, e.Link, nil) })
		nodes[rel] = n
		for _, f := range n.Faults {
			if f.Users = f.Users.Minus(s.known[f.Cause]); f.Silent || f.Waiver != nil || f.Users.Empty() || !slices.Contains(judged, f.Rule) {
				continue
			}
			v := violation{Fault: f, path: rel, isDir: n.IsDir(), blamed: rel}
			for nodes[v.blamed].Depth > f.Origin {
				v.blamed = path.Dir(v.blamed)
			}
			if v.attr = nodes[v.blamed].Attr; f.Kind == rules.LockElsewhere {
				for v.twin = v.blamed; !nodes[v.twin].HasMirror && v.twin != "."; {
					v.twin = path.Dir(v.twin)
				}
				v.attr = nodes[v.twin].Mirror
			}
			found = append(found, v)
		}
	}
	rel := "."
	for _, e := range s.entries {
		if rel = path.Join(rel, e.Name); rel == s.dir && e.Link == nil {
			e.Attr = attrs[dir]
		}
		judge(rel, e)
	}
	for _, rel := range below {
		judge(rel, scan.Entry{Name: path.Base(rel), Attr: attrs[modelRoot+"/"+rel]})
	}
	return found
}
