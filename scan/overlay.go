package scan

import (
	"context"
	"path"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// With returns a model of the repository in which some files have other
// attributes. They are given by their paths without links. Nothing is changed.
func (r *Repository) With(attrs map[string]posixmodel.Attr) *Repository {
	return r.WithEach(func(dir string) func(string) (posixmodel.Attr, bool) {
		return func(name string) (posixmodel.Attr, bool) {
			a, isChanged := attrs[path.Join(dir, name)]
			return a, isChanged
		}
	})
}

// WithEach is With for more files than a map should hold. changesIn is called, concurrently, for each
// directory that is looked into, and returns the new attributes of that directory's entries by name.
func (r *Repository) WithEach(changesIn func(dir string) func(name string) (posixmodel.Attr, bool)) *Repository {
	return r.overlaid(func(dir string) func(*tree.Entry) {
		changed := changesIn(dir)
		return func(e *tree.Entry) {
			if a, isChanged := changed(e.Name); isChanged && a.Kind == e.Attr.Kind {
				e.Attr = a
			}
		}
	})
}

// Edited is With for one change to a path without links and, if it is recursive, to all below it.
// On the live disk it reaches a file's other hard links too. change is called concurrently.
func (r *Repository) Edited(
	ctx context.Context, root string, recursive bool, change func(posixmodel.Attr) posixmodel.Attr,
) *Repository {
	linked := sync.OnceValue(func() map[tree.FileID]bool {
		search := &hardLinkSearch{found: map[tree.FileID]bool{}}
		if e, err := r.backend.Lstat(root); err == nil && search.Visit(&e) != nil && recursive {
			r.backend.Walk(ctx, root, search, tree.Sorted)
		}
		return search.found
	})
	return r.overlaid(func(dir string) func(*tree.Entry) {
		isBelow, isAbove := recursive && tree.Within(dir, root), dir == path.Dir(root)
		return func(e *tree.Entry) {
			if isBelow || isAbove && e.Name == path.Base(root) || isHardLinked(e) && linked()[e.ID] {
				e.Attr = change(e.Attr)
			}
		}
	})
}

func isHardLinked(e *tree.Entry) bool {
	return e.Attr.Kind == posixmodel.File && e.Links > 1 && e.ID != (tree.FileID{})
}

type hardLinkSearch struct{ found map[tree.FileID]bool }

func (s *hardLinkSearch) Visit(e *tree.Entry) tree.Visitor {
	if isHardLinked(e) {
		s.found[e.ID] = true
	}
	if e.Attr.Kind != posixmodel.Dir {
		return nil
	}
	return s
}

func (*hardLinkSearch) Done(error) {} // the audit reports what cannot be listed

// Names lists a directory of the host, sorted.
func (s *Source) Names(ctx context.Context, dir string) (names []string) {
	for _, name := range (&configFiles{Source: s, ctx: ctx}).Glob(dir, "*") {
		names = append(names, path.Base(name))
	}
	return names
}

func (r *Repository) overlaid(editIn func(dir string) func(*tree.Entry)) *Repository {
	model := *r
	model.backend = &overlay{r.backend, editIn}
	model.Route = model.Resolve(r.Path)
	model.resolveAdminFiles()
	return &model
}

type overlay struct {
	tree.Backend
	editIn func(dir string) func(*tree.Entry)
}

func (o *overlay) Lstat(at string) (tree.Entry, error) {
	e, err := o.Backend.Lstat(at)
	if err == nil {
		o.editIn(path.Dir(at))(&e)
	}
	return e, err
}

func (o *overlay) Walk(ctx context.Context, dir string, v tree.Visitor, order tree.Order) {
	o.Backend.Walk(ctx, dir, &overlayVisitor{Visitor: v, overlay: o, dir: dir}, order)
}

type overlayVisitor struct {
	tree.Visitor
	overlay *overlay
	dir     string
	edit    func(*tree.Entry) // nil until there is an entry
	seen    tree.Entry
}

func (o *overlayVisitor) Visit(e *tree.Entry) tree.Visitor {
	if o.edit == nil {
		o.edit = o.overlay.editIn(o.dir)
	}
	o.seen = *e
	o.edit(&o.seen)
	if sub := o.Visitor.Visit(&o.seen); sub != nil {
		return &overlayVisitor{Visitor: sub, overlay: o.overlay, dir: tree.Join(o.dir, e.Name)}
	}
	return nil
}
