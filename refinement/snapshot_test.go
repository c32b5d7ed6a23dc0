package refinement_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

func snapshotText(t *testing.T, repo *scan.Repository) string {
	var b bytes.Buffer
	must(repo.WriteSnapshot(t.Context(), &b))
	return b.String()
}

func snapshotOf(t *testing.T, repo *scan.Repository) *scan.Repository {
	return must(scan.ReadSnapshot("s", strings.NewReader(snapshotText(t, repo))))
}

// sameAudit compares every kind of audit of a repository and of its snapshot.
func sameAudit(t *testing.T, f *fixtures.Fixture, repo *scan.Repository) {
	t.Helper()
	snapshot, p := snapshotOf(t, repo), policyOf(f)
	if diff := cmp.Diff(check(t, repo, p), check(t, snapshot, p)) + cmp.Diff(checkEach(t, repo, p), checkEach(t, snapshot, p)) +
		cmp.Diff(check(t, repo, nil), check(t, snapshot, nil)) + cmp.Diff(snapshotText(t, repo), snapshotText(t, snapshot)); diff != "" {
		t.Errorf("-live +snapshot:\n%s", diff)
	}
	if text := snapshotText(t, repo); strings.Contains(text, "abNANd1rDfiNc") || strings.Contains(text, "hunter2") {
		t.Errorf("the snapshot holds a secret:\n%s", text)
	}
}

func TestSnapshotAuditsTheSame(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) { sameAudit(t, f, inMemory(t, f)) })
}

func TestNothingHasDriftedFromItself(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) {
		repo := inMemory(t, f)
		for _, finding := range must(refinement.Check(t.Context(), repo, policyOf(f), refinement.Options{Baseline: snapshotOf(t, repo)})).Findings {
			if !slices.Contains([]report.RuleID{"incomplete", "waiver", "policy_path", "unseen_accounts"}, finding.Rule) {
				t.Errorf("%+v", finding)
			}
		}
	})
}

func TestBaselineReportsWhatIsNew(t *testing.T) {
	for _, c := range []struct{ name, base, change, want string }{
		{"a group changes", "five-roles", "chown :cvsfriend src", "rbac_write src 7: cvsfriend gained write on src; its group changed from cvsstaff\n" +
			"rbac_read src 1: cvsfriend gained read on src; its group changed from cvsstaff\n"},
		{"the same, with no policy", "shared-groups\n-- policy --", "chown :dev kernel", "rbac_write kernel 5: carol, dave gained write on kernel; its group changed from core\n" +
			"rbac_read kernel 5: carol, dave gained read on kernel; its group changed from core\n"},
		{"more accounts", "rbac_write-above", "-- /etc/group --\nusers:x:100:cvshiwi", "rbac_write /srv 29: cvshiwi gained write on the repository; cvshiwi joined the group users\n"},
		{"a new account", "rbac_write-above", "-- /etc/passwd --\nzed:x:1006:100::/:/bin/sh", "rbac_write /srv 37: zed gained write on the repository; zed is a new account\n"},
		{"more paths", "rbac_read", "chmod 0444 src/main.c,v", "rbac_read src/main.c,v 1: cvsfriend, cvshiwi, cvspublic gained read on src/main.c,v; its mode changed from 0440\n"},
		{"a new leak", "rbac_read", "f 0444 cvsstaff:cvsstaff src/x,v", "rbac_read src/x,v 1: cvsfriend, cvshiwi, cvspublic gained read on src/x,v; src/x,v is new\n"},
		{"access lost", "shared-groups", "chmod 2750 tools", "rbac_do_write tools 3: ann, bob, carol, dave lost commit on tools; its mode changed from 2770\n"},
		{"access that never worked", "shared-groups\n-- tree --\nchmod 2700 tools", "-- /etc/group --\ndev:x:2003:ann,bob,carol,dave,anoncvs", "+rbac_do_read tools 3: anoncvs became entitled to checkout of tools, which does not work for them; anoncvs joined the group dev\n"},
		{"ordinary commits", "rbac_write", "chown ann: kernel/vm.c,v\nd 2775 bob:dev kernel/{new,Attic}\nf 0444 bob:dev kernel/{new/a,b,Attic/sched.c},v\nrm kernel/sched.c,v", ""},
		{"a removed file keeps its fault", "rbac_read\n-- tree --\nchmod 2771 src/Attic", "rm src/new1.c,v\nf 0444 cvsstaff:cvsstaff src/Attic/new1.c,v", ""},
		{"something mended", "five-roles-drifted", "chown :cvsstaff crypto", ""},
		{"lines move", "config_ignored-near-miss\n-- CVSROOT/config --\nLockDir=/var/lock/cvs\nA=1", "-- CVSROOT/config --\n\nA=1\nLockDir=/var/lock/cvs", ""},
		{"a typo is never accepted", "labels\n-- policy + --\npaper = 'secret'", "", "policy_path paper 1: \n"},
		{"a flow to one more module", "labels\n-- tree --\nd 2770 cvsstaff:cvsstaff pub\n-- policy + --\npapers = 'internal'", "chown :cvsfriend pub", "+star_property papers 1: this is new, or has grown, since the baseline\n"},
		{"history names one more module", "name_leak\n-- policy + --\ncourse = 'secret'", "-- CVSROOT/history --\nM0|bob|x|src/crypto|1.2|rsa.c\nM0|bob|x|course|1.2|a", "name_leak CVSROOT/history 1: this is new, or has grown, since the baseline\n"},
		{"another login", "anonymous_write", "-- CVSROOT/passwd --\nanonymous::cvspublic\nguest::cvspublic", "anonymous_write CVSROOT/passwd 2: this is new, or has grown, since the baseline\n"},
	} {
		then, now := fixture("base: "+c.base+"\n"), fixture("base: "+c.base+"\n-- tree --\n"+c.change+"\n")
		var got strings.Builder
		for _, f := range must(refinement.Check(t.Context(), inMemory(t, now), policyOf(now), refinement.Options{Baseline: snapshotOf(t, inMemory(t, then))})).Findings {
			fmt.Fprintf(&got, "%s %s %d: %s\n", f.Rule, f.Path, f.Count, f.Change)
		}
		if among, some := strings.CutPrefix(c.want, "+"); got.String() != c.want && (!some || !strings.Contains(got.String(), among)) {
			t.Errorf("%s:\n got %s\nwant %s", c.name, &got, c.want)
		}
	}
}

// A snapshot stored by a release must go on opening.
func TestStoredSnapshotOpens(t *testing.T) {
	f := must(fixtures.Load("shared-groups-drifted"))
	stored := must(scan.ReadSnapshot("v1", bytes.NewReader(must(os.ReadFile("testdata/version-1.snapshot")))))
	if diff := cmp.Diff(f.Findings, brief(check(t, stored, policyOf(f)))); diff != "" {
		t.Error(diff)
	}
}

func TestEveryCutAndEveryChangedByteIsRefused(t *testing.T) {
	text := snapshotText(t, inMemory(t, must(fixtures.Load("symlink"))))
	for i := range len(text) - 1 {
		if _, err := scan.ReadSnapshot("s", strings.NewReader(text[:i])); err == nil || !strings.Contains(err.Error(), "is truncated") {
			t.Fatalf("cut at byte %d: %v", i, err)
		}
		if _, err := scan.ReadSnapshot("s", strings.NewReader(text[:i]+string(text[i]^1)+text[i+1:])); err == nil {
			t.Fatalf("a change of byte %d went unnoticed", i)
		}
	}
}
