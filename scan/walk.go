package scan

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// Walk visits everything below the repository's top. It follows symbolic links
// on purpose, as CVS does, after all else and never round a loop. It fails only
// if ctx ends; other errors reach the visitors.
func (r *Repository) Walk(ctx context.Context, v Visitor, order Order) error {
	w := &linkWalk{repo: r, order: order, visits: map[string]int{}}
	top := &follower{walk: w, visitor: v, dir: tree.NewLinkedPath(r.Route.Path)}
	if r.LockDir.IsDir() && order != DirsOnly {
		top.mirror = r.LockDir.Path
	}
	r.walk(ctx, r.Route.Path, top, order)
	for len(w.pending) > 0 && ctx.Err() == nil {
		batch := w.pending
		w.pending = nil
		slices.SortStableFunc(batch, func(a, b pendingLink) int {
			if a.in == b.in {
				return strings.Compare(a.entry.Name, b.entry.Name)
			}
			return strings.Compare(a.path(), b.path())
		})
		for _, l := range batch {
			w.follow(ctx, l)
		}
	}
	return context.Cause(ctx)
}

// linkWalk holds back a walk's symbolic links, so that they are followed in an
// order that does not depend on timing.
type linkWalk struct {
	repo   *Repository
	order  Order
	visits map[string]int // how often each target has been walked

	mu      sync.Mutex
	pending []pendingLink
	links   int
}

type pendingLink struct {
	in    *follower
	entry Entry
}

func (l pendingLink) path() string { return tree.Join(l.in.dir.String(), l.entry.Name) }

// follower stands between a backend and a visitor, and adds links and mirrors.
type follower struct {
	walk    *linkWalk
	visitor Visitor
	dir     *tree.LinkedPath
	mirror  string   // dir's twin under LockDir; "" if it has none
	via     []string // the links that were followed to get here
}

func (f *follower) Visit(e *Entry) Visitor {
	if e.Link != nil && e.Err == nil {
		if f.walk.hold(f, e) {
			return nil
		}
		e.Err = errTooManyLinks
	}
	if e.Attr.Kind != posixmodel.Dir {
		f.visitor.Visit(e)
		return nil
	}
	if sub := f.enter(e, f.dir.Child(e.Name)); sub != nil {
		return sub
	}
	return nil
}

func (f *follower) Done(err error) { f.visitor.Done(err) }

// enter visits the directory e, which is really at dir.
func (f *follower) enter(e *Entry, dir *tree.LinkedPath) *follower {
	mirror := f.walk.repo.findMirror(f.mirror, e)
	if v := f.visitor.Visit(e); v != nil {
		return &follower{f.walk, v, dir, mirror, f.via}
	}
	return nil
}

// findMirror sets e.Mirror from the twin of e's parent, and returns its path if
// it is a directory.
func (r *Repository) findMirror(parent string, e *Entry) string {
	if parent == "" || e.Name == "Attic" || e.Name == "CVS" {
		return ""
	}
	at := tree.Join(parent, e.Name)
	twin, err := r.Lstat(at)
	if twin.Link != nil {
		route := r.Resolve(at)
		at, twin, err = route.Path, route.Entry, route.Err
	}
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) && e.Err == nil {
			e.Err = errors.New("its directory under LockDir: " + err.Error())
		}
		return ""
	}
	attr := twin.Attr
	e.Mirror = &attr
	if attr.Kind != posixmodel.Dir {
		return ""
	}
	return at
}

func (w *linkWalk) hold(in *follower, e *Entry) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.links++
	if w.links > maxLinks {
		return false
	}
	held := *e
	held.Name = strings.Clone(e.Name)
	w.pending = append(w.pending, pendingLink{in, held})
	return true
}

func (w *linkWalk) follow(ctx context.Context, l pendingLink) {
	defer l.in.visitor.Done(nil)
	via := append(slices.Clip(l.in.via), l.path())
	e := w.repo.through(l.entry, via)
	target := e.Link.Route.Path
	if e.Attr.Kind != posixmodel.Dir {
		l.in.visitor.Visit(&e)
		return
	}
	w.visits[target]++
	if w.visits[target] > maxLinksToOneDir {
		l.entry.Err = errTooManyLinks
		l.in.visitor.Visit(&l.entry)
		return
	}
	if sub := l.in.enter(&e, tree.NewLinkedPath(target)); sub != nil {
		sub.via = via
		w.repo.walk(ctx, target, sub, w.order)
	}
}

// through returns the entry that a link stands for. via holds the paths of the
// links followed so far, this one last. A link to a directory above any of
// them, or above the repository, is a loop.
func (r *Repository) through(link Entry, via []string) Entry {
	route := r.Resolve(via[len(via)-1])
	link.Link = &Link{Target: link.Link.Target, Attr: link.Attr, Route: route}
	if route.Err != nil {
		if !route.Missing() {
			link.Err = route.Err
		}
		return link
	}
	if tree.Within(r.Route.Path, route.Path) ||
		slices.ContainsFunc(via, func(l string) bool { return tree.Within(l, route.Path) }) {
		return link
	}
	e := route.Entry
	e.Name, e.Link = link.Name, link.Link
	e.Link.Followed = true
	return e
}

// Trace returns the entries that a walk would give for each component of a path
// inside the repository. If one is missing it returns those before it.
func (r *Repository) Trace(rel string) ([]Entry, error) {
	var entries []Entry
	var via []string
	dir, mirror := r.Route.Path, ""
	if r.LockDir.IsDir() {
		mirror = r.LockDir.Path
	}
	for _, name := range tree.Components(path.Clean("/" + rel)) {
		dir = tree.Join(dir, name)
		e, err := r.Lstat(dir)
		if err != nil {
			return entries, err
		}
		if e.Link != nil {
			via = append(via, dir)
			e = r.through(e, via)
			if !e.Link.Followed {
				return append(entries, e), fs.ErrNotExist
			}
			dir = e.Link.Route.Path
		}
		if e.Attr.Kind == posixmodel.Dir {
			mirror = r.findMirror(mirror, &e)
		}
		entries = append(entries, e)
	}
	return entries, nil
}
