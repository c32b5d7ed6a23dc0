package scan

import (
	"context"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// Lstat describes the entry at a path that holds no link before its last name.
func (s *Source) Lstat(at string) (Entry, error) {
	plain, err := s.backend.Lstat(at)
	e := entryOf(&plain)
	if e.Transient() {
		e.falseLock = s.isFalseLock(path.Dir(at), &e)
	}
	return e, err
}

// walk visits what is below dir, and follows no link.
func (s *Source) walk(ctx context.Context, dir string, v Visitor, order Order) {
	s.backend.Walk(ctx, dir, &plainVisitor{source: s, dir: tree.NewLinkedPath(dir), visitor: v}, tree.Order(order))
}

func entryOf(plain *tree.Entry) Entry {
	e := Entry{
		Name: plain.Name, Attr: plain.Attr, ID: FileID(plain.ID),
		Links: plain.Links, ModTime: plain.ModTime, Err: plain.Err, snapshots: plain.Snapshots,
	}
	if e.Attr.Kind == posixmodel.Symlink {
		e.Link = &Link{Target: plain.Target, Attr: e.Attr}
	}
	return e
}

// plain is the inverse of entryOf.
func (e *Entry) plain() tree.Entry {
	plain := tree.Entry{
		Name: e.Name, Attr: e.Attr, ID: tree.FileID(e.ID),
		Links: e.Links, ModTime: e.ModTime, Err: e.Err, Snapshots: e.snapshots,
	}
	if e.Link != nil {
		plain.Target = e.Link.Target
	}
	return plain
}

// plainVisitor hands a backend's entries to a Visitor.
type plainVisitor struct {
	source  *Source
	dir     *tree.LinkedPath
	visitor Visitor
	entry   Entry
}

func (p *plainVisitor) Visit(plain *tree.Entry) tree.Visitor {
	p.entry = entryOf(plain)
	if p.entry.Transient() {
		p.entry.falseLock = p.source.isFalseLock(p.dir.String(), &p.entry)
	}
	if sub := p.visitor.Visit(&p.entry); sub != nil && plain.Attr.Kind == posixmodel.Dir {
		return &plainVisitor{source: p.source, dir: p.dir.Child(plain.Name), visitor: sub}
	}
	return nil
}

func (p *plainVisitor) Done(err error) { p.visitor.Done(err) }
