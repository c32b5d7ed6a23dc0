package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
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
	servers *hostServers
	// hasNameService says that Accounts can grow.
	hasNameService bool
}

// Live returns this host with the accounts of its name service or, if sysroot
// is not "", the tree below sysroot with the accounts in its own files. The
// jail of this host's cvsd is taken as Jailed takes it.
func Live(ctx context.Context, sysroot string) (*Source, error) {
	s := &Source{OS: runtime.GOOS, Time: time.Now(), backend: disk.Backend{}, servers: new(hostServers)}
	var err error
	if sysroot == "" {
		if s.Accounts, err = accounts.FromNameService(ctx); err != nil {
			return nil, &Error{
				err.Error(),
				"check that getent works, or pass --sysroot / to read only /etc/passwd and /etc/group",
			}
		}
		s.hasNameService = true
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
	if root != "/" && isCvsdJail(ctx, root) {
		if s, err = Live(ctx, ""); err != nil {
			return nil, err
		}
		return s.Jailed(root)
	}
	if root != "/" {
		s.Sysroot, s.backend = root, disk.Backend{Root: root}
	}
	return s, s.readAccounts()
}

// FromBilly returns the host whose "/" is the top of fs. With a nil table the
// accounts are those in its etc/passwd and etc/group.
func FromBilly(fs billy.Filesystem, table *accounts.Table) (*Source, error) {
	s := &Source{Accounts: table, OS: "linux", Time: time.Now(), backend: billyBackend{fs}, servers: new(hostServers)}
	if table != nil {
		return s, nil
	}
	return s, s.readAccounts()
}

// Resolve follows an absolute path as the kernel would.
func (s *Source) Resolve(path string) Route { return s.resolve(path) }

var errNotRegular = errors.New("it is not a regular file")

// open opens the regular file at the end of a route. It never opens anything else, since
// opening a device can have effects.
func (s *Source) open(r Route) (io.ReadSeekCloser, error) {
	if r.Err != nil {
		return nil, r.Err
	}
	if r.Entry.Attr.Kind != posixmodel.File {
		return nil, fmt.Errorf("%w (%s)", errNotRegular, r.Entry.Attr)
	}
	return s.backend.Open(r.Path)
}

// read returns the contents of the file that open would open, if they are at most limit bytes.
func (s *Source) read(r Route, limit int64) (string, error) {
	file, err := s.open(r)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return tree.ReadAtMost(file, limit)
}

// LacksACLs reports whether a path without links is known to be on a filesystem
// that has no ACLs. Of a snapshot that is not known.
func (s *Source) LacksACLs(path string) bool {
	backend := s.backend
	for model, ok := backend.(*overlay); ok; model, ok = backend.(*overlay) {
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

func (s *Source) text(name string, limit int64) (string, error) {
	return s.read(s.Resolve(name), limit)
}
