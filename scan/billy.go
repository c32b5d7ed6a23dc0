package scan

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"syscall"

	"github.com/go-git/go-billy/v5"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// billyBackend is the portable backend. It sees ACLs only in posixmodel's
// filesystem, and takes files that report no owner to be root's.
type billyBackend struct{ fs billy.Filesystem }

func (b billyBackend) entry(at string, info fs.FileInfo) tree.Entry {
	e := tree.Entry{Name: path.Base(at), Attr: posixmodel.AttrOf(info.Mode()), Links: 1, ModTime: info.ModTime().Unix()}
	switch sys := info.Sys().(type) {
	case *posixmodel.Stat:
		e.Attr, e.Links = sys.Attr, sys.Links
		if e.Attr.UID == posixmodel.NoUID {
			e.Err = syscall.EACCES
		}
	case *syscall.Stat_t:
		e.Attr.UID, e.Attr.GID, e.Links = posixmodel.UID(sys.Uid), posixmodel.GID(sys.Gid), int(sys.Nlink)
	}
	if e.Attr.Kind == posixmodel.Symlink {
		target, err := b.fs.Readlink(at)
		e.Target, e.Err = target, tree.Cause(err)
	}
	return e
}

func (b billyBackend) Lstat(at string) (tree.Entry, error) {
	info, err := b.fs.Lstat(at)
	if err != nil {
		return tree.Entry{}, tree.Cause(err)
	}
	return b.entry(at, info), nil
}

func (b billyBackend) List(dir string) ([]tree.Entry, error) {
	infos, err := b.fs.ReadDir(dir)
	entries := make([]tree.Entry, len(infos))
	for i, info := range infos {
		entries[i] = b.entry(tree.Join(dir, info.Name()), info)
	}
	slices.SortFunc(entries, tree.ByName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return entries, tree.Cause(err)
}

func (b billyBackend) Walk(ctx context.Context, dir string, v tree.Visitor, _ tree.Order) {
	tree.WalkSorted(ctx, b, dir, v, 0)
}

func (b billyBackend) Open(at string) (io.ReadSeekCloser, error) {
	f, err := b.fs.Open(at)
	return f, tree.Cause(err)
}
