package posixmodel

import (
	"io/fs"
	"syscall"
	"time"
)

// Chmod is chmod(2).
func (p *Process) Chmod(name string, mode fs.FileMode) error {
	return p.asOwner("chmod", name, true, func(n *inode) error {
		n.attr = n.attr.WithMode(p.settable(AttrOf(mode).Mode, n.attr.GID))
		return nil
	})
}

// SetACL sets the access ACL, or removes it if l is zero.
func (p *Process) SetACL(name string, l ACL) error {
	return p.asOwner("setfacl", name, true, func(n *inode) error {
		n.attr = n.attr.WithACL(l)
		if !l.IsZero() {
			n.attr.Mode = p.settable(n.attr.Mode, n.attr.GID)
		}
		return nil
	})
}

// SetDefaultACL sets a directory's default ACL, or removes it if l is zero.
func (p *Process) SetDefaultACL(name string, l ACL) error {
	return p.onInode("setfacl", name, true, func(n *inode) error {
		switch {
		case n.attr.Kind != Dir && !l.IsZero():
			return syscall.EACCES
		case !MayChmod(p.cred.UID, n.attr):
			return syscall.EPERM
		}
		n.attr.Default = l
		return nil
	})
}

// Chtimes sets the modification time of name itself, even if it is a link. The
// model has no clock, so nothing else sets it.
func (p *Process) Chtimes(name string, _, mtime time.Time) error {
	return p.asOwner("chtimes", name, false, func(n *inode) error {
		n.modTime = mtime
		return nil
	})
}

func (p *Process) asOwner(op, name string, follow bool, do func(*inode) error) error {
	return p.onInode(op, name, follow, func(n *inode) error {
		if !MayChmod(p.cred.UID, n.attr) {
			return syscall.EPERM
		}
		return do(n)
	})
}

// settable drops the setgid bit that only a member of the group may set.
func (p *Process) settable(m Mode, gid GID) Mode {
	if !mayKeepSetgid(p.cred, gid) {
		return m &^ Setgid
	}
	return m
}

// Chown is chown(2); -1 keeps an id.
func (p *Process) Chown(name string, uid, gid int) error {
	return p.onInode("chown", name, true, func(n *inode) error { return p.chown(n, UID(uid), GID(gid)) })
}

// Lchown is Chown without following a final link.
func (p *Process) Lchown(name string, uid, gid int) error {
	return p.onInode("lchown", name, false, func(n *inode) error { return p.chown(n, UID(uid), GID(gid)) })
}

func (p *Process) chown(n *inode, uid UID, gid GID) error {
	a := n.attr
	a.Mode = p.withoutSetID(a)
	if uid != NoUID {
		a.UID = uid
	}
	if gid != NoGID {
		a.GID = gid
	}
	if p.cred.UID != Root {
		asks := uid != NoUID || gid != NoGID || a.Mode != n.attr.Mode
		foreignGroup := a.GID != n.attr.GID && !p.cred.InGroup(a.GID)
		if asks && (p.cred.UID != n.attr.UID || a.UID != n.attr.UID || foreignGroup) {
			return syscall.EPERM
		}
	}
	n.attr = a
	return nil
}

// withoutSetID returns the mode after a chown or an unprivileged write, which
// take the set-id bits from anything but a directory.
func (p *Process) withoutSetID(a Attr) Mode {
	switch {
	case a.Kind == Dir:
		return a.Mode
	case a.Mode&0o010 != 0:
		return a.Mode &^ (Setuid | Setgid)
	}
	return p.settable(a.Mode&^Setuid, a.GID)
}
