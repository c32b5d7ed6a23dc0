package refinement_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement/report"
)

var (
	// mayUse is the five-role policy, by module.
	mayUse = map[string][]string{
		"src": {"cvsadmin", "cvsstaff"}, "course": {"cvsadmin", "cvsstaff", "cvshiwi"},
		"papers": {"cvsadmin", "cvsstaff", "cvsfriend"}, "www": roleNames,
	}
)

// damage returns the five-role site with random changes to what CVS depends on.
func damage(r *rand.Rand) string {
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	text := "base: five-roles\n-- tree --\nd 2770 cvsfriend:cvsfriend papers/{old,old/Attic}\nf 0440 cvsfriend:cvsfriend papers/old/{Attic/x,y},v\n" +
		"d 2770 cvsadmin:cvspublic /var/lock/cvs/{src,papers}\nrm CVSROOT/passwd\n"
	dirs := []string{".", "CVSROOT", "src", "src/lib", "src/Attic", "course", "papers", "papers/old", "papers/old/Attic", "www",
		"/var/lock/cvs", "/var/lock/cvs", "/var/lock/cvs/src", "/var/lock/cvs/papers", "/srv", "/var/lock"}
	files := []string{"src/main.c,v", "src/Attic/old.c,v", "src/lib/util.c,v", "papers/draft.tex,v", "www/index.html,v", "CVSROOT/val-tags", "CVSROOT/config"}
	for range 1 + r.IntN(4) {
		switch r.IntN(7) {
		case 0, 1:
			text += fmt.Sprintln("chmod", pick("2750", "2730", "2760", "2700", "0770", "3770", "1777", "2570", "2370", "2755", "2070", "2711"), pick(dirs...))
		case 2:
			text += fmt.Sprintln("chmod", pick("0400", "0040", "0004", "0444", "0660"), pick(files...))
		case 3, 4:
			text += fmt.Sprintln("chown", pick(append(roleNames, "root", "")...)+":"+pick(append(roleNames, "root")...), pick(slices.Concat(dirs, files)...))
		case 5:
			text += fmt.Sprintf("setfacl u::rwx,u:%s:%s,g::rwx,m::rwx,o::--x %s\n", pick(roleNames...), pick("r-x", "-wx", "rw-", "--x"), pick(dirs...))
		}
	}
	switch r.IntN(12) {
	case 0:
		text += "rm /var/lock/cvs\n"
	case 1, 2, 3:
		text += "-- CVSROOT/config --\nSystemAuth=no\n"
	}
	return text
}

// versioned lists a module's files as a checkout of every revision would.
func versioned(host *testbed.Host, module string) (files, rcs []string) {
	host.Must(fs.WalkDir(os.DirFS(host.Root+fixtures.Repository), module, func(name string, _ fs.DirEntry, err error) error {
		if working, ok := strings.CutSuffix(name, ",v"); ok {
			files, rcs = append(files, strings.Replace(working, "/Attic/", "/", 1)), append(rcs, path.Join(fixtures.Repository, name))
		}
		return err
	}))
	slices.Sort(files)
	return files, rcs
}

func predictsFailure(rep *report.Report, rule report.RuleID, module, user string) bool {
	return slices.ContainsFunc(rep.Findings, func(f report.Finding) bool {
		return f.Rule == rule && strings.HasPrefix(f.Path+"/", module+"/") && slices.Contains(f.Users, user)
	})
}

// A checkout must deliver every file, and a tag must reach every file, exactly
// when the audit finds nothing against it.
func TestPredictionsAgreeWithCVS(t *testing.T) {
	t.Parallel()
	outcomes := map[bool]int{}
	for seed := range effort.Seeds(40) {
		r := rand.New(rand.NewPCG(seed, 3))
		text := damage(r)
		host, p := testbed.NewServer(t, text), policyOf(fixture(text))
		for _, module := range []string{"src", "course", "papers", "www"} {
			files, rcs := versioned(host, module)
			for _, user := range mayUse[module] {
				if r.IntN(2) == 0 {
					continue
				}
				compare := func(rule report.RuleID, try func() (testbed.Reply, bool)) {
					predicted := predictsFailure(checkEach(t, host.Open(), p), rule, module, user) // each command changes the tree
					reply, whole := try()
					if failed := !reply.OK || !whole; failed != predicted {
						t.Fatalf("seed %d: %s of %s for %s: predicted failure %v, really %v\n%s\n%s", seed, rule, module, user, predicted, failed, text, reply.Text)
					}
					outcomes[predicted]++
				}
				compare("rbac_do_read", func() (testbed.Reply, bool) {
					reply := host.Over(user).Checkout("-r", testbed.Tag, module)
					return reply, slices.Equal(reply.Files, files)
				})
				compare("rbac_do_write", func() (testbed.Reply, bool) {
					reply := host.Over(user).Rtag("-r", testbed.Tag, "by-"+user, module)
					return reply, !slices.ContainsFunc(rcs, func(name string) bool { return !strings.Contains(host.Read(name), "by-"+user) })
				})
			}
		}
		host.Must(os.RemoveAll(host.Root))
	}
	t.Logf("%d predictions: %d failed, %d worked", outcomes[true]+outcomes[false], outcomes[true], outcomes[false])
	if outcomes[true] < effort.AtLeast(100) || outcomes[false] < effort.AtLeast(100) {
		t.Errorf("too few of one outcome: %v", outcomes)
	}
}
