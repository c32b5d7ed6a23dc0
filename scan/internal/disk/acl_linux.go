package disk

import (
	"bytes"
	"errors"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

const (
	// AccessACL and DefaultACL are the extended attributes that hold POSIX ACLs.
	AccessACL  = "system.posix_acl_access"
	DefaultACL = "system.posix_acl_default"
	maxXattr   = 64 << 10 // Linux's limit on a value and on a list of names
)

// hasXattrAt probes for listxattrat and getxattrat, new in Linux 6.13.
var hasXattrAt = sync.OnceValue(func() bool {
	_, listErr := listxattrat(unix.AT_FDCWD, "/\x00", make([]byte, 1))
	_, getErr := getxattrat(unix.AT_FDCWD, "/\x00", AccessACL, make([]byte, 1))
	return !absent(listErr) && !absent(getErr)
})

func listxattrat(dir int, name string, buf []byte) (int, error) {
	n, _, errno := unix.Syscall6(unix.SYS_LISTXATTRAT, uintptr(dir), uintptr(unsafe.Pointer(unsafe.StringData(name))),
		unix.AT_SYMLINK_NOFOLLOW, uintptr(unsafe.Pointer(unsafe.SliceData(buf))), uintptr(len(buf)), 0)
	return int(n), errnoErr(errno)
}

// xattrArguments is the kernel's struct xattr_args.
type xattrArguments struct {
	value       uint64
	size, flags uint32
}

func getxattrat(dir int, name, attribute string, buf []byte) (int, error) {
	// The buffer's address travels as a number, so it must not move.
	var pinner runtime.Pinner
	pinner.Pin(&buf[0])
	defer pinner.Unpin()
	args := xattrArguments{value: uint64(uintptr(unsafe.Pointer(&buf[0]))), size: uint32(len(buf))}
	n, _, errno := unix.Syscall6(unix.SYS_GETXATTRAT, uintptr(dir), uintptr(unsafe.Pointer(unsafe.StringData(name))),
		unix.AT_SYMLINK_NOFOLLOW, uintptr(unsafe.Pointer(unsafe.StringData(attribute+"\x00"))),
		uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args))
	return int(n), errnoErr(errno)
}

// LacksACLs reports whether a directory or file is on a filesystem without POSIX ACLs.
func (d Backend) LacksACLs(at string) bool {
	fd, err := d.open(at, 0)
	if err != nil {
		return false
	}
	defer closeFD(fd)
	_, err = unix.Fgetxattr(fd, AccessACL, nil)
	return errors.Is(err, unix.EOPNOTSUPP)
}

// pathOf names an entry for the calls that take no descriptor.
func (d *dirRef) pathOf(name string) string {
	name = name[:len(name)-1]
	switch {
	case d.fd == unix.AT_FDCWD:
		return name
	case d.path != nil && len(d.root)+d.path.Len() < shortPath:
		return d.root + tree.Join(d.path.String(), name)
	}
	return procPath(d.fd) + "/" + name
}

func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

// xattrReader reads the extended attributes of one file.
type xattrReader interface {
	list(buf []byte) (int, error)
	get(attribute string, buf []byte) (int, error)
}

type namedFile struct {
	dir  *dirRef
	name string
}

func (f namedFile) list(buf []byte) (int, error) {
	if hasXattrAt() {
		return listxattrat(f.dir.fd, f.name, buf)
	}
	return unix.Llistxattr(f.dir.pathOf(f.name), buf)
}

func (f namedFile) get(attribute string, buf []byte) (int, error) {
	if hasXattrAt() {
		return getxattrat(f.dir.fd, f.name, attribute, buf)
	}
	return unix.Lgetxattr(f.dir.pathOf(f.name), attribute, buf)
}

var xattrBuffers = sync.Pool{New: func() any { return new([maxXattr]byte) }}

// sized calls read with a small part of buf first, because the kernel
// allocates as much as it is offered.
func sized(buf []byte, read func([]byte) (int, error)) ([]byte, error) {
	n, err := read(buf[:256])
	if errors.Is(err, unix.ERANGE) {
		n, err = read(buf)
	}
	if errors.Is(err, unix.ENODATA) || errors.Is(err, unix.EOPNOTSUPP) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return buf[:n], nil
}

func readACLs(dir *dirRef, name string, a *posixmodel.Attr) (err error) {
	f := namedFile{dir, name}
	switch {
	case dir.last == noXattrs:
		if size, err := f.list(nil); size == 0 && err == nil {
			return nil
		}
	case dir.last == accessACLXattr && a.Kind == posixmodel.File:
		// A filesystem with POSIX ACLs has no NFSv4 ones, and a file no default.
		buf, _ := xattrBuffers.Get().(*[maxXattr]byte)
		defer xattrBuffers.Put(buf)
		if n, err := f.get(AccessACL, buf[:256]); err == nil && n > 0 {
			return setACL(a, AccessACL, buf[:n])
		}
	}
	dir.last, err = readACLsFrom(f, a)
	return err
}

func readACLsFrom[R xattrReader](r R, a *posixmodel.Attr) (xattrs, error) {
	buf, _ := xattrBuffers.Get().(*[maxXattr]byte)
	defer xattrBuffers.Put(buf)
	names, err := sized(buf[:], r.list)
	if len(names) == 0 {
		return noXattrs, err
	}
	var present []string
	for _, attribute := range []string{AccessACL, DefaultACL, nfs4ACL, nfs4ACLXDR} {
		for name := range bytes.SplitSeq(names, []byte{0}) {
			if string(name) == attribute {
				present = append(present, attribute)
			}
		}
	}
	for _, attribute := range present {
		value, err := sized(buf[:], func(b []byte) (int, error) { return r.get(attribute, b) })
		if err == nil && len(value) > 0 {
			err = setACL(a, attribute, value)
		}
		if err != nil {
			return otherXattrs, err
		}
	}
	if a.ACL.IsZero() {
		return otherXattrs, nil
	}
	return accessACLXattr, nil
}

func setACL(a *posixmodel.Attr, attribute string, value []byte) error {
	if attribute == nfs4ACL || attribute == nfs4ACLXDR {
		if !mirrorsMode(value, *a) {
			return errNFS4
		}
		return nil
	}
	l, err := decodeACL(value)
	if attribute == DefaultACL {
		a.Default = l
	} else {
		*a = a.WithACL(l)
	}
	return err
}

// lastACL is the list decoded most recently. Neighbouring files mostly share one.
var lastACL atomic.Pointer[decodedACL]

type decodedACL struct {
	raw string
	posixmodel.ACL
}

func decodeACL(value []byte) (posixmodel.ACL, error) {
	if last := lastACL.Load(); last != nil && last.raw == string(value) {
		return last.ACL, nil
	}
	l, err := posixmodel.DecodeACL(value)
	if err == nil {
		lastACL.Store(&decodedACL{string(value), l})
	}
	return l, err
}

type openFile int

func (fd openFile) list(buf []byte) (int, error) { return unix.Flistxattr(int(fd), buf) }

func (fd openFile) get(attribute string, buf []byte) (int, error) {
	return unix.Fgetxattr(int(fd), attribute, buf)
}

// Describe fills in e from an open file.
func Describe(fd int, e *tree.Entry) error {
	var err error
	if hasStatx() {
		err = statAt(&dirRef{fd: fd}, "\x00", e)
	} else {
		err = fstat(fd, e)
	}
	if err != nil {
		return err
	}
	_, err = readACLsFrom(openFile(fd), &e.Attr)
	return err
}
