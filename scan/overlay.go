package scan

import (
	"context"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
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
	tree.Backend
	attrs map[string]posixmodel.Attr
}

func (o overlay) Lstat(path string) (tree.Entry, error) {
	e, err := o.Backend.Lstat(path)
	if a, ok := o.attrs[path]; ok && a.Kind == e.Attr.Kind {
		e.Attr = a
	}
	return e, err
}

func (o overlay) Walk(ctx context.Context, dir string, v tree.Visitor, order tree.Order) {
	o.Backend.Walk(ctx, dir, &overlayVisitor{v, o.attrs, dir}, order)
}

type overlayVisitor struct {
	tree.Visitor
	attrs map[string]posixmodel.Attr
	dir   string
}

func (o *overlayVisitor) Visit(e *tree.Entry) tree.Visitor {
	path, seen := tree.Join(o.dir, e.Name), *e
	if a, ok := o.attrs[path]; ok && a.Kind == e.Attr.Kind {
		seen.Attr = a
	}
	if sub := o.Visitor.Visit(&seen); sub != nil {
		return &overlayVisitor{sub, o.attrs, path}
	}
	return nil
}
