package repair_test

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/repair"
)

// rolesWork checks with the real cvs that each account can do what the policy
// says in each module, and no more. In may, "w" is commit and "r" checkout only.
func rolesWork(s *site, files map[string]string, may map[string]map[string]string) {
	s.t.Helper()
	for user, modules := range may {
		for module, file := range files {
			read := slices.Contains(s.Over(user).Checkout(module).Files, file)
			wrote := s.Over(user).Commit(file, "by "+user+"\n").OK
			if read != (modules[module] != "") || wrote != (modules[module] == "w") {
				s.t.Errorf("%s in %s: read %v, wrote %v; the policy says %q", user, module, read, wrote, modules[module])
			}
		}
	}
}

func TestMendsWholesaleDamage(t *testing.T) {
	profiles := []struct {
		text  string
		files map[string]string
		may   map[string]map[string]string
	}{
		{bases[2].text, map[string]string{"src": "src/main.c", "src/lib": "src/lib/util.c", "docs": "docs/a/f1", "www": "www/index.html"}, map[string]map[string]string{
			"cvsstaff": {"src": "w", "src/lib": "w", "docs": "w", "www": "w"}, "cvsfriend": {"src/lib": "w", "docs": "r", "www": "w"}, "cvshiwi": {"www": "w"}, "eve": {},
		}},
		{bases[1].text, map[string]string{"kernel": "kernel/vm.c", "tools": "tools/lint.c", "www": "www/index.html"}, map[string]map[string]string{
			"bob": {"kernel": "w", "tools": "w", "www": "w"}, "carol": {"tools": "w", "www": "w"}, "anoncvs": {"www": "r"}, "eve": {},
		}},
	}
	for i, profile := range effort.Either(profiles[1:], profiles) {
		for _, damage := range []string{"chown -R root:root", "chmod -R 777", "setfacl -R -m u:1005:rwx,d:u:1005:rwx"} {
			for _, how := range []string{"apply", "script"} {
				t.Run(strings.Join([]string{strconv.Itoa(i), damage, how}, " "), func(t *testing.T) {
					t.Parallel()
					testbed.Need(t, "setfacl")
					s := siteOf(t, testbed.NewServer(t, profile.text), profile.text)
					s.Must(exec.Command("sh", "-c", damage+" "+s.Root+"/srv/cvs "+s.Root+"/var/lock/cvs").Run())
					plan := s.plan()
					if len(plan.Clears) == 0 || len(plan.Remains) > 0 {
						t.Fatalf("clears %d, leaves %+v", len(plan.Clears), plan.Remains)
					}
					if how == "apply" {
						must(plan.Apply(t.Context(), s.journal()))
					} else if script := s.runScript(plan); strings.Count(script, "\n") > 80 {
						t.Errorf("the script is long:\n%s", script)
					}
					s.wantMended(how)
					if listing := s.Listing("/srv/cvs"); strings.Contains(listing, "user:1005") {
						t.Errorf("a stray ACL is left:\n%s", listing)
					}
					rolesWork(s, profile.files, profile.may)
				})
			}
		}
	}
}

func TestMendsAndUndoesRandomDamage(t *testing.T) {
	t.Parallel()
	for seed := range effort.Seeds(60) {
		s := newSite(t, damaged(seed))
		before, attrs, plan, journal := s.state(), s.Attrs(), s.plan(), s.journal()
		if s.state() != before {
			t.Fatalf("seed %d: planning changed the tree", seed)
		}
		if o := must(plan.Apply(t.Context(), journal)); o.Changed != len(plan.Changes) || o.Skipped != nil {
			t.Fatalf("seed %d: %+v of %d changes", seed, o, len(plan.Changes))
		}
		s.wantMended("seed " + strconv.Itoa(int(seed)) + "\n" + damaged(seed))
		for _, c := range plan.Changes {
			if strings.HasSuffix(c.Path, ",v") && c.Old.Mode&0o100 != c.New.Mode&0o100 {
				t.Errorf("seed %d: %s went from %s to %s", seed, c.Path, c.Old, c.New)
			}
		}
		applied := s.state()
		must(repair.Undo(t.Context(), journal))
		if diff := cmp.Diff(undone(attrs, plan), s.attrTexts()); diff != "" {
			t.Fatalf("seed %d: after undo:\n%s", seed, diff)
		}
		s = newSite(t, damaged(seed))
		script := s.runScript(s.plan())
		if diff := cmp.Diff(applied, s.state()); diff != "" {
			t.Fatalf("seed %d: the script differs from --apply:\n%s\n%s", seed, diff, script)
		}
	}
}

func TestNoStepOpensAccess(t *testing.T) {
	t.Parallel()
	steps := 0
	for seed := range effort.Seeds(24) {
		s := newSite(t, damaged(seed))
		before, journal := s.excess(), s.journal()
		watch := stepping(t, func() bool {
			steps++
			for access := range s.excess() {
				if !before[access] {
					t.Fatalf("seed %d: a step opened %s", seed, access)
				}
			}
			return true
		})
		must(s.plan().Apply(watch, journal))
		must(repair.Undo(watch, journal))
	}
	if steps < effort.AtLeast(500) {
		t.Errorf("only %d steps were watched", steps)
	}
}

func TestStoppedRunCanBeUndoneAndFinished(t *testing.T) {
	t.Parallel()
	stopAfter := func(n uint64) func() bool { return func() bool { n--; return n > 0 } }
	stopped := 0
	for seed := range effort.Seeds(40) {
		s := newSite(t, damaged(seed))
		s.Must(exec.Command("find", s.Root, "-type", "f", "-exec", "chmod", "ug-s", "{}", "+").Run()) // undo never restores those
		before, first, second := s.state(), s.journal(), s.journal()
		if _, err := s.plan().Apply(stepping(t, stopAfter(1+seed*7%23)), first); err != nil {
			stopped++
		}
		if seed%2 == 0 {
			must(s.plan().Apply(t.Context(), second))
			s.wantMended("seed " + strconv.Itoa(int(seed)))
			must(repair.Undo(t.Context(), second))
		}
		_, _ = repair.Undo(stepping(t, stopAfter(3)), first) // an undo can be cut short too
		if o := must(repair.Undo(t.Context(), first)); o.Skipped != nil || s.state() != before {
			t.Fatalf("seed %d: skipped %v\n%s", seed, o.Skipped, cmp.Diff(before, s.state()))
		}
	}
	if stopped < effort.AtLeast(10) {
		t.Errorf("only %d runs were stopped", stopped)
	}
}

func TestSwappedLinksChangeNothingOutside(t *testing.T) {
	t.Parallel()
	const text = "base: five-roles\n-- tree --\nchmod -R 0777 src\nchown -R eve: src\n" +
		"d 0777 eve:cvsstaff {/outside,/outside/lib}\nf 0777 eve:cvsstaff /outside/{main,lib/util}.c,v\n"
	swaps := []func(cvs, outside string) error{
		func(cvs, outside string) error {
			return errors.Join(os.Rename(cvs+"/src", cvs+"/away"), os.Symlink(outside, cvs+"/src"))
		},
		func(cvs, outside string) error {
			return errors.Join(os.Rename(cvs+"/src/lib", cvs+"/away"), os.Symlink(outside+"/lib", cvs+"/src/lib"))
		},
		func(cvs, outside string) error {
			return errors.Join(os.Remove(cvs+"/src/main.c,v"), os.Link(outside+"/main.c,v", cvs+"/src/main.c,v"))
		},
	}
	for _, swap := range swaps {
		for at := range effort.Either(4, 12) {
			s := newSite(t, text)
			before, step, journal := s.Listing("/outside"), 0, s.journal()
			o := must(s.plan().Apply(stepping(t, func() bool {
				if step++; step == at+1 {
					s.Must(swap(s.Root+"/srv/cvs", s.Root+"/outside"))
				}
				return true
			}), journal))
			must(repair.Undo(t.Context(), journal))
			if s.Listing("/outside") != before || o.Skipped == nil {
				t.Fatalf("swap at step %d: skipped %v\n%s", at, o.Skipped, cmp.Diff(before, s.Listing("/outside")))
			}
		}
	}
}

func changedPaths(p *repair.Plan) (paths []string) {
	for _, c := range p.Changes {
		paths = append(paths, c.Path)
	}
	return paths
}

func TestTouchesOnlyWhatIsAtFault(t *testing.T) {
	for text, want := range map[string][]string{
		"base: five-roles":         nil,
		"base: rbac_write":         {"kernel"},
		"base: rbac_read-open-top": {"."},
		"base: history":            {"CVSROOT/history", "CVSROOT/val-tags"},
		"base: shared-groups\n-- tree --\nf 0660 0:dev CVSROOT/val-tags": {"CVSROOT/val-tags"},
		"base: lock_dir": {"/var/lock/cvs"},
		"base: waiver-near-miss\n-- policy + --\n[[waivers]]\nrule='rbac_read'\npath='.'\nreason='r'\n[[waivers]]\nrule='rbac_write'\npath='.'\nreason='r'\n[[waivers]]\nrule='symlink'\npath='.'\nreason='r'": nil,
		"base: group_table":       nil,
		"base: rbac_write-above":  nil,
		"base: rbac_write-nested": nil,
		"base: symlink":           nil,
	} {
		plan := newSite(t, text).plan()
		if got := changedPaths(plan); !slices.Equal(got, want) || slices.ContainsFunc(plan.Changes, func(c repair.Change) bool { return c.New.HasACL() }) {
			t.Errorf("%s: changes %q, want %q and no ACL", text, got, want)
		}
		if (want == nil && text != "base: five-roles") != (len(plan.Remains) > 0) {
			t.Errorf("%s: remaining %+v", text, plan.Remains)
		}
	}
}

func TestLeavesAloneWhatItMust(t *testing.T) {
	const lockDir = "base: five-roles\n-- CVSROOT/config --\nLockDir="
	for text, want := range map[string]repair.Skip{
		"base: hard_link\n-- tree --\nchmod 0666 src/main.c,v":                                                                   {Path: "src/main.c,v", Reason: "another hard link"},
		"base: symlink\n-- tree --\nchmod 0777 /mnt/disk2/vendor":                                                                {Path: "kernel/vendor", Reason: "symbolic link"},
		"base: group_table\n-- tree --\nd 2770 0:0 kernel\n-- /etc/group --\ncvsusers:x:2004:ann,bob,eve":                        {Path: "kernel", Reason: "would let eve"},
		"base: rbac_write-nested\n-- tree --\nd 2750 0:dev tools":                                                                {Path: "tools", Reason: "would let carol, dave write tools/signing"},
		"base: hard_link\n-- tree --\nchmod 0444 src/main.c,v\nd 2770 0:cvsfriend src/pub\n-- policy + --\n'src/pub' = 'friend'": {Path: "src", Reason: "read src/main.c,v"},
		lockDir + "/etc": {Path: "/etc", Reason: "not plainly"},
		lockDir + "/etc/cron.d\n-- tree --\nd 0755 0:0 /etc/cron.d":             {Path: "/etc/cron.d", Reason: "not plainly"},
		lockDir + "/l\n-- tree --\nd 0755 0:0 /data\nl /data /l\nchown eve: /l": {Path: "/data", Reason: "not plainly"},
	} {
		s := newSite(t, text)
		plan, before := s.plan(), s.excess()
		if !slices.ContainsFunc(plan.Skipped, func(got repair.Skip) bool { return got.Path == want.Path && strings.Contains(got.Reason, want.Reason) }) ||
			slices.Contains(changedPaths(plan), want.Path) {
			t.Errorf("%s: skips %+v, changes %q", text, plan.Skipped, changedPaths(plan))
		}
		must(plan.Apply(t.Context(), s.journal()))
		for access := range s.excess() {
			if !before[access] {
				t.Errorf("%s: opened %s", text, access)
			}
		}
	}
}

func TestKeepsWhatThePolicyGivesToEveryone(t *testing.T) {
	s := newSite(t, bases[3].text+"chmod -R 0700 .\n")
	must(s.plan().Apply(t.Context(), s.journal()))
	var err error
	s.As(posixmodel.Cred{UID: 99, GID: 99}, func() { _, err = os.ReadFile("/srv/cvs/www/index.html,v") })
	if err != nil {
		t.Error(err)
	}
}

func TestScriptKeepsOddNamesInert(t *testing.T) {
	s := newSite(t, "base: odd-names")
	s.runScript(s.plan())
	s.wantMended("odd names")
}

func TestUndoLeavesWhatChangedSince(t *testing.T) {
	const text = "base: five-roles\n-- tree --\nchown -R root: course\n"
	s := siteOf(t, testbed.NewServer(t, text), text)
	journal := s.journal()
	must(s.plan().Apply(t.Context(), journal))
	s.Must(os.Chmod(s.Root+"/srv/cvs/course/sheet1.tex,v", 0o400))
	if !s.Over("cvshiwi").Commit("course/sheet2.tex", "new").OK {
		t.Fatal("the commit failed")
	}
	want := &repair.Outcome{Changed: 2, Skipped: []repair.Skip{
		{Path: "course/sheet1.tex,v", Reason: "its owner, mode or ACL has changed since"},
		{Path: "course/sheet2.tex,v", Reason: "it has been replaced or removed"},
	}}
	if diff := cmp.Diff(want, must(repair.Undo(t.Context(), journal))); diff != "" {
		t.Error(diff)
	}
}
