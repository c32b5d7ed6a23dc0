package disk

import (
	"encoding/binary"
	"errors"
	"math"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

const (
	openNoAtime = unix.O_NOATIME
	openSearch  = unix.O_PATH
)

// absent reports whether a probe shows that a system call cannot be used: an
// old kernel gives ENOSYS, and a seccomp filter often EPERM.
func absent(err error) bool { return errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EPERM) }

var hasStatx = sync.OnceValue(func() bool { return !absent(statx(unix.AT_FDCWD, "/\x00", new(unix.Statx_t))) })

const (
	statxFlags  = unix.AT_SYMLINK_NOFOLLOW | unix.AT_NO_AUTOMOUNT
	statxFields = unix.STATX_TYPE | unix.STATX_MODE | unix.STATX_NLINK | unix.STATX_UID | unix.STATX_GID |
		unix.STATX_INO | unix.STATX_MTIME | unix.STATX_BTIME
)

// statx takes a name that already ends in a NUL, as names do in a directory
// listing, which saves a copy for each file.
func statx(dir int, name string, st *unix.Statx_t) error {
	_, _, errno := unix.Syscall6(unix.SYS_STATX, uintptr(dir), uintptr(unsafe.Pointer(unsafe.StringData(name))),
		statxFlags|unix.AT_EMPTY_PATH, statxFields, uintptr(unsafe.Pointer(st)), 0)
	return errnoErr(errno)
}

func errnoErr(errno unix.Errno) error {
	if errno != 0 {
		return errno
	}
	return nil
}

func statAt(dir *dirRef, name string, e *tree.Entry) error {
	if !hasStatx() {
		return fstatAt(dir, name, e)
	}
	var st unix.Statx_t
	if err := statx(dir.fd, name, &st); err != nil {
		return err
	}
	setStatx(e, &st)
	return nil
}

func setStatx(e *tree.Entry, st *unix.Statx_t) {
	e.Attr = attrOf(uint32(st.Mode), st.Uid, st.Gid)
	e.ID = tree.FileID{Dev: unix.Mkdev(st.Dev_major, st.Dev_minor), Ino: st.Ino}
	e.Links, e.ModTime = int(st.Nlink), st.Mtime.Sec
	if st.Mask&unix.STATX_BTIME != 0 {
		e.ID.Born = st.Btime.Sec*1e9 + int64(st.Btime.Nsec)
	}
	if st.Attributes&unix.STATX_ATTR_IMMUTABLE != 0 {
		e.Attr.Flags |= posixmodel.Immutable
	}
	if st.Attributes&unix.STATX_ATTR_APPEND != 0 {
		e.Attr.Flags |= posixmodel.AppendOnly
	}
	if st.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0 {
		e.Attr.Flags |= posixmodel.MountPoint
	}
}

// appendNames parses the records that getdents64 returned. isLast says that another call would return
// none, which ext4 shows by giving the greatest offset for what follows.
func appendNames(names []dirent, records []byte) (_ []dirent, isLast bool) {
	const nextAt, lengthAt, typeAt, nameAt = 8, 16, 18, 19
	text := string(records)
	for at := 0; at < len(records); at += int(binary.NativeEndian.Uint16(records[at+lengthAt:])) {
		isLast = binary.NativeEndian.Uint64(records[at+nextAt:]) == math.MaxInt64
		name := text[at+nameAt:]
		name = name[:strings.IndexByte(name, 0)+1]
		if name != ".\x00" && name != "..\x00" {
			d := dirent{name: name, ino: binary.NativeEndian.Uint64(records[at:]), typed: records[at+typeAt] == unix.DT_REG}
			if records[at+typeAt] == unix.DT_DIR {
				d.kind, d.typed = posixmodel.Dir, true
			}
			names = append(names, d)
		}
	}
	return names, isLast
}
