package scan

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

	"github.com/go-git/go-billy/v5"

	"cvsaudit/posixmodel"
)

// billyBackend is the portable backend. It sees ACLs only in posixmodel's
// filesystem, and takes files that report no owner to be root's.
type billyBackend struct{ fs billy.Filesystem }

func (b billyBackend) entry(at string, info fs.FileInfo) Entry {
	e := Entry{Name: path.Base(at), Attr: posixmodel.AttrOf(info.Mode()), Links: 1, ModTime: info.ModTime().Unix()}
	switch sys := info.Sys().(type) {
	case *posixmodel.Stat:
		if e.Attr, e.Links = sys.Attr, sys.Links; e.Attr.UID == posixmodel.NoUID {
			e.Err = syscall.EACCES
		}
	case *syscall.Stat_t:
		e.Attr.UID, e.Attr.GID, e.Links = posixmodel.UID(sys.Uid), posixmodel.GID(sys.Gid), int(sys.Nlink)
	}
	if e.Attr.Kind == posixmodel.Symlink {
		target, err := b.fs.Readlink(at)
		e.Link, e.Err = &Link{Target: target, Attr: e.Attr}, cause(err)
	}
	return e
}

func (b billyBackend) lstat(at string) (Entry, error) {
	info, err := b.fs.Lstat(at)
	if err != nil {
		return Entry{}, cause(err)
	}
	return b.entry(at, info), nil
}

func (b billyBackend) list(dir string) ([]Entry, error) {
	infos, err := b.fs.ReadDir(dir)
	entries := make([]Entry, len(infos))
	for i, info := range infos {
		entries[i] = b.entry(join(dir, info.Name()), info)
	}
	slices.SortFunc(entries, byName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return entries, cause(err)
}

func byName(a, b Entry) int { return strings.Compare(a.Name, b.Name) }

func (b billyBackend) walk(ctx context.Context, dir string, v Visitor, _ Order) {
	walkSorted(ctx, b, dir, v, 0)
}

func (b billyBackend) readFile(at string, limit int64) (string, error) {
	f, err := b.fs.Open(at)
	if err != nil {
		return "", cause(err)
	}
	defer f.Close()
	return readAtMost(f, limit)
}

func tooLarge(limit int64) error {
	return fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
}

func readAtMost(r io.Reader, limit int64) (string, error) {
	var text strings.Builder
	n, err := io.Copy(&text, io.LimitReader(r, limit+1))
	if n > limit {
		return "", tooLarge(limit)
	}
	return text.String(), cause(err)
}
