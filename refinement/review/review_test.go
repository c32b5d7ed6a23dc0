package review_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/refinement/review"
	"cvsaudit/scan"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func parse(text string) *policy.Policy { return must(policy.Parse("policy.toml", []byte(text))) }

func inMemory(text string) (*scan.Repository, *policy.Policy) {
	f := must(fixtures.Parse("test", text))
	host := must(scan.FromBilly(must(f.Memory()).As(posixmodel.Cred{}), nil))
	return must(host.Open(context.Background(), fixtures.Repository)), parse(f.Policy)
}

func snapshotText(t *testing.T, repo *scan.Repository) string {
	var b strings.Builder
	must(repo.WriteSnapshot(t.Context(), &b))
	return b.String()
}

func snapshotOf(t *testing.T, repo *scan.Repository) *scan.Repository {
	return must(scan.ReadSnapshot("s", strings.NewReader(snapshotText(t, repo))))
}

func rowOf(r *review.Review, user, module string) review.Access {
	for _, a := range r.Access {
		if a.User == user && a.Module == module {
			return a
		}
	}
	return review.Access{}
}

func ExamplePreview() {
	repo, p := inMemory("base: shared-groups")
	for _, c := range must(review.Preview(context.Background(), repo, p, "", []string{"gpasswd -a carol core"})).Changes {
		fmt.Printf("%s %s %+v: %s\n", c.User, c.Module, c.Gained, c.Because)
	}
	// Output: carol kernel {Read:true Write:true}: the account joined the group core
}

func record(kind string, daysAgo int, rest string) string {
	return fmt.Sprintf("%s%08x|%s\n", kind, time.Now().AddDate(0, 0, -daysAgo).Unix(), rest)
}

func withHistory(base string, lines ...string) string {
	return "base: " + base + "\n-- CVSROOT/history --\n" + strings.Join(lines, "")
}

func daysAgo(t time.Time) int {
	if t.IsZero() {
		return -1
	}
	return int(time.Since(t).Round(24*time.Hour).Hours() / 24)
}

func TestHistoryIsReadPastItsDamage(t *testing.T) {
	repo, p := inMemory(withHistory("shared-groups",
		record("M", 900, "ann|<remote>|kernel|1.2|vm.c"),
		record("M", 800, "ann|<remote>|tools|1.2|caf\\xe9|x"),
		"M6b27|torn\n", "\\x00\\x00\\x00"+record("M", 700, "bob|<remote>|kernel/net|1.2|a.c"),
		strings.TrimSuffix(record("M", 1, "dave|<rem"), "\n")+record("A", 600, "carol|<remote>|tools|1.1|b.c"),
		record("M", -30, "ann|<remote>|kernel|1.3|vm.c"), record("M", 1, "ann|<remote>|../kernel|1.3|vm.c"),
		record("M", 500, "bob|<remote>|tools|1.1|"+strings.TrimSuffix(record("M", 1, "dave|x|tools|1.1|forged"), "\n")),
		strings.Repeat("x", 100_000)+"\n", record("O", 400, "ann|<remote>/*0|.||."), record("T", 300, "bob|~|A|REL|kernel/net"),
	))
	r := must(review.Take(t.Context(), repo, p, review.Options{}))
	var got []int
	for _, key := range []string{"ann kernel", "ann tools", "bob kernel", "bob tools", "carol tools", "dave tools"} {
		user, module, _ := strings.Cut(key, " ")
		got = append(got, daysAgo(rowOf(r, user, module).Write.Last))
	}
	if want := []int{900, 800, 300, 500, 600, -1}; !slices.Equal(got, want) || r.History.Damaged != 6 ||
		daysAgo(rowOf(r, "ann", "tools").Read.Last) != 400 {
		t.Errorf("got %v with %+v, want %v", got, r.History, want)
	}
}

func TestUnusedNeedsEvidence(t *testing.T) {
	history := withHistory("five-roles", record("M", 400, "heidi|x|course|1.2|a"), record("M", 10, "carol|x|papers|1.2|a"))
	readOnly := "-- tree --\nchmod 2750 www\nchown cvsadmin: www\nchown cvsadmin: www/index.html,v\n"
	config := "-- CVSROOT/config --\nLockDir=/var/lock/cvs\nLogHistory=TMAR\n"
	for text, want := range map[string]string{
		history + readOnly:                         "course www",
		history + readOnly + config:                "course",
		history + "-- tree --\nrm CVSROOT/history": "",
	} {
		repo, p := inMemory(text)
		var got []string
		for _, a := range must(review.Take(t.Context(), repo, p, review.Options{User: "heidi", UnusedFor: 365 * 24 * time.Hour})).Access {
			got = append(got, a.Module)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %s", got, want)
		}
	}
	repo, p := inMemory(history)
	for login, want := range map[string]int{"carol": 10, "dave": -1, "cvsfriend": 10} {
		r := must(review.Take(t.Context(), repo, p, review.Options{User: login}))
		if got := daysAgo(rowOf(r, "cvsfriend", "papers").Write.Last); got != want {
			t.Errorf("%s wrote %d days ago", login, got)
		}
	}
}

func TestSnapshotKeepsUseOnlyOnRequest(t *testing.T) {
	plain, _ := inMemory("base: five-roles")
	repo, p := inMemory(withHistory("five-roles", record("M", 20, "bob|x|src/lib|1.2|a"), record("O", 10, "carol|x|www||www")))
	if strings.Contains(snapshotText(t, repo)+snapshotText(t, plain), "\nuse ") {
		t.Error("use is kept unasked")
	}
	live := must(review.Take(t.Context(), repo, p, review.Options{}))
	if r := must(review.Take(t.Context(), snapshotOf(t, repo), p, review.Options{})); rowOf(r, "cvsstaff", "src").Write.Recorded {
		t.Error("a snapshot with no history claims that nobody wrote")
	}
	must(0, review.KeepLastUse(t.Context(), repo, p))
	kept := must(review.Take(t.Context(), snapshotOf(t, snapshotOf(t, repo)), p, review.Options{}))
	if diff := cmp.Diff(live.Access, kept.Access) + cmp.Diff(live.Notes, kept.Notes); diff != "" {
		t.Error(diff)
	}
}

func TestCheckSaysWhoUsedAHole(t *testing.T) {
	site := "base: shared-groups\n-- tree --\nchmod 0777 kernel/net\nchmod 2775 kernel\n-- CVSROOT/history --\n" +
		record("M", 40, "carol|x|kernel/net|1.1|a.c") + record("M", 50, "carol|x|kernel/net|1.1|b.c") +
		record("O", 30, "anonymous|x|kernel||kernel") +
		record("M", 20, "ann|x|kernel/net|1.1|a.c") + record("M", 10, "dave|x|kernel|1.1|old.c")
	for _, each := range []bool{false, true} {
		repo, p := inMemory(site)
		used := map[string]bool{}
		for _, f := range must(refinement.Check(t.Context(), repo, p, refinement.Options{Each: each})).Findings {
			for _, u := range f.Used {
				used[fmt.Sprint(f.Rule, " ", u.User, " ", u.Path, " ", daysAgo(u.Time))] = true
			}
		}
		if got := fmt.Sprint(slices.Sorted(maps.Keys(used))); got != "[rbac_read anonymous kernel 30 rbac_write carol kernel/net/a.c 40]" {
			t.Error(got)
		}
	}
}

func TestDiffSaysWhy(t *testing.T) {
	for change, want := range map[string]string{
		"-- tree --\nchown -R :cvsfriend src":                         "cvsfriend src: src changed its group from cvsstaff to cvsfriend",
		"-- /etc/group --\ncvspublic:x:905:cvsadmin,cvsstaff,cvshiwi": "cvsfriend papers: the account left the group cvspublic",
		"-- /etc/passwd --\nzed:x:1006:905::/:/bin/sh":                "zed www: the account is new",
		"-- CVSROOT/passwd --\nzoe:abNANd1rDfiNc:cvsstaff":            "zoe src: it is a new login, of the account cvsstaff",
		"-- CVSROOT/readers --\nanonymous\ncarol":                     "carol papers: readers or writers has made the login read-only",
		"-- tree --\nd 2770 cvshiwi:cvshiwi new":                      "cvshiwi new: the module is new",
	} {
		before, p := inMemory("base: five-roles")
		after, _ := inMemory("base: five-roles\n" + change + "\n")
		var got []string
		for _, c := range must(review.Compare(t.Context(), snapshotOf(t, before), after, p)).Changes {
			got = append(got, c.User+" "+c.Module+": "+c.Because)
		}
		if !slices.Contains(got, want) {
			t.Errorf("%s: %q", change, got)
		}
	}
}

func TestDiffLeavesOutWhatPlayedNoPart(t *testing.T) {
	repo, p := inMemory("base: shared-groups")
	d := must(review.Preview(t.Context(), repo, p, "", []string{"gpasswd -a carol core; chown bob kernel; chmod +t kernel"}))
	if len(d.Changes) != 1 || d.Changes[0].Because != "the account joined the group core" {
		t.Errorf("%+v", d.Changes)
	}
}

func TestOffboardingGivesAdviceWhereACommandWouldNotDo(t *testing.T) {
	repo, p := inMemory("base: shared-groups\n-- tree --\nsetfacl u::rwx,u:carol:---,g::rwx,m::rwx,o::r-x kernel\n" +
		"f 0444 carol:dev tools/a,v\nln tools/a,v tools/b,v\n")
	advised := 0
	for _, h := range must(review.Take(t.Context(), repo, p, review.Options{User: "carol"})).Holdings {
		if (h.Kind == review.HoldsACL || h.Kind == review.HoldsPaths) && h.Command == "" {
			advised++
		}
	}
	if advised != 2 {
		t.Errorf("%d holdings have advice", advised)
	}
}

func TestLocalUseIsNoLogins(t *testing.T) {
	repo, p := inMemory(withHistory("shared-groups", record("M", 5, "ann|~/work|tools|1.2|a")) + "-- CVSROOT/passwd --\nann::dave\n")
	if r := must(review.Take(t.Context(), repo, p, review.Options{})); daysAgo(rowOf(r, "ann", "tools").Write.Last) != 5 ||
		!rowOf(r, "dave", "tools").Write.Last.IsZero() {
		t.Errorf("%+v", r.Access)
	}
}

func TestPreviewTellsOfFindings(t *testing.T) {
	repo, p := inMemory("base: five-roles\n-- tree --\nchown :cvsfriend src")
	d := must(review.Preview(t.Context(), snapshotOf(t, repo), p, "", []string{"cd src && sudo chgrp cvsstaff .", "chmod o+rx $CVSROOT/cou*"}))
	has := func(findings []report.Finding, rule report.RuleID, path string) bool {
		return slices.ContainsFunc(findings, func(f report.Finding) bool { return f.Rule == rule && f.Path == path })
	}
	if !has(d.Clear, "rbac_write", "src") || !has(d.Appear, "rbac_read", "course") || has(d.Appear, "rbac_write", "src") ||
		!slices.ContainsFunc(d.Changes, func(c review.Change) bool { return c.Unintended.Read }) {
		t.Errorf("%+v", d)
	}
}

func TestPreviewRefusesByName(t *testing.T) {
	repo, p := inMemory("base: five-roles")
	for command, want := range map[string]string{
		"rm -r src": "rm is not", "chmod --reference=www src": "--reference is not", "chown -RL eve src": "-L is not",
		"setfacl -M list src": "-M is not", "usermod -L eve": "-L is not", "gpasswd -A eve users": "-A is not",
		"chmod 700 src | cat": "| is not", "chmod 700 $(ls)": "substitution", "chmod 700 $HOME": "variable",
		"chmod 700 src > x": "redirection", "for d in src; do chmod 700 $d; done": "loop", "chmod 700 nowhere": "no such file",
		"chmod 999 src": "no valid mode", "chgrp nobody src": "no group nobody", "gpasswd -d eve cvsstaff": "not listed",
		"setfacl -m u:eve:rwz src": "no valid ACL entry", "setfacl -x g:: src": "needs entries", "chmod 'x": "quote", "": "no command",
		"setfacl -m d:u:eve:r src/main.c,v": "only a directory", "chmod 700": "no path",
	} {
		if _, err := review.Preview(t.Context(), repo, p, "", []string{command}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", command, err)
		}
	}
}
