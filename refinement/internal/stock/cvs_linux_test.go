package stock_test

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/stock"
)

var layouts = []string{
	"", "chmod 0770 papers", "chmod 3770 papers", "chmod 2771 papers", "chmod 0770 /var/lock/cvs", "chmod 1777 /var/lock/cvs",
	"d 2770 cvsfriend:cvsfriend papers default=u::rwx,g::rwx,g:cvshiwi:r-x,m::rwx,o::---",
	"d 0775 cvsfriend:cvsfriend papers default=u::rwx,g::r-x,o::---",
	"setfacl u::r--,u:cvshiwi:r--,g::r--,m::r--,o::--- papers/draft.tex,v",
	"-- CVSROOT/config --\nSystemAuth=no",
}

// compared says which paths the model speaks for. It keeps no history file, and
// so takes no lock for one.
func compared(name string) bool {
	return (strings.HasPrefix(name, "/srv/cvs/") || strings.HasPrefix(name, "/var/lock/cvs/")) && !strings.Contains(name, "CVSROOT")
}

func TestModelLeavesWhatRealCVSLeaves(t *testing.T) {
	outcomes := map[bool]int{}
	for seed := range effort.Seeds(uint64(3 * len(layouts))) {
		r := rand.New(rand.NewPCG(seed, 7))
		text := "base: five-roles\n-- tree --\n" + layouts[int(seed)%len(layouts)] + "\n"
		h := testbed.NewServer(t, text)
		f, err := fixtures.Parse("test", text)
		h.Must(err)
		model, err := f.Memory()
		h.Must(err)
		server := stock.Server{Root: fixtures.Repository, LockDir: h.Open().Admin.Config.LockDir.Path, Umask: []posixmodel.Mode{0o002, 0o007, 0o027}[int(seed)/len(layouts)%3]}
		h.Env = []string{"CVSUMASK=" + server.Umask.String()}

		dirs, files := []string{"papers", "www"}, []string{"papers/draft.tex", "papers/refs.bib", "www/index.html"}
		for step := range 25 {
			user := []string{"cvsadmin", "cvsstaff", "cvsstaff", "cvsfriend", "cvsfriend", "cvshiwi"}[r.IntN(6)]
			real, session := h.Over(user), server.As(model, h.Cred(user))
			dir, i := dirs[r.IntN(len(dirs))], r.IntN(len(files))
			fresh, what := fmt.Sprint(dir, "/n", step), ""
			var reply testbed.Reply
			// A user works in a checkout, so each step starts with one.
			try := func(name, dir string, model func() error, cvs func() testbed.Reply) bool {
				what, reply = name, real.Checkout("-l", dir)
				if _, err = session.Checkout(dir); err == nil {
					err, reply = model(), cvs()
					// CVS says "ok" even if it could not make a directory or move a file to Attic.
					reply.OK = reply.OK && !strings.Contains(reply.Text, "cannot mkdir") && !strings.Contains(reply.Text, "cannot rename")
					return err == nil
				}
				reply.OK = reply.OK && !strings.Contains(reply.Text, "skipping")
				return false
			}
			switch kind := r.IntN(5); {
			case kind == 0:
				if try("add directory "+fresh, dir, func() error { return session.AddDir(fresh) }, func() testbed.Reply { return real.AddDir(fresh) }) {
					dirs = append(dirs, fresh)
				}
			case kind == 1 || len(files) == 1:
				if try("add "+fresh, dir, func() error { return session.Commit(fresh, "x") }, func() testbed.Reply { return real.Commit(fresh, "x") }) {
					files = append(files, fresh)
				}
			case kind == 2:
				try("remove "+files[i], path.Dir(files[i]), func() error { return session.Remove(files[i]) }, func() testbed.Reply { return real.Commit(files[i], "") })
				files = slices.Delete(files, i, i+1)
			default:
				try("commit "+files[i], path.Dir(files[i]), func() error { return session.Commit(files[i], fresh) }, func() testbed.Reply { return real.Commit(files[i], fresh) })
			}
			if reply.OK != (err == nil) {
				t.Fatalf("seed %d, step %d: %s as %s: the model says %v, and cvs:\n%s", seed, step, what, user, err, reply.Text)
			}
			outcomes[reply.OK]++
			attrs := map[string]posixmodel.Attr{}
			model.Each(func(name string, a posixmodel.Attr, _ []byte) { attrs[name] = a })
			if diff := cmp.Diff(listing(h.Attrs()), listing(attrs)); diff != "" {
				t.Fatalf("seed %d, step %d: %s as %s (-cvs +model):\n%s\n%s", seed, step, what, user, diff, reply.Text)
			}
		}
	}
	if t.Logf("%d worked, %d failed", outcomes[true], outcomes[false]); outcomes[true] < effort.AtLeast(200) || outcomes[false] < effort.AtLeast(100) {
		t.Error("too few of one outcome")
	}
}

func listing(attrs map[string]posixmodel.Attr) map[string]string {
	out := map[string]string{}
	for name, a := range attrs {
		if text, _ := a.MarshalText(); compared(name) {
			out[name] = string(text)
		}
	}
	return out
}
