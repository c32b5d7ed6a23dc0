package posixmodel_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/sys/unix"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	pm "cvsaudit/posixmodel"
)

var actors = []pm.Cred{{}, {UID: 1, GID: 1, Groups: []pm.GID{4}}, {UID: 2, GID: 2, Groups: []pm.GID{1, 4}}, {UID: 3, GID: 3}}

// operation is one system call, on the model and on the kernel.
type operation struct {
	name   string
	model  func(p *pm.Process) error
	kernel func() error
}

func randomPath(r *rand.Rand) string {
	path := "/w"
	for range 1 + r.IntN(5)/2 {
		path += "/" + string("abc"[r.IntN(3)])
	}
	return path
}

func randomACL(r *rand.Rand) pm.ACL {
	perm := func() pm.Perm { return pm.Perm(r.IntN(8) | r.IntN(8)) }
	entries := []pm.ACLEntry{{Class: pm.Owner, Perm: perm()}, {Class: pm.Group, Perm: perm()}, {Class: pm.Other, Perm: perm()}}
	if r.IntN(4) > 0 {
		entries = append(entries, pm.ACLEntry{Class: pm.Mask, Perm: pm.Perm(r.IntN(8))},
			pm.ACLEntry{Class: pm.NamedUser, ID: 1 + r.Uint32N(3), Perm: perm()}, pm.ACLEntry{Class: pm.NamedGroup, ID: 1 + r.Uint32N(4), Perm: perm()})
	}
	l, _ := pm.NewACL(entries...)
	return l
}

func randomOperation(r *rand.Rand) operation {
	a, b, acl := randomPath(r), randomPath(r), randomACL(r)
	mode := pm.Mode(r.IntN(0o10000) | r.IntN(0o1000))
	perm := pm.Attr{Mode: mode}.FileMode()
	uid, gid := r.IntN(5)-1, r.IntN(6)-1
	flags := []int{os.O_RDONLY, os.O_WRONLY, os.O_RDWR | os.O_TRUNC, os.O_WRONLY | os.O_CREATE, os.O_WRONLY | os.O_CREATE | os.O_EXCL}[r.IntN(5)]
	mkdir := operation{"mkdir", func(p *pm.Process) error { return p.Mkdir(a, mode) }, func() error { return unix.Mkdir(a, uint32(mode)) }}
	open := operation{"open", func(p *pm.Process) error {
		f, err := p.OpenFile(a, flags, perm)
		if err == nil && flags != os.O_RDONLY {
			_, err = f.Write([]byte("x"))
		}
		return err
	}, func() error {
		fd, err := unix.Open(a, flags|unix.O_CLOEXEC, uint32(mode))
		if err != nil {
			return err
		}
		if flags != os.O_RDONLY {
			_, err = unix.Write(fd, []byte("x"))
		}
		return errors.Join(err, unix.Close(fd))
	}}
	all := []operation{
		mkdir, mkdir, mkdir, open, open, open,
		{"remove", func(p *pm.Process) error { return p.Remove(a) }, func() error {
			if info, err := os.Lstat(a); err == nil && info.IsDir() {
				return unix.Rmdir(a)
			}
			return unix.Unlink(a)
		}},
		{"rename", func(p *pm.Process) error { return p.Rename(a, b) }, func() error { return unix.Rename(a, b) }},
		{"chmod", func(p *pm.Process) error { return p.Chmod(a, perm) }, func() error { return unix.Chmod(a, uint32(mode)) }},
		{"chown", func(p *pm.Process) error { return p.Chown(a, uid, gid) }, func() error { return unix.Chown(a, uid, gid) }},
		{"setfacl", func(p *pm.Process) error { return p.SetACL(a, acl) }, func() error { return unix.Setxattr(a, "system.posix_acl_access", acl.Encode(), 0) }},
	}
	if r.IntN(3) == 0 {
		all = append(all,
			operation{"symlink", func(p *pm.Process) error { return p.Symlink(b, a) }, func() error { return unix.Symlink(b, a) }},
			operation{"setfacl -d", func(p *pm.Process) error { return p.SetDefaultACL(a, acl) }, func() error { return unix.Setxattr(a, "system.posix_acl_default", acl.Encode(), 0) }})
	}
	op := all[r.IntN(len(all))]
	op.name = fmt.Sprintf("%s %s (%s, mode %s, ids %d:%d, flags %#x, acl %s)", op.name, a, b, mode, uid, gid, flags, acl)
	return op
}

func errnoOf(err error) syscall.Errno {
	errno, _ := errors.AsType[syscall.Errno](err)
	return errno
}

func TestModelAgreesWithKernel(t *testing.T) {
	testbed.Need(t)
	// These settings add refusals in sticky directories that the model leaves out.
	hardened := false
	for _, name := range []string{"protected_regular", "protected_symlinks"} {
		setting, _ := os.ReadFile("/proc/sys/fs/" + name)
		hardened = hardened || strings.TrimSpace(string(setting)) != "0"
	}
	outcomes := map[syscall.Errno]int{}
	for seed := range effort.Seeds(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		host, model := testbed.New(t, "-- tree --\nd 0777 0:0 /w"), pm.NewFS()
		host.Must(errors.Join(model.As(pm.Cred{}).Mkdir("/w", 0), model.As(pm.Cred{}).Chmod("/w", 0o777)))
		for step := range 200 {
			op, who, umask := randomOperation(r), actors[r.IntN(len(actors))], r.IntN(0o1000)&r.IntN(0o100)
			var real error
			host.As(who, func() {
				unix.Umask(umask)
				real = op.kernel()
			})
			before := model.Clone()
			p := model.As(who)
			p.Umask(pm.Mode(umask))
			if got := op.model(p); errnoOf(got) != errnoOf(real) {
				if hardened && errnoOf(real) == syscall.EACCES && hasSticky(before) {
					model = before
					continue
				}
				t.Fatalf("seed %d, step %d: %s as %v: the model says %v, the kernel %v", seed, step, op.name, who, got, real)
			}
			outcomes[errnoOf(real)]++
			attrs := map[string]pm.Attr{}
			model.Each(func(path string, a pm.Attr, _ []byte) { attrs[path] = a })
			if diff := cmp.Diff(host.Attrs(), attrs, cmpopts.EquateComparable(pm.ACL{})); diff != "" {
				t.Fatalf("seed %d, step %d: after %s as %v (-kernel +model):\n%s", seed, step, op.name, who, diff)
			}
		}
	}
	t.Logf("outcomes: %v", outcomes)
	for _, errno := range []syscall.Errno{0, syscall.EACCES, syscall.EPERM, syscall.EEXIST, syscall.ENOTDIR, syscall.ENOTEMPTY, syscall.EISDIR} {
		if outcomes[errno] < effort.AtLeast(20) {
			t.Errorf("only %d operations ended in %v", outcomes[errno], errno)
		}
	}
}

func hasSticky(model *pm.FS) (found bool) {
	model.Each(func(_ string, a pm.Attr, _ []byte) { found = found || a.Kind == pm.Dir && a.Mode&pm.Sticky != 0 })
	return found
}
