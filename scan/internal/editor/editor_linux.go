package editor

import (
	"errors"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/disk"
)

func hasFileCapabilities() bool {
	const needed = 1<<unix.CAP_CHOWN | 1<<unix.CAP_FOWNER | 1<<unix.CAP_FSETID | 1<<unix.CAP_DAC_OVERRIDE
	var data [2]unix.CapUserData
	return unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &data[0]) == nil &&
		data[0].Effective&needed == needed
}

func writeACL(fd int, isDefault bool, l posixmodel.ACL) error {
	attribute := disk.AccessACL
	if isDefault {
		attribute = disk.DefaultACL
	}
	if l.IsZero() {
		return unix.Fremovexattr(fd, attribute)
	}
	return unix.Fsetxattr(fd, attribute, l.Encode(), 0)
}

func supportsACLs(fd int) bool {
	_, err := unix.Fgetxattr(fd, disk.AccessACL, nil)
	return !errors.Is(err, unix.EOPNOTSUPP)
}
