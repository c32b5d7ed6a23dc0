package verify_test

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/verify"
	"cvsaudit/scan"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func policyOf(text string) *policy.Policy {
	return must(policy.Parse("policy.toml", []byte(must(fixtures.Parse("test", text)).Policy)))
}

func inMemory(text string) *scan.Repository {
	memory := must(must(fixtures.Parse("test", text)).Memory())
	return must(must(scan.FromBilly(memory.As(posixmodel.Cred{}), nil)).Open(context.Background(), fixtures.Repository))
}

func search(text string, umask posixmodel.Mode, depth int) *verify.Result {
	return must(verify.Run(context.Background(), inMemory(text), policyOf(text), verify.Options{Umask: umask, Depth: depth, Budget: 250_000}))
}

const (
	fiveRoles = "base: five-roles\n-- tree --\n"
	shared    = "base: shared-groups\n-- tree --\n"
	published = fiveRoles + "chmod 2771 {src,src/lib,src/Attic,course,papers,www}\n"
)

func ExampleRun() {
	c := search(published, 0o002, 2).Counterexamples[0]
	fmt.Println(c.Rule, c.Path, c.Users, c.Modules)
	fmt.Println(c.Remedy)
	// Output:
	// rbac_read course/new.txt,v [cvsfriend cvspublic] [course papers src]
	// run CVS with CVSUMASK=007 in the server's environment; or: chmod 2770 /srv/cvs/course
}

func TestSoundLayoutsHaveNoCounterexample(t *testing.T) {
	for _, c := range []struct {
		text  string
		umask posixmodel.Mode
	}{{fiveRoles, 0o007}, {published, 0o007}, {fiveRoles, 0o002}, {shared, 0o002}} {
		if r := search(c.text, c.umask, 4); r.Counterexamples != nil || !r.Complete || r.States < 100 {
			t.Errorf("%s with %s: %+v", c.text, c.umask, r)
		}
	}
}

// unsound are layouts that are clean, or have only a warning, until they are used.
var unsound = []struct {
	name, text string
	umask      posixmodel.Mode
	want       []string // rule, path, steps and accounts of each counterexample
}{
	{"published layout", published, 0o002, []string{"rbac_read course/new.txt,v 1 [cvsfriend cvspublic]"}},
	{"no setgid", fiveRoles + "chmod 0770 papers\n", 0o007, []string{"rbac_do_read papers/new.txt,v 1 [cvsfriend cvsstaff]", "rbac_do_write papers/new.txt,v 1 [cvsfriend cvsstaff]"}},
	{"a lower primary group", shared + "chmod 0771 kernel\nrm kernel/net\nchmod 0440 kernel/{vm,sched}.c,v\n-- /etc/passwd --\nbob:x:1002:2003::/:/bin/sh\n", 0o007,
		[]string{"rbac_write kernel/newdir 1 [carol dave]", "rbac_read kernel/new.txt,v 1 [carol dave]",
			"rbac_do_read kernel/new.txt,v 1 [bob]", "rbac_do_read www/new.txt,v 1 [anoncvs]", "rbac_do_write kernel/new.txt,v 1 [bob]"}},
	{"readers lose new files", shared, 0o007, []string{"rbac_do_read www/new.txt,v 1 [anoncvs]"}},
	{"a strict umask", fiveRoles, 0o027,
		[]string{"rbac_do_write course/newdir 1 [cvshiwi cvsstaff]"}},
	{"sticky directory", fiveRoles + "d 3770 cvshiwi:cvshiwi course/exams\n", 0o007,
		[]string{"rbac_do_write course/exams/new.txt,v 1 [cvsstaff]"}},
	{"no default ACL", fiveRoles + "d 2770 cvsstaff:cvsstaff doc acl=u::rwx,g::rwx,g:cvsfriend:r-x,m::rwx,o::---\n-- policy + --\ndoc = { read = 'friend', write = 'staff' }\n", 0o007,
		[]string{"rbac_do_read doc/new.txt,v 1 [cvsfriend]"}},
	{"stray default ACL", fiveRoles + "d 2771 cvshiwi:cvshiwi course default=u::rwx,u:cvspublic:rwx,g::rwx,m::rwx,o::---\n", 0o007,
		[]string{"rbac_write course/newdir 1 [cvspublic]", "rbac_read course/new.txt,v 1 [cvspublic]"}},
	{"LockDir without setgid", fiveRoles + "chmod 0770 /var/lock/cvs\n", 0o007,
		[]string{"rbac_do_read course 1 [cvshiwi cvsstaff]", "rbac_do_write course 1 [cvshiwi cvsstaff]"}},
	{"LockDir open to all", fiveRoles + "chmod 1777 /var/lock/cvs\n", 0o007,
		[]string{"rbac_do_read course 1 [cvsadmin cvshiwi cvsstaff]", "rbac_do_write course 1 [cvsadmin cvshiwi cvsstaff]"}},
}

func TestFindsEachKindOfCounterexample(t *testing.T) {
	for _, c := range unsound {
		var got []string
		for _, x := range search(c.text, c.umask, 3).Counterexamples {
			got = append(got, fmt.Sprint(x.Rule, " ", x.Path, " ", len(x.Steps), " ", x.Users))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %#v", c.name, got)
		}
	}
}

func TestWhatIsBrokenAlreadyIsReportedOnce(t *testing.T) {
	r := search("base: rbac_write\n", 0o002, 3)
	if len(r.Counterexamples) != 2 || r.Counterexamples[0].Steps != nil || r.Counterexamples[1].Steps != nil {
		t.Errorf("%+v", r.Counterexamples)
	}
}

func TestSearchDoesNotGrowWithTheTree(t *testing.T) {
	tree := func(n int) string {
		return fmt.Sprintf(shared+"d 2770 carol:dev tools/{a,b{1..%[1]d}}\nd 2770 dave:dev tools/b{1..%[1]d}/c{1..%[1]d}\n"+
			"f 0444 dave:dev tools/b{1..%[1]d}/c{1..%[1]d}/f{1..%[1]d},v\nf 0444 bob:dev tools/b{1..%[1]d}/g,v\n", n)
	}
	if small, large := search(tree(1), 0o002, 3), search(tree(15), 0o002, 3); small.States != large.States || small.Situations != large.Situations {
		t.Errorf("%d states in %d situations grew to %d in %d", small.States, small.Situations, large.States, large.Situations)
	}
}

func BenchmarkDefaultDepth(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(float64(search(fiveRoles, 0o007, 4).States), "states")
	}
}

func TestOneUmaskIsAdvised(t *testing.T) {
	var advice []string
	for _, c := range search(shared, 0o077, 2).Counterexamples {
		advice = append(advice, regexp.MustCompile(`CVSUMASK=\d+`).FindAllString(c.Remedy, -1)...)
	}
	if !slices.Equal(slices.Compact(advice), []string{"CVSUMASK=002"}) {
		t.Error(advice)
	}
}
