package review_test

import (
	"bufio"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/review"
	"cvsaudit/scan"
)

// attempt has the kernel say whether an account can read, and can write or replace, any of some paths.
// What it owns it may chmod first.
func attempt(h *testbed.Host, user string, paths []string, attrs map[string]posixmodel.Attr) (read, write bool) {
	cred := h.Cred(user)
	h.As(cred, func() {
		for _, name := range paths {
			a := attrs[name]
			owns := a.UID == cred.UID && syscall.Chmod(name, uint32(a.Mode)) == nil
			if f, err := os.Open(name); err == nil || owns {
				read = true
				_ = f.Close()
			}
			if probe := name + "/probe"; owns || a.Kind == posixmodel.Dir && os.Mkdir(probe, 0) == nil && os.Remove(probe) == nil {
				write = true
			}
		}
		for name := paths[0]; name != "/" && !write; name = path.Dir(name) {
			write = os.Rename(name, name+".moved") == nil && os.Rename(name+".moved", name) == nil
		}
	})
	return read, write
}

func TestReviewAgreesWithRealAttempts(t *testing.T) {
	for name, change := range map[string]string{"as it is": "", "with the top closed": "chmod 2750 .\n"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			site := testbed.NewLivedIn(1)
			h := testbed.New(t, site.Fixture+change)
			r, attrs := must(review.Take(t.Context(), h.Open(), parse(site.Policy), review.Options{})), h.Attrs()
			paths := map[string][]string{}
			for _, name := range slices.Sorted(maps.Keys(attrs)) {
				rel, inside := strings.CutPrefix(name, fixtures.Repository+"/")
				for inside && rel != "." && site.Writers[rel] == nil {
					rel = path.Dir(rel)
				}
				if inside && rel != "." && !strings.Contains(name, "#cvs") {
					paths[rel] = append(paths[rel], name)
				}
			}
			for _, user := range site.Accounts {
				for module := range site.Writers {
					row, isAdmin := rowOf(r, user, module), slices.Contains(site.Admins, user)
					if read, write := attempt(h, user, paths[module], attrs); read != row.Read.Has || write != row.Write.Has {
						t.Errorf("%s in %s reads: %v, writes: %v, and the review says %+v", user, module, read, write, row)
					}
					if meant := isAdmin || slices.Contains(site.Writers[module], user); row.Write.Has && meant != (row.Write.Intent == review.Intended) {
						t.Errorf("%s in %s: %+v", user, module, row)
					}
					if (row.Read.Has || row.Write.Has) && !slices.ContainsFunc(row.Through, func(s review.Source) bool { return s.Write == row.Write.Has }) {
						t.Errorf("nothing gives %s its access to %s", user, module)
					}
				}
			}
		})
	}
}

func TestDatesAgreeWithCVSHistory(t *testing.T) {
	t.Parallel()
	h := testbed.NewServer(t, "base: shared-groups\n-- CVSROOT/passwd --\nanonymous::anoncvs\ncc:abNANd1rDfiNc:carol\n")
	before := h.Open()
	stored := snapshotOf(t, before)
	h.Sh("ann", "cvs -Q checkout tools; cd tools; echo x > 'a|b'; cvs -Q add 'a|b'; cvs -Q commit -m m")
	if !h.Pserver("cc", "secret").Commit("tools/new.c", "x\n").OK || !h.Over("bob").Checkout("kernel").OK {
		t.Fatal("cvs failed")
	}
	r := must(review.Take(t.Context(), h.Open(), nil, review.Options{}))
	for _, c := range []struct {
		user, options string
		got           time.Time
	}{
		{"ann", "-c", rowOf(r, "ann", "tools").Write.Last}, {"cc", "-c", rowOf(r, "carol", "tools").Write.Last},
		{"bob", "-x O", rowOf(r, "bob", "kernel").Read.Last},
	} {
		if want := h.Sh("ann", "cvs history -z UTC -u "+c.user+" "+c.options); !strings.Contains(want, c.got.Format(" 2006-01-02 15:04 ")) {
			t.Errorf("%s: %v, and cvs history says %s", c.user, c.got, want)
		}
	}
	if row := rowOf(r, "bob", "tools"); !row.Last().IsZero() || !row.Write.Recorded || r.History.Damaged != 0 {
		t.Errorf("%+v %+v", row, r.History)
	}
	if d := must(review.Compare(t.Context(), stored, h.Open(), nil)); d.Changes != nil || d.Anyone != nil {
		t.Errorf("ordinary commits give %+v", d)
	}
}

func TestOffboardingLeavesNothingAndHarmsNobody(t *testing.T) {
	for _, user := range []string{"contractor", "build", "dev03"} {
		t.Run(user, func(t *testing.T) {
			t.Parallel()
			testbed.Need(t, "gpasswd", "setfacl")
			site := testbed.NewLivedIn(2)
			h := testbed.New(t, site.Fixture+"chmod 2750 .\nsetfacl u::rwx,u:build:r-x,g::rwx,m::r-x,o::--- crypto\n")
			before, p := snapshotOf(t, h.Open()), parse(site.Policy)
			var script []string
			for _, holding := range must(review.Take(t.Context(), h.Open(), p, review.Options{User: user})).Holdings {
				script = append(script, holding.Command)
			}
			if out, err := exec.Command("sh", "-ec", strings.Join(script, "\n")).CombinedOutput(); err != nil {
				t.Fatalf("%q: %s", script, out)
			}
			after := must(review.Take(t.Context(), h.Open(), p, review.Options{User: user}))
			for _, holding := range after.Holdings {
				if holding.Kind != review.HoldsPolicy {
					t.Errorf("left: %+v", holding)
				}
			}
			changes := must(review.Compare(t.Context(), before, h.Open(), p)).Changes
			if after.Access != nil || changes == nil || slices.ContainsFunc(changes, func(c review.Change) bool { return c.User != user }) {
				t.Errorf("%+v\n%+v", after.Access, changes)
			}
		})
	}
}

// BenchmarkHistory shows that time is linear in the records, and memory flat.
func BenchmarkHistory(b *testing.B) {
	for _, records := range []int{1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(records), func(b *testing.B) {
			dir := b.TempDir()
			if err := must(fixtures.Load("rbac_write")).OnDisk(dir); err != nil {
				b.Skip("needs root: ", err)
			}
			file := must(os.Create(dir + fixtures.Repository + "/CVSROOT/history"))
			w := bufio.NewWriter(file)
			for i := range records {
				fmt.Fprintf(w, "%c%08x|%s|<remote>|%s|1.%d|file%d.c\n", "MUO"[i%3], 1e9+i,
					[]string{"ann", "bob", "carol", "dave", fmt.Sprint("gone", i)}[i%5], []string{"kernel/net", "tools"}[i%2], i, i)
			}
			must(0, errors.Join(w.Flush(), file.Close()))
			repo := must(must(scan.Live(b.Context(), dir)).Open(b.Context(), fixtures.Repository))
			for b.Loop() {
				must(review.Take(b.Context(), repo, nil, review.Options{}))
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e6, "MB-from-system")
		})
	}
}
