package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// image is the backend of a snapshot: the paths that it recorded, in memory.
type image struct {
	root *imageNode
	// These serve only while it is built.
	dirs  map[string]*imageNode
	attrs map[string]*posixmodel.Attr
}

type imageNode struct {
	name string
	attr *posixmodel.Attr
	rare *tree.Entry // the fields that few entries have
	dir  *imageDir
}

type imageDir struct {
	children []*imageNode
	err      error
}

func newImage() *image {
	return &image{dirs: map[string]*imageNode{}, attrs: map[string]*posixmodel.Attr{}}
}

// add takes in one entry, whose directory must have come before.
func (m *image) add(at, attr string, rare *tree.Entry) error {
	a := m.attrs[attr]
	if a == nil {
		a = new(posixmodel.Attr)
		if err := a.UnmarshalText([]byte(attr)); err != nil {
			return err
		}
		m.attrs[strings.Clone(attr)] = a
	}
	linkFits := a.Kind == posixmodel.Symlink && rare != nil ||
		a.Kind != posixmodel.Symlink && (rare == nil || rare.Target == "")
	if !linkFits || !path.IsAbs(at) || at != path.Clean(at) {
		return errRecord
	}
	if m.dirs[at] != nil {
		return nil // written once as a look-up, and once in a walk
	}
	n := &imageNode{name: strings.Clone(path.Base(at)), attr: a, rare: rare}
	if parent := m.dirs[path.Dir(at)]; parent != nil {
		parent.dir.children = append(parent.dir.children, n)
	} else if at == "/" && a.Kind == posixmodel.Dir {
		m.root = n
	} else {
		return fmt.Errorf("the directory of %q is missing", at)
	}
	if a.Kind == posixmodel.Dir {
		n.dir, m.dirs[strings.Clone(at)] = new(imageDir), n
	}
	return nil
}

func (m *image) unlisted(dir string, err error) error {
	if m.dirs[dir] == nil {
		return errRecord
	}
	m.dirs[dir].dir.err = err
	return nil
}

func (m *image) sorted() *image {
	for _, n := range m.dirs {
		slices.SortStableFunc(n.dir.children, func(a, b *imageNode) int { return strings.Compare(a.name, b.name) })
		n.dir.children = slices.CompactFunc(n.dir.children, func(a, b *imageNode) bool { return a.name == b.name })
	}
	return &image{root: m.root}
}

func (n *imageNode) entry() tree.Entry {
	e := tree.Entry{Links: 1}
	if n.rare != nil {
		e = *n.rare
	}
	e.Name, e.Attr = n.name, *n.attr
	return e
}

func (m *image) find(at string) (*imageNode, error) {
	n := m.root
	for _, name := range tree.Components(at) {
		if n == nil || n.dir == nil {
			return nil, syscall.ENOTDIR
		}
		i, ok := slices.BinarySearchFunc(
			n.dir.children, name, func(c *imageNode, name string) int { return strings.Compare(c.name, name) },
		)
		if !ok && n.dir.err != nil {
			return nil, n.dir.err
		}
		if !ok {
			return nil, syscall.ENOENT
		}
		n = n.dir.children[i]
	}
	if n == nil {
		return nil, syscall.ENOENT
	}
	return n, nil
}

func (m *image) Lstat(at string) (tree.Entry, error) {
	n, err := m.find(at)
	if err != nil {
		return tree.Entry{}, err
	}
	return n.entry(), nil
}

func (m *image) List(dir string) ([]tree.Entry, error) {
	n, err := m.find(dir)
	if err != nil || n.dir == nil {
		return nil, err
	}
	if errors.Is(n.dir.err, fs.ErrPermission) {
		return nil, n.dir.err // what it holds was found by name
	}
	entries := make([]tree.Entry, len(n.dir.children))
	for i, c := range n.dir.children {
		entries[i] = c.entry()
	}
	return entries, n.dir.err
}

func (m *image) Walk(ctx context.Context, dir string, v tree.Visitor, _ tree.Order) {
	tree.WalkSorted(ctx, m, dir, v, 0)
}

func (m *image) Open(string) (io.ReadSeekCloser, error) {
	return nil, errors.New("a snapshot holds no contents")
}
