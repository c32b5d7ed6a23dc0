package refinement_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

func TestLivedInServerWithNoPolicy(t *testing.T) {
	for seed := range effort.Seeds(5) {
		rep := check(t, inMemory(t, fixture(testbed.NewLivedIn(seed).Fixture)), nil)
		var critical, all []string
		for _, f := range rep.Findings {
			all = append(all, string(f.Rule)+" "+f.Path)
			if f.Severity == report.Critical {
				critical = append(critical, f.Path)
			}
			if f.Cause > 20 {
				t.Fatalf("seed %d: more than 20 blocks: %q", seed, brief(rep))
			}
		}
		for _, planted := range []string{
			"rbac_write .", "rbac_write deploy/scripts", "trigger_writable /srv/scripts/mail", "passwd_exposed CVSROOT/passwd",
			"anonymous_write CVSROOT/passwd", "auth_table CVSROOT/passwd", "orphan_id .", "orphan_id oldproj", "orphan_id schema",
			"setgid compiler/src", "setgid etl/scripts", "setgid perf/include", "stale_lock perf/src/#cvs.lock",
		} {
			if !slices.Contains(all, planted) {
				t.Errorf("seed %d: no %s in %q", seed, planted, all)
			}
		}
		want := []string{".", "/srv/scripts/mail", "CVSROOT/passwd", "CVSROOT/precommit", "deploy/scripts"}
		if got := slices.Compact(slices.Sorted(slices.Values(critical))); !slices.Equal(got, want) {
			t.Errorf("seed %d: critical findings at %q", seed, got)
		}
		notes := strings.Join(rep.Notes, "\n")
		for _, note := range []string{
			"backup reads 9 modules by ACL", "contractor writes 1 module by ACL: mobile-android.", "The group ops writes 1 module by ACL: installer.",
			"Every account can read 10 modules: compiler, deploy, dns,", "A login with no password (anonymous, guest) can read the same.",
		} {
			if strings.Count(notes, note) != 1 {
				t.Errorf("seed %d: want %q once in\n%s", seed, note, notes)
			}
		}
	}
}

func TestTopThatOnlyLetsPassIsSoundWithNoPolicy(t *testing.T) {
	if found := brief(check(t, inMemory(t, fixture("base: shared-groups\n-- tree --\nchmod 2711 .")), nil)); found != nil {
		t.Error(found)
	}
}

func TestOnlyAnACLThatCoversAModuleIsIntended(t *testing.T) {
	const (
		more   = "d 2770 0:core kernel/{a,b,c}\n"
		reads  = "u::rwx,u:carol:r-x,g::rwx,m::rwx,o::---"
		writes = "u::rwx,u:carol:rwx,g::rwx,m::rwx,o::---"
		files  = "setfacl u::r--,u:carol:r--,g::r--,m::r--,o::--- "
	)
	dirs := func(acl, names string) string {
		return "d 2770 0:core " + names + " acl=" + acl + " default=" + acl + "\n"
	}
	for tree, want := range map[string]string{
		dirs(reads, "{kernel,kernel/net}"):                                                     "",
		dirs(writes, "{kernel,kernel/net}"):                                                    "",
		more + dirs(reads, "{kernel,kernel/net,kernel/a,kernel/b}"):                            "",
		"setfacl " + reads + " {kernel,kernel/net}\n" + files + "kernel/{sched,vm}.c,v\n":      "",
		"setfacl " + reads + " {kernel,kernel/net}\n":                                          "rbac_read",
		more + dirs(reads, "kernel"):                                                           "rbac_read",
		more + dirs(reads, "{kernel,kernel/net,kernel/a,kernel/b}") + dirs(writes, "kernel/c"): "rbac_write",
	} {
		rep := check(t, inMemory(t, fixture("base: shared-groups\n-- tree --\n"+tree)), nil)
		found, noted := strings.Join(brief(rep), "\n"), strings.Contains(strings.Join(rep.Notes, ""), "carol")
		if !strings.Contains(found, want) || want == "" && (found != "" || !noted) || want == "rbac_read" && noted {
			t.Errorf("%s: want %q, got %q with notes %q", tree, want, found, rep.Notes)
		}
	}
}

func TestDraftGivesNoFindingThatInferenceDoesNot(t *testing.T) {
	texts := []string{
		testbed.NewLivedIn(1).Fixture, testbed.NewLivedIn(2).Mended + "-- CVSROOT/config --\nSystemAuth=no\n",
		"base: shared-groups\n-- tree --\nd 2770 0:core {a*,a?,a[1],a\\x5c*}\nd 2770 0:dev {ab,a1}\n",
	}
	for _, name := range fixtures.Names() {
		texts = append(texts, "base: "+name+"\n")
	}
	for seed := range effort.Seeds(150) {
		texts = append(texts, newRandomSite(seed).text.String(), damage(rand.New(rand.NewPCG(seed, 4))))
	}
	drafted := 0
	for _, text := range texts {
		repo := inMemory(t, fixture(text))
		draft, err := refinement.Draft(t.Context(), repo)
		if err != nil || !strings.Contains(draft, `profile = "shared-groups"`) {
			continue
		}
		drafted++
		inferred := checkEach(t, repo, nil).Findings
		for _, f := range checkEach(t, repo, must(policy.Parse("draft", []byte(draft)))).Findings {
			known := func(g report.Finding) bool {
				return g.Rule == f.Rule && g.Path == f.Path && len(f.Users) <= len(g.Users)
			}
			if !slices.ContainsFunc(inferred, known) {
				t.Fatalf("%+v\nwith\n%s\non\n%s", f, draft, text)
			}
		}
	}
	if drafted < effort.AtLeast(150) {
		t.Errorf("only %d drafts", drafted)
	}
}
