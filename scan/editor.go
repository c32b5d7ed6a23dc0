package scan

import (
	"errors"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/disk"
	"cvsaudit/scan/internal/editor"
	"cvsaudit/scan/internal/tree"
)

// Editor changes owners, modes and ACLs on the live disk. It is the only part
// of cvsaudit that does. It works through descriptors and follows no link, so
// that nobody who can write the tree can steer it elsewhere.
type Editor struct{ opener editor.Opener }

// ErrMoved says that a path no longer leads to the inode expected.
var ErrMoved = editor.ErrMoved

// NewEditor returns an editor for the tree below sysroot, or for the host if
// that is "". It fails unless the process may change any file's attributes.
func NewEditor(sysroot string) (*Editor, error) {
	if !editor.Privileged() {
		return nil, &Error{
			"changing owners and modes needs root, with CAP_CHOWN, CAP_FOWNER, CAP_FSETID and CAP_DAC_OVERRIDE",
			"run it with sudo",
		}
	}
	return &Editor{editor.Opener{Disk: disk.Backend{Root: sysroot}}}, nil
}

// Close releases the editor's descriptor.
func (ed *Editor) Close() { ed.opener.Close() }

// Inode is an open file or directory with its attributes.
type Inode struct {
	Entry
	file *editor.File // nil unless it is open
}

// Open opens the file or directory at a path without links, if it is still the
// inode id. A zero Dev matches any, as device numbers change at boot. With
// ErrMoved it returns what is there now, if anything.
func (ed *Editor) Open(name string, id FileID) (*Inode, error) {
	n := new(Inode)
	var found tree.Entry
	var err error
	n.file, err = ed.opener.Open(name, tree.FileID(id), &found)
	n.Entry = entryOf(&found)
	switch {
	case err == nil || errors.Is(err, ErrMoved):
		return n, err
	case (Route{Err: err}).Missing():
		return nil, ErrMoved
	}
	return nil, err
}

// Close releases the inode's descriptor.
func (n *Inode) Close() {
	if n.file != nil {
		n.file.Close()
	}
	n.file = nil
}

// Set gives the inode these attributes, with one system call for each of owner
// and group, default ACL, access ACL and mode that differs, in that order.
func (n *Inode) Set(to posixmodel.Attr) error {
	if n.file == nil {
		return unix.EBADF
	}
	return n.file.Set(&n.Attr, to)
}

// SupportsACLs reports whether the inode's filesystem can hold POSIX ACLs.
func (n *Inode) SupportsACLs() bool { return n.file != nil && n.file.SupportsACLs() }
