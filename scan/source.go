package scan

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"time"

	"github.com/go-git/go-billy/v5"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/disk"
	"cvsaudit/scan/internal/tree"
)

// Error is a refusal that comes with advice.
type Error struct{ Cause, Advice string }

func (e *Error) Error() string { return e.Cause }

// Hint returns the advice.
func (e *Error) Hint() string { return e.Advice }

// Source is a host: a filesystem and its accounts.
type Source struct {
	Accounts *accounts.Table
	// Sysroot is the directory that stands for "/", or "".
	Sysroot string
	// OS is the host's runtime.GOOS. ACLs are read on Linux only, and
	// elsewhere directories pass their group on without setgid.
	OS string
	// Time is when the host was looked at.
	Time time.Time

	backend tree.Backend
}

// Live returns this host with the accounts of its name service or, if sysroot
// is not "", the tree below sysroot with the accounts in its own files.
func Live(ctx context.Context, sysroot string) (*Source, error) {
	s := &Source{OS: runtime.GOOS, Time: time.Now(), backend: disk.Backend{}}
	var err error
	if sysroot == "" {
		if s.Accounts, err = accounts.FromNameService(ctx); err != nil {
			return nil, &Error{
				err.Error(),
				"check that getent works, or pass --sysroot / to read only /etc/passwd and /etc/group",
			}
		}
		return s, nil
	}
	root, err := filepath.Abs(sysroot)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err != nil {
		return nil, &Error{
			fmt.Sprintf("sysroot %s: %v", inert.Text(sysroot), tree.Cause(err)),
			"name the directory that holds the jail's etc/passwd",
		}
	}
	if root != "/" {
		s.Sysroot, s.backend = root, disk.Backend{Root: root}
	}
	return s, s.readAccounts()
}

// FromBilly returns the host whose "/" is the top of fs. With a nil table the
// accounts are those in its etc/passwd and etc/group.
func FromBilly(fs billy.Filesystem, table *accounts.Table) (*Source, error) {
	s := &Source{Accounts: table, OS: "linux", Time: time.Now(), backend: billyBackend{fs}}
	if table != nil {
		return s, nil
	}
	return s, s.readAccounts()
}

func (s *Source) readAccounts() error {
	var texts [2]string
	for i, name := range []string{"/etc/passwd", "/etc/group"} {
		var err error
		if texts[i], err = s.read(s.Resolve(name), maxAccountsSize); err != nil {
			return &Error{
				fmt.Sprintf("cannot read %s: %v", inert.Text(s.Sysroot+name), err),
				"a sysroot needs its own etc/passwd and etc/group",
			}
		}
	}
	s.Accounts = accounts.Parse(texts[0], texts[1])
	return nil
}

// Resolve follows an absolute path as the kernel would.
func (s *Source) Resolve(path string) Route { return s.resolve(path) }

var errNotRegular = errors.New("it is not a regular file")

// read returns the contents of the regular file at the end of a route. It never
// opens anything else, since opening a device can have effects.
func (s *Source) read(r Route, limit int64) (string, error) {
	if r.Err != nil {
		return "", r.Err
	}
	if r.Entry.Attr.Kind != posixmodel.File {
		return "", fmt.Errorf("%w (%s)", errNotRegular, r.Entry.Attr)
	}
	return s.backend.ReadFile(r.Path, limit)
}

// LacksACLs reports whether a path without links is known to be on a filesystem
// that has no ACLs. Of a snapshot that is not known.
func (s *Source) LacksACLs(path string) bool {
	backend := s.backend
	if model, ok := backend.(overlay); ok {
		backend = model.Backend
	}
	live, ok := backend.(disk.Backend)
	return ok && live.LacksACLs(path)
}

// IsLive reports whether the source is the live disk.
func (s *Source) IsLive() bool {
	_, live := s.backend.(disk.Backend)
	return live
}
