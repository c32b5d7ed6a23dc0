package disk

import (
	"bytes"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// A processor forgets much on each trip into the kernel, such as where its calls return to. So the
// system calls for a run of files are made in one tight loop, and the answers are used afterwards.
// Whatever is unusual about a file is left to readEntry.

// probe is the kernel's answers about one file.
type probe struct {
	stat   unix.Statx_t
	xattrs [256]byte // the list of names or the ACL, according to what was asked
	size   int
}

// prober holds the answers for a run of files. It must be on the heap, as it gives the kernel addresses
// as numbers.
type prober struct {
	probes    [32]probe
	arguments xattrArguments
	// isLocal says whether the filesystem of the device dev is on this host's own disks.
	dev     uint64
	isLocal bool
}

// run looks at the files that names starts with, for as long as each has the kind of extended attributes
// that the previous entry had. It returns how many it has looked at.
func (p *prober) run(dir *dirRef, names []dirent, mayHoldProcessor bool) int {
	if !hasStatx() || !hasXattrAt() {
		return 0
	}
	call := syscall.Syscall6
	if mayHoldProcessor && p.isOnLocalDisk(dir) {
		call = syscall.RawSyscall6
	}
	const noFollow, aclName = unix.AT_SYMLINK_NOFOLLOW, AccessACL + "\x00"
	fd, names := uintptr(dir.fd), names[:min(len(names), len(p.probes))]
	for i, d := range names {
		if !d.typed || d.kind != posixmodel.File {
			return i
		}
		out, name := &p.probes[i], uintptr(unsafe.Pointer(unsafe.StringData(d.name)))
		_, _, errno := call(unix.SYS_STATX, fd, name, statxFlags, statxFields, uintptr(unsafe.Pointer(&out.stat)), 0)
		if errno != 0 || out.stat.Mode&unix.S_IFMT != unix.S_IFREG {
			return i
		}
		size, buffer := uintptr(0), uintptr(unsafe.Pointer(&out.xattrs))
		switch dir.last {
		case noXattrs:
			size, _, errno = call(unix.SYS_LISTXATTRAT, fd, name, noFollow, 0, 0, 0)
		case otherXattrs:
			size, _, errno = call(unix.SYS_LISTXATTRAT, fd, name, noFollow, buffer, uintptr(len(out.xattrs)), 0)
		case accessACLXattr:
			p.arguments = xattrArguments{value: uint64(buffer), size: uint32(len(out.xattrs))}
			size, _, errno = call(unix.SYS_GETXATTRAT, fd, name, noFollow, uintptr(unsafe.Pointer(unsafe.StringData(aclName))),
				uintptr(unsafe.Pointer(&p.arguments)), unsafe.Sizeof(p.arguments))
		}
		out.size = int(size)
		if errno != 0 || (size == 0) != (dir.last == noXattrs) ||
			dir.last == otherXattrs && bytes.Contains(out.xattrs[:size], []byte("system.")) {
			return i
		}
	}
	return len(names)
}

// fill describes the file at an index of the last run, whose extended attributes were of the given kind.
func (p *prober) fill(index int, kind xattrs, e *tree.Entry) {
	out := &p.probes[index]
	setStatx(e, &out.stat)
	if kind == accessACLXattr {
		e.Err = setACL(&e.Attr, AccessACL, out.xattrs[:out.size])
	}
}

// isOnLocalDisk reports whether calls in a directory end without help from a server. Only such a call may
// be made behind the scheduler's back: while it lasts, no garbage is collected, and no signal may be heard.
func (p *prober) isOnLocalDisk(dir *dirRef) bool {
	if dir.dev != p.dev {
		var fs unix.Statfs_t
		p.dev, p.isLocal = dir.dev, false
		if dir.dev != 0 && unix.Fstatfs(dir.fd, &fs) == nil {
			switch uint32(fs.Type) {
			case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.TMPFS_MAGIC, zfsMagic:
				p.isLocal = true
			}
		}
	}
	return p.isLocal
}
