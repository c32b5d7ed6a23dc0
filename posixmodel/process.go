package posixmodel

import (
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/go-git/go-billy/v5"
	"github.com/go-git/go-billy/v5/helper/chroot"
)

// Process is the paper's ProcessState: an FS as one identity sees it. Its
// working directory is "/". Its methods fail with the errno that Linux gives,
// inside an *fs.PathError.
type Process struct {
	fs    *FS
	cred  Cred
	umask Mode
}

var (
	_ billy.Filesystem = (*Process)(nil)
	_ billy.Change     = (*Process)(nil)
)

// As returns a process with these credentials and umask 022.
func (f *FS) As(c Cred) *Process { return &Process{fs: f, cred: c, umask: 0o022} }

// Umask sets the umask and returns the one before.
func (p *Process) Umask(m Mode) Mode {
	old := p.umask
	p.umask = m & 0o777
	return old
}

// maxLinks is the number of symbolic links that Linux follows in one path.
const maxLinks = 40

// location is where a path leads: the directories from "/" down to the one
// that holds name, and the inode there, if any.
type location struct {
	dirs []*inode
	name string
	node *inode
}

func (l location) parent() *inode { return l.dirs[len(l.dirs)-1] }

func components(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return r == '/' })
}

// locate resolves name, which needs search permission on every directory on
// the way. Only the last component may be missing.
func (p *Process) locate(name string, follow bool) (location, error) {
	at := location{dirs: []*inode{p.fs.root}, name: ".", node: p.fs.root}
	links := 0
	for rest := components(name); len(rest) > 0; {
		if !p.may(at.parent(), Search) {
			return at, syscall.EACCES
		}
		at.name, rest = rest[0], rest[1:]
		if at.name == "." || at.name == ".." {
			if at.name == ".." && len(at.dirs) > 1 {
				at.dirs = at.dirs[:len(at.dirs)-1]
			}
			at.name, at.node = ".", at.parent()
			continue
		}
		at.node = at.parent().children[at.name]
		switch {
		case at.node != nil && at.node.attr.Kind == Symlink && (follow || len(rest) > 0):
			links++
			if links > maxLinks {
				return at, syscall.ELOOP
			}
			target := string(at.node.data)
			if path.IsAbs(target) {
				at.dirs = at.dirs[:1]
			}
			at.name, at.node, rest = ".", at.parent(), append(components(target), rest...)
		case len(rest) == 0:
		case at.node == nil:
			return at, syscall.ENOENT
		case at.node.attr.Kind != Dir:
			return at, syscall.ENOTDIR
		default:
			at.dirs = append(at.dirs, at.node)
		}
	}
	return at, nil
}

// onInode runs do on the inode at name, which must exist.
func (p *Process) onInode(op, name string, follow bool, do func(*inode) error) error {
	at, err := p.locate(name, follow)
	switch {
	case err != nil:
	case at.node == nil:
		err = syscall.ENOENT
	default:
		err = do(at.node)
	}
	return pathError(op, name, err)
}

func pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}

func (p *Process) may(n *inode, want Perm) bool { return HasAttrib(p.cred, n.attr, want).Allowed }

// Access is access(2).
func (p *Process) Access(name string, want Perm) error {
	return p.onInode("access", name, true, func(n *inode) error {
		if !p.may(n, want) {
			return syscall.EACCES
		}
		return nil
	})
}

// Stat is stat(2).
func (p *Process) Stat(name string) (fs.FileInfo, error) { return p.stat(name, true) }

// Lstat is lstat(2).
func (p *Process) Lstat(name string) (fs.FileInfo, error) { return p.stat(name, false) }

func (p *Process) stat(name string, follow bool) (info fs.FileInfo, err error) {
	err = p.onInode("stat", name, follow, func(n *inode) error {
		info = n.info(path.Base(name))
		return nil
	})
	return info, err
}

// Readlink is readlink(2).
func (p *Process) Readlink(name string) (target string, err error) {
	err = p.onInode("readlink", name, false, func(n *inode) error {
		if n.attr.Kind != Symlink {
			return syscall.EINVAL
		}
		target = string(n.data)
		return nil
	})
	return target, err
}

// ReadDir lists a directory in name order. Without search permission it gives
// names and kinds only, as getdents(2) does.
func (p *Process) ReadDir(name string) (infos []fs.FileInfo, err error) {
	err = p.onInode("open", name, true, func(n *inode) error {
		if n.attr.Kind != Dir {
			return syscall.ENOTDIR
		}
		if !p.may(n, Read) {
			return syscall.EACCES
		}
		searchable := p.may(n, Search)
		infos = slices.Grow(infos, len(n.children))
		for _, name := range n.names() {
			child := n.children[name]
			if !searchable {
				child = &inode{attr: Attr{Kind: child.attr.Kind, UID: NoUID, GID: NoGID}}
			}
			infos = append(infos, child.info(name))
		}
		return nil
	})
	return infos, err
}

// Join joins path elements with slashes.
func (p *Process) Join(elem ...string) string { return path.Join(elem...) }

// Root returns "/".
func (p *Process) Root() string { return "/" }

// Chroot returns the same process confined to dir.
func (p *Process) Chroot(dir string) (billy.Filesystem, error) { return chroot.New(p, dir), nil }
