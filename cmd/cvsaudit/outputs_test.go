package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/fixtures"
)

func TestNagiosPutsTheWorstFirst(t *testing.T) {
	warns := snapshotArgs(t, "base: five-roles\n-- tree --\nf 0440 0:cvsstaff src/f{1..20},v\n", fixtures.Repository)
	fails := snapshotArgs(t, "base: five-roles\n-- tree --\nl /srv/cvs /z\nchown :cvsfriend src\n", "/z")
	lines := strings.Split(output(t, append([]string{"check", "--each", "--format", "nagios", warns[0]}, fails...)...), "\n")
	if !strings.HasPrefix(lines[0], "CVSAUDIT CRITICAL - /z: ") || !strings.HasPrefix(lines[1], "CRITICAL rbac_write /z/src") {
		t.Errorf("%q", lines)
	}
}

func TestFindingsAtOnePathAreToldApart(t *testing.T) {
	site := snapshotArgs(t, "base: five-roles\n-- /etc/group --\ncvsstaff:x:902:cvsadmin,cvsfriend\ncvshiwi:x:903:cvsadmin,cvsstaff,cvsfriend\n",
		fixtures.Repository)
	for format, name := range map[string]string{"junit": `<testcase [^>]*>`, "sarif": `"cvsauditFinding/v1": .*`} {
		out := output(t, append([]string{"check", "--format", format}, site...)...)
		names := regexp.MustCompile(name).FindAllString(out, -1)
		if distinct := slices.Compact(slices.Sorted(slices.Values(names))); len(distinct) != len(names) || len(names) < 4 {
			t.Errorf("%s: %q", format, names)
		}
		if format == "sarif" && strings.Count(out, `"startLine"`) != len(names) {
			t.Error("a result has no region")
		}
	}
}

func TestEveryFormatSaysThatThePolicyWasInferred(t *testing.T) {
	site := snapshotArgs(t, "base: five-roles", fixtures.Repository)
	says := regexp.MustCompile(`inferred (role-accounts )?policy|"inferred": true|was inferred|policy_inferred\{.*\} 1`)
	for _, format := range append(render.MoreFormats(), "text", "json") {
		inferred, written := output(t, "check", "--format", format, site[0]), output(t, append([]string{"check", "--format", format}, site...)...)
		if len(says.FindAllString(inferred, -1)) != len(says.FindAllString(written, -1))+1 {
			t.Errorf("%s:\n%s", format, inferred)
		}
	}
}

func TestDirectoryOfPolicies(t *testing.T) {
	site := snapshotArgs(t, "base: five-roles", fixtures.Repository)
	for files, want := range map[string]string{
		"":                         "no findings (37 entries; inferred",
		"README.md .swp":           "no findings (37 entries; inferred",
		"policy.toml other.toml":   "/policy.toml)",
		"policy.toml srv-cvs.toml": "/srv-cvs.toml)",
		"policy.toml SRV_cvs.toml": "is policy.toml, while",
		"srv_cvs.toml":             "holds what was not used: srv_cvs.toml",
	} {
		dir := t.TempDir()
		for _, name := range strings.Fields(files) {
			must(0, os.Symlink(site[2], dir+"/"+name))
		}
		if got := output(t, "check", site[0], "--policy", dir); !strings.Contains(got, want) {
			t.Errorf("%s: %s", files, got)
		}
	}
}

func TestFileOfAccounts(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeffann\r\n# note\n\n  Domain User \n": "ann|Domain User",
		"ann\nbob:$6$hash:1:1\n":                  ":2: the line has a colon",
		"a\x00n\x00n\x00":                         ":1: the line has a control character",
		"# nothing\n":                             "names no account",
	} {
		file := t.TempDir() + "/accounts"
		must(0, os.WriteFile(file, []byte(text), 0o644))
		names, err := new(app).readNames(file)
		if got := fmt.Sprint(strings.Join(names, "|"), err); !strings.Contains(got, want) || strings.Contains(got, "hash") {
			t.Errorf("%q: %s", text, got)
		}
	}
}

func TestReviewIsInertInEveryFormat(t *testing.T) {
	site := snapshotArgs(t, "base: shared-groups\n-- /etc/passwd --\n@sum:x:1100:2003:=1+1;-2 \\xc3\\xa9<img src=x>\\x1b:/:/bin/sh\n"+
		"-- /etc/group --\ncvsusers:x:2001:@sum\n-- tree --\nd 2770 0:dev =cmd|x\\x0a+y\n", fixtures.Repository)
	review := func(format string) string {
		var stdout strings.Builder
		if run(t.Context(), append([]string{"review", "--format", format}, site...), &stdout, io.Discard) != 0 ||
			strings.ContainsAny(stdout.String(), "\x1b") || !strings.Contains(stdout.String(), "@sum") {
			t.Errorf("%s: %q", format, &stdout)
		}
		return stdout.String()
	}
	text, hasMark := strings.CutPrefix(review("csv"), "\ufeff")
	for _, cell := range slices.Concat(must(csv.NewReader(strings.NewReader(text)).ReadAll())...) {
		if regexp.MustCompile(`(^|;)[-=+@]|\n`).MatchString(cell) || !hasMark {
			t.Errorf("the cell %q is live, or the file has no byte-order mark", cell)
		}
	}
	var doc struct{ Access []struct{ Name string } }
	if must(0, json.Unmarshal([]byte(review("json")), &doc)); doc.Access[0].Name != "=1+1;-2 é<img src=x>\x1b" {
		t.Errorf("%+v", doc)
	}
	if page := review("html"); strings.Contains(page, "<img") || !strings.Contains(review("text"), "NO: read, write") {
		t.Error(page)
	}
}
