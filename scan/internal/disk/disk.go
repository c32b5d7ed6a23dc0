// Package disk reads the live filesystem through descriptors, and walks it in
// parallel. It changes nothing.
package disk

import (
	"errors"
	"io"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// Backend is the live filesystem, below Root if that is not "".
type Backend struct{ Root string }

// shortPath is a length that every Unix accepts in one system call.
const shortPath = 1000

// retry repeats a system call that a signal interrupted.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func openAt(dir int, name string, flags int) (fd int, err error) {
	err = retry(func() error {
		fd, err = unix.Openat(dir, name, flags|unix.O_CLOEXEC, 0)
		return err
	})
	return fd, err
}

// openToRead opens one component without following a link, blocking on a FIFO
// or, where the kernel allows, touching the access time.
func openToRead(dir int, name string, flags int) (int, error) {
	flags |= unix.O_RDONLY | unix.O_NOFOLLOW | unix.O_NONBLOCK | unix.O_NOCTTY
	fd, err := openAt(dir, name, flags|openNoAtime)
	if errors.Is(err, unix.EPERM) {
		return openAt(dir, name, flags)
	}
	return fd, err
}

func closeFD(fd int) { _ = unix.Close(fd) } // nothing is written through these

// openPath returns a descriptor for looking inside dir. It goes down one
// component at a time and follows no link, however long the path.
func (d Backend) openPath(dir string) (int, error) {
	fd, err := openAt(unix.AT_FDCWD, d.Root+"/", openSearch|unix.O_DIRECTORY)
	for _, name := range tree.Components(dir) {
		if err != nil {
			break
		}
		parent := fd
		fd, err = openAt(parent, name, openSearch|unix.O_DIRECTORY|unix.O_NOFOLLOW)
		closeFD(parent)
	}
	return fd, err
}

func (d Backend) open(at string, flags int) (int, error) {
	dir, name := path.Split(at)
	parent, err := d.openPath(dir)
	if err != nil {
		return -1, err
	}
	defer closeFD(parent)
	if name == "" {
		name = "."
	}
	return openToRead(parent, name, flags)
}

// Lstat describes one entry.
func (d Backend) Lstat(at string) (tree.Entry, error) {
	e := tree.Entry{Name: strings.Clone(path.Base(at))}
	if full := d.Root + at; len(full) < shortPath {
		if strings.Contains(full, "\x00") {
			return e, unix.ENOENT
		}
		err := readEntry(&dirRef{fd: unix.AT_FDCWD}, full+"\x00", &e)
		if at == "/" {
			e.Attr.Flags |= posixmodel.MountPoint
		}
		return e, err
	}
	fd, err := d.openPath(path.Dir(at))
	if err != nil {
		return e, err
	}
	defer closeFD(fd)
	return e, readEntry(&dirRef{fd: fd, root: d.Root, path: tree.NewLinkedPath(path.Dir(at))}, e.Name+"\x00", &e)
}

// Open opens a regular file for reading.
func (d Backend) Open(at string) (io.ReadSeekCloser, error) {
	fd, err := d.open(at, 0)
	if err != nil {
		return nil, err
	}
	f := os.NewFile(uintptr(fd), at)
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		f.Close()
		return nil, tree.ErrChanged
	}
	return f, nil
}

// dirRef is an open directory. The path serves kernels that cannot read an
// extended attribute relative to a descriptor.
type dirRef struct {
	fd   int
	root string
	path *tree.LinkedPath
	dev  uint64 // 0 if unknown
	// last is what extended attributes the previous entry had. The next is
	// likely the same, which decides the cheapest call to try first.
	last xattrs
}

type xattrs uint8

const (
	noXattrs xattrs = iota
	otherXattrs
	accessACLXattr
)

// readEntry fills in e for the name in dir, which ends in a NUL. It fails only
// if nothing can be learnt; lesser troubles go in e.Err.
func readEntry(dir *dirRef, name string, e *tree.Entry) error {
	err := statAt(dir, name, e)
	switch {
	case err != nil:
	case e.Attr.Kind == posixmodel.Symlink:
		e.Target, e.Err = readlinkAt(dir.fd, name[:len(name)-1])
	default:
		e.Err = readACLs(dir, name, &e.Attr)
		if e.Attr.Kind == posixmodel.Dir {
			inspectDir(dir, name, e)
		}
	}
	switch {
	case err == nil && e.Err == nil:
	case errors.Is(err, unix.EINTR) || errors.Is(e.Err, unix.EINTR):
		e.Err = nil
		return readEntry(dir, name, e)
	case errors.Is(e.Err, unix.ENOENT):
		return lookAgain(dir, name, e)
	}
	return err
}

// lookAgain tells a file that vanished between two calls, perhaps to be made
// again as locks are, from one whose ACLs cannot be read for want of /proc.
func lookAgain(dir *dirRef, name string, e *tree.Entry) error {
	now := tree.Entry{Name: e.Name}
	if err := statAt(dir, name, &now); err != nil {
		return err
	}
	if now.Attr.Kind != posixmodel.Symlink {
		now.Err = readACLs(dir, name, &now.Attr)
		*e = now
		if errors.Is(now.Err, unix.ENOENT) && now.Transient() {
			return now.Err
		}
	}
	return nil
}

func readlinkAt(dir int, name string) (string, error) {
	buf := make([]byte, unix.PathMax)
	n, err := unix.Readlinkat(dir, name, buf)
	return string(buf[:max(n, 0)]), err
}

// fstatAt is the stat that every Unix has.
func fstatAt(dir *dirRef, name string, e *tree.Entry) error {
	var st unix.Stat_t
	if err := unix.Fstatat(dir.fd, name[:len(name)-1], &st, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return err
	}
	setStat(e, &st)
	if e.Attr.Kind == posixmodel.Dir && dir.dev != 0 && dir.dev != e.ID.Dev {
		e.Attr.Flags |= posixmodel.MountPoint
	}
	return nil
}

func fstat(fd int, e *tree.Entry) error {
	var st unix.Stat_t
	err := unix.Fstat(fd, &st)
	setStat(e, &st)
	return err
}

//nolint:unconvert // The fields' widths differ between systems.
func setStat(e *tree.Entry, st *unix.Stat_t) {
	e.Attr = attrOf(uint32(st.Mode), st.Uid, st.Gid)
	e.ID, e.Links, e.ModTime = tree.FileID{Dev: uint64(st.Dev), Ino: uint64(st.Ino)}, int(st.Nlink), int64(st.Mtim.Sec)
}

func attrOf(mode, uid, gid uint32) posixmodel.Attr {
	a := posixmodel.Attr{Mode: posixmodel.Mode(mode & 0o7777), UID: posixmodel.UID(uid), GID: posixmodel.GID(gid)}
	switch mode & unix.S_IFMT {
	case unix.S_IFDIR:
		a.Kind = posixmodel.Dir
	case unix.S_IFLNK:
		a.Kind = posixmodel.Symlink
	case unix.S_IFIFO:
		a.Kind = posixmodel.FIFO
	case unix.S_IFSOCK:
		a.Kind = posixmodel.Socket
	case unix.S_IFCHR:
		a.Kind = posixmodel.CharDevice
	case unix.S_IFBLK:
		a.Kind = posixmodel.BlockDevice
	}
	return a
}
