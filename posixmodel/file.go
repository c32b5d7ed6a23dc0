package posixmodel

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strconv"
	"syscall"

	"github.com/go-git/go-billy/v5"
)

// Create opens a file for reading and writing, emptied or made with mode 0666.
func (p *Process) Create(name string) (billy.File, error) {
	return p.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o666)
}

// Open opens a file for reading.
func (p *Process) Open(name string) (billy.File, error) { return p.OpenFile(name, os.O_RDONLY, 0) }

// TempFile makes a file of mode 0600 under the first free name that is prefix
// and a number.
func (p *Process) TempFile(dir, prefix string) (billy.File, error) {
	for i := 0; ; i++ {
		f, err := p.OpenFile(path.Join(dir, prefix+strconv.Itoa(i)), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
		if !errors.Is(err, syscall.EEXIST) {
			return f, err
		}
	}
}

// OpenFile is open(2).
func (p *Process) OpenFile(name string, flag int, perm fs.FileMode) (billy.File, error) {
	f := &file{p: p, name: name, appends: flag&os.O_APPEND != 0, access: Read}
	if flag&os.O_WRONLY != 0 {
		f.access = Write
	} else if flag&os.O_RDWR != 0 {
		f.access = Read | Write
	}
	if err := f.open(flag, AttrOf(perm).Mode); err != nil {
		return nil, pathError("open", name, err)
	}
	return f, nil
}

type file struct {
	p       *Process
	node    *inode
	name    string
	access  Perm // none once closed
	appends bool
	offset  int64
}

func (f *file) open(flag int, mode Mode) error {
	creates, truncates := flag&os.O_CREATE != 0, flag&os.O_TRUNC != 0
	exclusive := creates && flag&os.O_EXCL != 0
	at, err := f.p.locate(f.name, !exclusive)
	if err != nil {
		return err
	}
	want := f.access
	if truncates {
		want |= Write
	}
	f.node = at.node
	switch {
	case exclusive, creates && at.node == nil:
		f.node, err = f.p.createAt(at, File, mode)
		return err
	case at.node == nil:
		return syscall.ENOENT
	case at.node.attr.Kind == Dir && (creates || want&Write != 0):
		return syscall.EISDIR
	case !f.p.may(at.node, want):
		return syscall.EACCES
	case truncates:
		f.resize(0)
	}
	return nil
}

// resize gives the inode a fresh copy of its data, since clones share the old.
func (f *file) resize(size int64) {
	data := make([]byte, size)
	copy(data, f.node.data)
	f.node.data = data
	if f.p.cred.UID != Root {
		f.node.attr.Mode = f.p.withoutSetID(f.node.attr)
	}
}

func (f *file) need(op string, want Perm) error {
	if f.access&want == 0 {
		return pathError(op, f.name, syscall.EBADF)
	}
	if f.node.attr.Kind == Dir {
		return pathError(op, f.name, syscall.EISDIR)
	}
	return nil
}

func (f *file) Name() string  { return f.name }
func (f *file) Lock() error   { return nil }
func (f *file) Unlock() error { return nil }

func (f *file) Close() error {
	if f.access == 0 {
		return fs.ErrClosed
	}
	f.access = 0
	return nil
}

func (f *file) ReadAt(b []byte, offset int64) (int, error) {
	if err := f.need("read", Read); err != nil {
		return 0, err
	}
	return bytes.NewReader(f.node.data).ReadAt(b, offset)
}

func (f *file) Read(b []byte) (int, error) {
	n, err := f.ReadAt(b, f.offset)
	f.offset += int64(n)
	if n > 0 {
		return n, nil
	}
	return 0, err
}

func (f *file) Write(b []byte) (int, error) {
	if err := f.need("write", Write); err != nil {
		return 0, err
	}
	size := int64(len(f.node.data))
	if f.appends {
		f.offset = size
	}
	f.resize(max(size, f.offset+int64(len(b))))
	f.offset += int64(copy(f.node.data[f.offset:], b))
	return len(b), nil
}

func (f *file) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += f.offset
	case io.SeekEnd:
		offset += int64(len(f.node.data))
	}
	if offset < 0 {
		return 0, pathError("seek", f.name, syscall.EINVAL)
	}
	f.offset = offset
	return offset, nil
}

func (f *file) Truncate(size int64) error {
	if size < 0 || f.access&Write == 0 {
		return pathError("truncate", f.name, syscall.EINVAL)
	}
	f.resize(size)
	return nil
}
