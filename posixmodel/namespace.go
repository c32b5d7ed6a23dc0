package posixmodel

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"syscall"
)

// mayCreate checks that a new name may be put at the location.
func (p *Process) mayCreate(at location) error {
	if at.node != nil {
		return syscall.EEXIST
	}
	if !p.may(at.parent(), Write|Search) {
		return syscall.EACCES
	}
	return nil
}

// mayRemove checks that the existing name at the location may be taken away.
func (p *Process) mayRemove(at location) error {
	if !p.may(at.parent(), Write|Search) {
		return syscall.EACCES
	}
	if !MayDelete(p.cred.UID, at.parent().attr, at.node.attr) {
		return syscall.EPERM
	}
	return nil
}

func (p *Process) createAt(at location, kind Kind, mode Mode) (*inode, error) {
	if err := p.mayCreate(at); err != nil {
		return nil, err
	}
	if (kind == CharDevice || kind == BlockDevice) && p.cred.UID != Root {
		return nil, syscall.EPERM
	}
	n := newInode(Created(p.cred, at.parent().attr, kind, mode, p.umask))
	at.parent().children[at.name] = n
	return n, nil
}

func (p *Process) create(op, name string, kind Kind, mode Mode) (n *inode, err error) {
	at, err := p.locate(name, false)
	if err == nil {
		n, err = p.createAt(at, kind, mode)
	}
	return n, pathError(op, name, err)
}

// Mkdir is mkdir(2).
func (p *Process) Mkdir(name string, mode Mode) error { return p.Mknod(name, Dir, mode) }

// Mknod makes an empty file of any kind but Symlink.
func (p *Process) Mknod(name string, kind Kind, mode Mode) error {
	if kind == Symlink {
		return pathError("mknod", name, syscall.EINVAL)
	}
	_, err := p.create("mknod", name, kind, mode)
	return err
}

// MkdirAll makes a directory and any missing ones above it.
func (p *Process) MkdirAll(name string, perm fs.FileMode) error {
	info, err := p.Stat(name)
	if err == nil && info.IsDir() {
		return nil
	}
	if errors.Is(err, syscall.ENOENT) {
		if err := p.MkdirAll(path.Dir(name), perm); err != nil {
			return err
		}
	}
	return p.Mkdir(name, AttrOf(perm).Mode)
}

// Symlink is symlink(2).
func (p *Process) Symlink(target, link string) error {
	n, err := p.create("symlink", link, Symlink, 0)
	if err == nil {
		n.data = []byte(target)
	}
	return err
}

// Link is link(2) with fs.protected_hardlinks off.
func (p *Process) Link(existing, name string) error {
	return p.onInode("link", existing, false, func(n *inode) error {
		at, err := p.locate(name, false)
		if err != nil {
			return err
		}
		if err := p.mayCreate(at); err != nil {
			return err
		}
		if n.attr.Kind == Dir {
			return syscall.EPERM
		}
		n.links++
		at.parent().children[at.name] = n
		return nil
	})
}

// Remove is the paper's rm: unlink(2), or rmdir(2) for a directory.
func (p *Process) Remove(name string) error { return pathError("remove", name, p.remove(name)) }

func (p *Process) remove(name string) error {
	at, err := p.locate(name, false)
	switch {
	case err != nil:
		return err
	case at.node == nil:
		return syscall.ENOENT
	case at.name == ".":
		return syscall.EINVAL
	}
	if err := p.mayRemove(at); err != nil {
		return err
	}
	if len(at.node.children) > 0 {
		return syscall.ENOTEMPTY
	}
	at.node.links--
	delete(at.parent().children, at.name)
	return nil
}

// Rename is rename(2).
func (p *Process) Rename(oldName, newName string) error {
	from, err := p.locate(oldName, false)
	if err != nil {
		return pathError("rename", oldName, err)
	}
	to, err := p.locate(newName, false)
	if err != nil {
		return pathError("rename", newName, err)
	}
	if from.node != nil && from.node == to.node {
		return nil
	}
	if err := p.mayRename(from, to); err != nil {
		return pathError("rename", oldName, err)
	}
	if to.node != nil {
		to.node.links--
	}
	delete(from.parent().children, from.name)
	to.parent().children[to.name] = from.node
	return nil
}

// mayRename makes its checks in Linux's order, which decides the errno.
func (p *Process) mayRename(from, to location) error {
	switch {
	case from.name == "." || to.name == ".":
		return syscall.EBUSY
	case from.node == nil:
		return syscall.ENOENT
	case slices.Contains(to.dirs, from.node):
		return syscall.EINVAL
	case slices.Contains(from.dirs, to.node):
		return syscall.ENOTEMPTY
	}
	if err := p.mayRemove(from); err != nil {
		return err
	}
	mayPlace := p.mayRemove
	if to.node == nil {
		mayPlace = p.mayCreate
	}
	if err := mayPlace(to); err != nil {
		return err
	}
	isDir := from.node.attr.Kind == Dir
	switch {
	case to.node != nil && isDir && to.node.attr.Kind != Dir:
		return syscall.ENOTDIR
	case to.node != nil && !isDir && to.node.attr.Kind == Dir:
		return syscall.EISDIR
	case isDir && from.parent() != to.parent() && !p.may(from.node, Write): // its ".." changes
		return syscall.EACCES
	case to.node != nil && len(to.node.children) > 0:
		return syscall.ENOTEMPTY
	}
	return nil
}
