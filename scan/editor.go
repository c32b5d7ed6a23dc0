package scan

import (
	"errors"
	"os"
	"path"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
)

// Editor changes owners, modes and ACLs on the live disk. It is the only part
// of cvsaudit that does. It works through descriptors and follows no link, so
// that nobody who can write the tree can steer it elsewhere.
type Editor struct {
	disk diskBackend
	dir  dirRef // the last directory used, kept open
}

// ErrMoved says that a path no longer leads to the inode expected.
var ErrMoved = errors.New("it has been replaced or removed")

// NewEditor returns an editor for the tree below sysroot, or for the host if
// that is "". It fails unless the process may change any file's attributes.
func NewEditor(sysroot string) (*Editor, error) {
	if os.Geteuid() != 0 || !hasFileCapabilities() {
		return nil, &Error{"changing owners and modes needs root, with CAP_CHOWN, CAP_FOWNER, CAP_FSETID and CAP_DAC_OVERRIDE", "run it with sudo"}
	}
	return &Editor{disk: diskBackend{sysroot}, dir: dirRef{fd: -1}}, nil
}

// IsLive reports whether the source is the live disk.
func (s *Source) IsLive() bool {
	_, live := s.backend.(diskBackend)
	return live
}

// Close releases the editor's descriptor.
func (ed *Editor) Close() {
	if ed.dir.fd >= 0 {
		closeFD(ed.dir.fd)
	}
	ed.dir = dirRef{fd: -1}
}

// Inode is an open file or directory with its attributes.
type Inode struct {
	Entry
	fd int
}

// Open opens the file or directory at a path without links, if it is still the
// inode id. A zero Dev matches any, as device numbers change at boot. With
// ErrMoved it returns what is there now, if anything.
func (ed *Editor) Open(name string, id FileID) (*Inode, error) {
	n := &Inode{fd: -1}
	same := func() bool {
		kind := n.Attr.Kind
		return n.ID.Ino == id.Ino && n.ID.Born == id.Born && (id.Dev == 0 || n.ID.Dev == id.Dev) && (kind == posixmodel.Dir || kind == posixmodel.File)
	}
	err := ed.enter(path.Dir(name))
	if err == nil { // looking first means that no device is ever opened
		err = retry(func() error { return statAt(&ed.dir, path.Base(name)+"\x00", &n.Entry) })
	}
	if err == nil && same() {
		if n.fd, err = openToRead(ed.dir.fd, path.Base(name), 0); err == nil {
			err = readOpen(n.fd, &n.Entry)
		}
	}
	if err == nil && same() {
		return n, nil
	}
	n.Close()
	if err == nil {
		return n, ErrMoved
	}
	if (Route{Err: err}).Missing() {
		return nil, ErrMoved
	}
	return nil, err
}

func (ed *Editor) enter(dir string) error {
	if ed.dir.fd >= 0 && ed.dir.path.name == dir {
		return nil
	}
	ed.Close()
	fd, err := ed.disk.openPath(dir)
	if err == nil {
		ed.dir = dirRef{fd: fd, path: newTrail(dir)}
	}
	return err
}

// Close releases the inode's descriptor.
func (n *Inode) Close() {
	if n.fd >= 0 {
		closeFD(n.fd)
	}
	n.fd = -1
}

// Set gives the inode these attributes, with one system call for each of owner
// and group, default ACL, access ACL and mode that differs, in that order.
func (n *Inode) Set(to posixmodel.Attr) error {
	a := &n.Attr
	if a.UID != to.UID || a.GID != to.GID {
		if err := unix.Fchown(n.fd, int(to.UID), int(to.GID)); err != nil {
			return err
		}
		if a.UID, a.GID = to.UID, to.GID; a.Kind != posixmodel.Dir && a.Mode&(posixmodel.Setuid|posixmodel.Setgid) != 0 {
			a.Mode &^= posixmodel.Setuid | posixmodel.Setgid // chown may have cleared them
		}
	}
	if a.Default != to.Default {
		if err := writeACL(n.fd, true, to.Default); err != nil {
			return err
		}
		a.Default = to.Default
	}
	if a.WithMode(to.Mode).ACL != to.ACL {
		if err := writeACL(n.fd, false, to.ACL); err != nil {
			return err
		}
		*a = a.WithACL(to.ACL)
	}
	if a.Mode != to.Mode {
		if err := unix.Fchmod(n.fd, uint32(to.Mode)); err != nil {
			return err
		}
		*a = a.WithMode(to.Mode)
	}
	return nil
}

// SupportsACLs reports whether the inode's filesystem can hold POSIX ACLs.
func (n *Inode) SupportsACLs() bool { return supportsACLs(n.fd) }
