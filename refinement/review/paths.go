package review

import (
	"cmp"
	"context"
	"path"
	"slices"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/scan"
)

// mostPaths is the most paths that a holding names.
const mostPaths = 10

// pathSearch finds what one uid owns or has an ACL entry on. The engine cannot say, since it sets
// aside the owners who make no difference.
type pathSearch struct {
	relation *binding.Relation
	uid      posixmodel.UID
	mu       sync.Mutex
	found    map[pathGroup]*Holding
	traits   map[pathGroup]traits
}

// traits are what some path of a group has.
type traits uint8

const (
	inDefault traits = 1 << iota
	// denies is an entry that gives less than "other" has.
	denies
	hardLinked
)

// pathGroup is the paths that one command deals with.
type pathGroup struct {
	kind HoldingKind
	// within is the top directory, or what a link leads to. It is "" for the one path in alone.
	within, alone string
}

func findPaths(ctx context.Context, repo *scan.Repository, r *binding.Relation, uid posixmodel.UID) ([]Holding, error) {
	s := &pathSearch{relation: r, uid: uid, found: map[pathGroup]*Holding{}, traits: map[pathGroup]traits{}}
	ev := r.Evidence
	outside := map[string]bool{}
	for _, route := range ev.Surroundings() {
		for _, step := range route.Steps {
			if rel := ev.Rel(step.Path); (path.IsAbs(rel) || rel == ".") && !outside[rel] {
				outside[rel] = true
				s.take(pathGroup{alone: rel}, rel, step.Attr, 1)
			}
		}
	}
	err := repo.Walk(ctx, &pathVisitor{search: s, dir: "."}, scan.Parallel)
	if locks := ev.Rel(ev.LockDir.Path); err == nil && path.IsAbs(locks) {
		err = repo.WalkLocks(ctx, &pathVisitor{search: s, dir: locks, within: locks}, scan.Parallel)
	}
	var all []Holding
	for group, h := range s.found {
		all = append(all, s.withCommand(group, *h))
	}
	slices.SortFunc(all, func(a, b Holding) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	return all, err
}

type pathVisitor struct {
	search      *pathSearch
	dir, within string
}

func (v *pathVisitor) Visit(e *scan.Entry) scan.Visitor {
	if e.Transient() || e.FilerSnapshots() {
		return nil
	}
	isDir := e.Attr.Kind == posixmodel.Dir
	if !isDir && e.Attr.UID != v.search.uid && !e.Attr.HasACL() {
		return nil
	}
	rel := path.Join(v.dir, e.Name)
	within := cmp.Or(v.within, rel)
	if e.Link != nil && e.Link.Followed {
		rel = v.search.relation.Evidence.Rel(e.Link.Route.Path)
		within = rel
	}
	v.search.take(pathGroup{within: within}, rel, e.Attr, e.Links)
	if !isDir {
		return nil
	}
	return &pathVisitor{v.search, rel, within}
}

func (*pathVisitor) Done(error) {} // the review says that it is incomplete

func (s *pathSearch) take(group pathGroup, rel string, a posixmodel.Attr, links int) {
	group.kind = HoldsPaths
	if a.UID == s.uid && a.Kind == posixmodel.File && links > 1 {
		s.add(group, rel, hardLinked)
	} else if a.UID == s.uid {
		s.add(group, rel, 0)
	}
	var found traits
	isNamed, own := false, a.ACL.Entries()
	for i, e := range append(own, a.Default.Entries()...) {
		if e.Class != posixmodel.NamedUser || posixmodel.UID(e.ID) != s.uid {
			continue
		}
		isNamed = true
		if i >= len(own) {
			found |= inDefault
		} else if a.Mode.Other()&^(e.Perm&a.Mode.Group()) != 0 {
			found |= denies
		}
	}
	group.kind = HoldsACL
	if isNamed {
		s.add(group, rel, found)
	}
}

func (s *pathSearch) add(group pathGroup, rel string, found traits) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.found[group]
	if h == nil {
		h = &Holding{Kind: group.kind, Name: rel}
		s.found[group] = h
	}
	h.Count, h.Name = h.Count+1, evidence.CommonRoot(h.Name, rel)
	s.traits[group] |= found
	at, _ := slices.BinarySearch(h.Paths, rel)
	h.Paths = slices.Insert(h.Paths, at, rel)
	h.Paths = h.Paths[:min(len(h.Paths), mostPaths)]
}

func (s *pathSearch) withCommand(group pathGroup, h Holding) Holding {
	r := s.relation
	heir := posixmodel.Root
	if uid := r.CvsPerm2UID(r.At(h.Name).Module.Write); r.RoleAccounts() && uid != s.uid {
		heir = uid
	}
	switch {
	case s.traits[group]&denies != 0:
		h.Advice = `leave it while the account exists: it takes away some of what "other" has`
	case s.traits[group]&hardLinked != 0:
		h.Advice = "some of these files have other names too: mend hard_link, as check says, and ask again"
	case h.Kind == HoldsACL:
		h.Command = remedy.RemoveEntries(r.Evidence, s.uid, h.Name, h.Count > 1, s.traits[group]&inDefault != 0)
	case path.IsAbs(group.alone):
		h.Advice = "CVS depends on this path: give it another owner, or move what CVS needs out of it"
	default:
		h.Command = remedy.HandOver(r.Evidence, s.uid, heir, h.Name)
	}
	return h
}
