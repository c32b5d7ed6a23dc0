package disk

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// The magic numbers of statfs that x/sys lacks.
const (
	zfsMagic  = 0x2fc12fc1
	gpfsMagic = 0x47504653
)

// ownACLs names the filesystems that decide access by ACLs which no listing shows.
var ownACLs = map[uint32]string{
	unix.CIFS_SUPER_MAGIC: "CIFS", unix.SMB2_SUPER_MAGIC: "CIFS", unix.SMB_SUPER_MAGIC: "SMB",
	unix.AFS_SUPER_MAGIC: "AFS", unix.AFS_FS_MAGIC: "AFS", unix.CODA_SUPER_MAGIC: "Coda", unix.NCP_SUPER_MAGIC: "NCP",
}

// filesystemType returns the magic number of a path's filesystem, or 0. Tests replace it.
var filesystemType = func(name string) uint32 {
	var fs unix.Statfs_t
	_ = unix.Statfs(name, &fs) // whatever fails here has failed for the entry itself
	return uint32(fs.Type)
}

// HiddenACLs returns an error if a directory is on a filesystem whose ACLs cannot be read.
func (d Backend) HiddenACLs(dir string) error { return hiddenACLs(d.Root + dir) }

func hiddenACLs(dir string) error {
	magic := filesystemType(dir)
	name := ownACLs[magic]
	isUnsupported := func(attribute string) bool {
		_, err := unix.Lgetxattr(dir, attribute, nil)
		return errors.Is(err, unix.EOPNOTSUPP)
	}
	if magic == unix.NFS_SUPER_MAGIC && isUnsupported(AccessACL) && isUnsupported(nfs4ACL) {
		name = "NFS"
	}
	if name == "" {
		return nil
	}
	return fmt.Errorf("it is on a %s mount whose ACLs cannot be read, so its modes may not be what decides", name)
}

var snapshotNames = []string{".snapshot", ".snapshots", ".zfs", ".snap", ".ckpt", "~snapshot"}

// inspectDir sets apart a filer's directory of snapshots, and refuses a mount that hides its ACLs.
// A name alone is not enough for the first, since any committer can make one.
func inspectDir(dir *dirRef, name string, e *tree.Entry) {
	isMount := e.Attr.Flags&posixmodel.MountPoint != 0
	if slices.Contains(snapshotNames, e.Name) {
		at := dir.pathOf(name)
		onFiler := slices.Contains(
			[]uint32{unix.NFS_SUPER_MAGIC, unix.CEPH_SUPER_MAGIC, zfsMagic, gpfsMagic}, filesystemType(at),
		)
		isFrozen := e.Attr.Flags&posixmodel.Immutable != 0 || errors.Is(unix.Access(at, unix.W_OK), unix.EROFS)
		if isMount && isFrozen || e.Attr.UID == posixmodel.Root && (onFiler || isFrozen) {
			e.Snapshots, e.Err = true, nil
			return
		}
	}
	if isMount && e.Err == nil && dir.fd != unix.AT_FDCWD {
		e.Err = hiddenACLs(dir.pathOf(name))
	}
}
