//go:build !linux

package disk

import (
	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

const (
	openNoAtime = 0
	openSearch  = unix.O_RDONLY
)

func statAt(dir *dirRef, name string, e *tree.Entry) error { return fstatAt(dir, name, e) }

// readACLs reads nothing: these systems keep ACLs in forms of their own, and
// the report says that they were not looked at.
func readACLs(*dirRef, string, *posixmodel.Attr) error { return nil }

// LacksACLs reports that these systems have no ACLs that a repair could set.
func (Backend) LacksACLs(string) bool { return true }

func appendNames(names []dirent, records []byte) (_ []dirent, isLast bool) {
	_, _, parsed := unix.ParseDirent(records, -1, nil)
	for _, name := range parsed {
		names = append(names, dirent{name: name + "\x00"})
	}
	return names, false
}

// prober looks at nothing, and so leaves every file to readEntry.
type prober struct{}

func (*prober) run(*dirRef, []dirent, bool) int { return 0 }

func (*prober) fill(int, xattrs, *tree.Entry) {}

// Describe fills in e from an open file.
func Describe(fd int, e *tree.Entry) error { return fstat(fd, e) }

// HiddenACLs returns nil, as the report says that no ACL was looked at.
func (Backend) HiddenACLs(string) error { return nil }

func inspectDir(*dirRef, string, *tree.Entry) {}
