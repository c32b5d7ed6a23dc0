package scan

import (
	"errors"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
)

func hasFileCapabilities() bool {
	const needed = 1<<unix.CAP_CHOWN | 1<<unix.CAP_FOWNER | 1<<unix.CAP_FSETID | 1<<unix.CAP_DAC_OVERRIDE
	var data [2]unix.CapUserData
	return unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &data[0]) == nil && data[0].Effective&needed == needed
}

type openFile int

func (fd openFile) list(buf []byte) (int, error) { return unix.Flistxattr(int(fd), buf) }

func (fd openFile) get(attribute string, buf []byte) (int, error) {
	return unix.Fgetxattr(int(fd), attribute, buf)
}

func readOpen(fd int, e *Entry) error {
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

func writeACL(fd int, isDefault bool, l posixmodel.ACL) error {
	attribute := accessACL
	if isDefault {
		attribute = defaultACL
	}
	if l.IsZero() {
		return unix.Fremovexattr(fd, attribute)
	}
	return unix.Fsetxattr(fd, attribute, l.Encode(), 0)
}

func supportsACLs(fd int) bool {
	_, err := unix.Fgetxattr(fd, accessACL, nil)
	return !errors.Is(err, unix.EOPNOTSUPP)
}
