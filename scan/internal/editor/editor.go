// Package editor changes owners, modes and ACLs on the live disk. It is the only
// part of cvsaudit that does. It works through descriptors and follows no link,
// so that nobody who can write the tree can steer it elsewhere.
package editor

import (
	"errors"
	"os"
	"path"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/disk"
	"cvsaudit/scan/internal/tree"
)

// ErrMoved says that a path no longer leads to the inode expected.
var ErrMoved = errors.New("it has been replaced or removed")

// Privileged reports whether the process may change any file's attributes.
func Privileged() bool { return os.Geteuid() == 0 && hasFileCapabilities() }

// Opener opens the inodes to change.
type Opener struct {
	Disk disk.Backend
	dir  *disk.Dir // the last directory used, kept open
}

// Close releases the opener's descriptor.
func (o *Opener) Close() {
	if o.dir != nil {
		o.dir.Close()
	}
	o.dir = nil
}

// Open opens the file or directory at a path without links, if it is the inode
// id. It fills in e with whatever is there.
func (o *Opener) Open(name string, id tree.FileID, e *tree.Entry) (*File, error) {
	if err := o.enter(path.Dir(name)); err != nil {
		return nil, err
	}
	// Looking first means that no device is ever opened.
	if err := o.dir.Stat(path.Base(name), e); err != nil {
		return nil, err
	}
	if !isInode(e, id) {
		return nil, ErrMoved
	}
	fd, err := o.dir.Open(path.Base(name))
	if err != nil {
		return nil, err
	}
	f := &File{fd}
	err = disk.Describe(fd, e)
	if err == nil && !isInode(e, id) {
		err = ErrMoved
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func isInode(e *tree.Entry, id tree.FileID) bool {
	sameDevice := id.Dev == 0 || e.ID.Dev == id.Dev
	ordinary := e.Attr.Kind == posixmodel.Dir || e.Attr.Kind == posixmodel.File
	return e.ID.Ino == id.Ino && e.ID.Born == id.Born && sameDevice && ordinary
}

func (o *Opener) enter(dir string) (err error) {
	if o.dir == nil || o.dir.Path != dir {
		o.Close()
		o.dir, err = o.Disk.OpenDir(dir)
	}
	return err
}

// File is an open file or directory.
type File struct{ fd int }

// Close releases the descriptor.
func (f *File) Close() { _ = unix.Close(f.fd) } // no data is written through it

// Set takes the file from the attributes in now to those in to, and keeps now up
// to date. It makes one system call for each of owner and group, default ACL,
// access ACL and mode that differs, in that order.
func (f *File) Set(now *posixmodel.Attr, to posixmodel.Attr) error {
	if now.UID != to.UID || now.GID != to.GID {
		if err := unix.Fchown(f.fd, int(to.UID), int(to.GID)); err != nil {
			return err
		}
		now.UID, now.GID = to.UID, to.GID
		if now.Kind != posixmodel.Dir {
			now.Mode &^= posixmodel.Setuid | posixmodel.Setgid // chown may have cleared them
		}
	}
	if now.Default != to.Default {
		if err := writeACL(f.fd, true, to.Default); err != nil {
			return err
		}
		now.Default = to.Default
	}
	if now.WithMode(to.Mode).ACL != to.ACL {
		if err := writeACL(f.fd, false, to.ACL); err != nil {
			return err
		}
		*now = now.WithACL(to.ACL)
	}
	if now.Mode != to.Mode {
		if err := unix.Fchmod(f.fd, uint32(to.Mode)); err != nil {
			return err
		}
		*now = now.WithMode(to.Mode)
	}
	return nil
}

// SupportsACLs reports whether the file's filesystem can hold POSIX ACLs.
func (f *File) SupportsACLs() bool { return supportsACLs(f.fd) }
