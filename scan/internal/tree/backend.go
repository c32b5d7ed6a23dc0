package tree

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"cvsaudit/posixmodel"
)

// MaxDepth is the most levels of directories that a walk descends.
const MaxDepth = 4096

// The errors of a walk that the system does not give.
var (
	ErrTooDeep = errors.New("the tree is more than 4096 levels deep")
	ErrChanged = errors.New("it was replaced during the scan")
)

// Backend is a filesystem. Its paths are absolute and hold no symbolic links.
type Backend interface {
	Lstat(path string) (Entry, error)
	// Open opens a regular file for reading.
	Open(path string) (io.ReadSeekCloser, error)
	// Walk visits what is below dir, and follows no link.
	Walk(ctx context.Context, dir string, v Visitor, order Order)
}

// Lister is a backend that WalkSorted can walk.
type Lister interface {
	// List returns a directory's entries in name order.
	List(dir string) ([]Entry, error)
}

// WalkSorted walks depth first and by name. dir lies depth levels below the start.
func WalkSorted(ctx context.Context, l Lister, dir string, v Visitor, depth int) {
	if depth > MaxDepth {
		v.Done(ErrTooDeep)
		return
	}
	entries, err := l.List(dir)
	for i := 0; i < len(entries) && ctx.Err() == nil; i++ {
		e := &entries[i]
		path, isDir := Join(dir, e.Name), e.Attr.Kind == posixmodel.Dir
		if sub := v.Visit(e); sub != nil && isDir {
			WalkSorted(ctx, l, path, sub, depth+1)
		}
	}
	v.Done(err)
}

// ByName orders entries as a Lister does.
func ByName(a, b Entry) int { return strings.Compare(a.Name, b.Name) }

// Join appends a name to a directory's path without cleaning either.
func Join(dir, name string) string { return strings.TrimSuffix(dir, "/") + "/" + name }

// Within reports whether path is dir or lies below it.
func Within(path, dir string) bool {
	rest, ok := strings.CutPrefix(path, strings.TrimSuffix(dir, "/"))
	return ok && (rest == "" || rest[0] == '/')
}

// TooLarge is the error for a file past a limit in bytes.
func TooLarge(limit int64) error {
	return fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
}

// ReadAtMost reads all of r, and fails if that is more than limit bytes.
func ReadAtMost(r io.ReadSeeker, limit int64) (string, error) {
	var text strings.Builder
	if size, err := r.Seek(0, io.SeekEnd); err == nil {
		if size > limit {
			return "", TooLarge(limit)
		}
		text.Grow(int(size))
		if _, err := r.Seek(0, io.SeekStart); err != nil {
			return "", Cause(err)
		}
	}
	n, err := io.CopyBuffer(&text, io.LimitReader(r, limit+1), make([]byte, min(text.Cap()+512, 32<<10)))
	if n > limit {
		return "", TooLarge(limit)
	}
	return text.String(), Cause(err)
}

// Components returns the names in a path.
func Components(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return r == '/' })
}

// Cause strips the operation and path from an error, since findings give the
// path themselves.
func Cause(err error) error {
	if pe, ok := errors.AsType[*fs.PathError](err); ok {
		return pe.Err
	}
	return err
}
