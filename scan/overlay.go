package scan

import (
	"context"

	"cvsaudit/posixmodel"
)

// With returns a model of the repository in which some files have other
// attributes. They are given by their paths without links. Nothing is changed.
func (r *Repository) With(attrs map[string]posixmodel.Attr) *Repository {
	model := *r
	model.backend = overlay{r.backend, attrs}
	model.Route = model.Resolve(r.Path)
	model.resolveAdminFiles()
	return &model
}

type overlay struct {
	backend
	attrs map[string]posixmodel.Attr
}

func (o overlay) lstat(path string) (Entry, error) {
	e, err := o.backend.lstat(path)
	if a, ok := o.attrs[path]; ok && a.Kind == e.Attr.Kind {
		e.Attr = a
	}
	return e, err
}

func (o overlay) walk(ctx context.Context, dir string, v Visitor, order Order) {
	o.backend.walk(ctx, dir, &overlayVisitor{v, o.attrs, dir}, order)
}

type overlayVisitor struct {
	Visitor
	attrs map[string]posixmodel.Attr
	dir   string
}

func (o *overlayVisitor) Visit(e *Entry) Visitor {
	path, seen := join(o.dir, e.Name), *e
	if a, ok := o.attrs[path]; ok && a.Kind == e.Attr.Kind {
		seen.Attr = a
	}
	if sub := o.Visitor.Visit(&seen); sub != nil {
		return &overlayVisitor{sub, o.attrs, path}
	}
	return nil
}
