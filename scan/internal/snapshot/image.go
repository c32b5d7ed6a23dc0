package snapshot

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"
	"syscall"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/tree"
	"cvsaudit/scan/spool"
)

// image is the backend of a snapshot: the paths that it recorded, in a spool. A path's value is the
// index of its attributes, and then any options as the snapshot has them.
type image struct {
	root     *tree.Entry
	entries  spool.Store
	attrs    []posixmodel.Attr
	unlisted map[string]error
	// These serve only while it is built.
	indexes map[string]int
	lastDir string
	value   []byte
}

func newImage() *image { return &image{unlisted: map[string]error{}, indexes: map[string]int{}} }

func prefixOf(dir string) string { return tree.Join(dir, "") }

// add takes in one entry, whose directory must have come before.
func (m *image) add(at, attr, options string) error {
	index, known := m.indexes[attr]
	if !known {
		index, m.attrs = len(m.attrs), append(m.attrs, posixmodel.Attr{})
		if err := m.attrs[index].UnmarshalText([]byte(attr)); err != nil {
			return err
		}
		m.indexes[strings.Clone(attr)] = index
	}
	e := tree.Entry{Name: "/", Attr: m.attrs[index], Links: 1}
	if err := setOptions(&e, options); err != nil {
		return err
	}
	dir, name := path.Split(at)
	isLink := e.Attr.Kind == posixmodel.Symlink
	switch {
	case isLink && options == "" || !isLink && e.Target != "":
		return errRecord
	case at == "/" && e.Attr.Kind == posixmodel.Dir:
		m.root = cmp.Or(m.root, new(e))
		m.entries.AddDir("/")
		return nil
	case dir == "" || name == "" || name == "." || name == "..":
		return errRecord
	case dir != m.lastDir && !m.entries.HasDir(dir):
		return fmt.Errorf("the directory of %q is missing", at)
	}
	m.lastDir, m.value = dir, append(binary.BigEndian.AppendUint32(m.value[:0], uint32(index)), options...)
	m.entries.Add(at, m.value) // one that was written as a look-up, and again in a walk, keeps the first
	if e.Attr.Kind == posixmodel.Dir {
		m.entries.AddDir(prefixOf(at))
	}
	return nil
}

func setOptions(e *tree.Entry, options string) error {
	for option := range strings.FieldsFuncSeq(options, func(r rune) bool { return r == ' ' }) {
		option, err := inert.Bytes(option)
		if err != nil {
			return err
		}
		switch key, value, _ := strings.Cut(option, "="); key {
		case "target":
			e.Target = value
		case "time":
			e.ModTime, err = strconv.ParseInt(value, 10, 64)
		case "links":
			e.Links, err = strconv.Atoi(value)
		case "filer":
			e.Snapshots = true
		case "error":
			e.Err = recorded(value)
		default:
			err = errRecord
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *image) setUnlisted(dir string, err error) error {
	if !m.entries.HasDir(prefixOf(dir)) {
		return errRecord
	}
	m.unlisted[dir] = err
	return nil
}

func (m *image) entry(name, value string) tree.Entry {
	e := tree.Entry{Name: name, Attr: m.attrs[binary.BigEndian.Uint32([]byte(value[:4]))], Links: 1}
	if len(value) > 4 {
		_ = setOptions(&e, value[4:]) // add has tried them
	}
	return e
}

func (m *image) Lstat(at string) (tree.Entry, error) {
	if at == "/" && m.root != nil {
		return *m.root, nil
	}
	dir, name := path.Split(at)
	if value, found, err := m.entries.Find(at); found {
		return m.entry(name, value), nil
	} else if err != nil || name == "" || dir == "" {
		return tree.Entry{}, cmp.Or(err, error(syscall.ENOENT))
	}
	if m.entries.HasDir(dir) {
		return tree.Entry{}, cmp.Or(m.unlisted[path.Clean(dir)], error(syscall.ENOENT))
	}
	_, err := m.Lstat(path.Clean(dir))
	return tree.Entry{}, cmp.Or(err, error(syscall.ENOTDIR))
}

func (m *image) List(dir string) ([]tree.Entry, error) {
	if !m.entries.HasDir(prefixOf(dir)) {
		_, err := m.Lstat(dir)
		return nil, err
	}
	if err := m.unlisted[dir]; errors.Is(err, fs.ErrPermission) {
		return nil, err // what it holds was found by name
	}
	items, err := m.entries.List(prefixOf(dir))
	entries := make([]tree.Entry, 0, len(items))
	for _, item := range items {
		if item.Value != "" {
			entries = append(entries, m.entry(item.Name, item.Value))
		}
	}
	return entries, cmp.Or(err, m.unlisted[dir])
}

func (m *image) Walk(ctx context.Context, dir string, v tree.Visitor, _ tree.Order) {
	tree.WalkSorted(ctx, m, dir, v, 0)
}

func (m *image) Open(string) (io.ReadSeekCloser, error) {
	return nil, errors.New("a snapshot holds no contents")
}
