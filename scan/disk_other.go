//go:build !linux

package scan

import (
	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
)

const (
	openNoAtime = 0
	openSearch  = unix.O_RDONLY
)

func statAt(dir *dirRef, name string, e *Entry) error { return fstatAt(dir, name, e) }

// readACLs reads nothing: these systems keep ACLs in forms of their own, and
// the report says that they were not looked at.
func readACLs(*dirRef, string, *posixmodel.Attr) error { return nil }

func appendNames(names []dirent, records []byte) []dirent {
	_, _, parsed := unix.ParseDirent(records, -1, nil)
	for _, name := range parsed {
		names = append(names, dirent{name: name + "\x00"})
	}
	return names
}

func hasFileCapabilities() bool { return true }

func readOpen(fd int, e *Entry) error { return fstat(fd, e) }

func writeACL(int, bool, posixmodel.ACL) error { return unix.EOPNOTSUPP }

func supportsACLs(int) bool { return false }
