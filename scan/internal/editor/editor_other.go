//go:build !linux

package editor

import (
	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
)

func hasFileCapabilities() bool { return true }

func writeACL(int, bool, posixmodel.ACL) error { return unix.EOPNOTSUPP }

func supportsACLs(int) bool { return false }
