package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
)

var blockHeading = regexp.MustCompile(`(?m)^(CRITICAL|WARNING|UNKNOWN) .*`)

func TestDemoHasTwoCauses(t *testing.T) {
	want := []string{"CRITICAL  rbac_write, rbac_read  crypto  (401 paths)", "WARNING  attr_outside_root, setgid  course/exams"}
	if diff := cmp.Diff(want, blockHeading.FindAllString(output(t, "demo"), -1)); diff != "" {
		t.Error(diff)
	}
	if html, json := output(t, "demo", "--format", "html"), output(t, "demo", "--format", "json"); strings.Count(html, "<article") != 2 || strings.Count(json, `"rule"`) != 4 {
		t.Errorf("%s\n%s", html, json)
	}
}

func TestMissingLockDirSettingIsOneBlock(t *testing.T) {
	text := "base: rbac_do_read-no-lockdir\n-- tree --\nd 2775 0:dev site{1..20}\n-- policy + --\n"
	for i := range 20 {
		text += fmt.Sprintf("site%d = { read = 'public', write = 'dev' }\n", i+1)
	}
	got := output(t, append([]string{"check"}, snapshotArgs(t, text, fixtures.Repository)...)...)
	if headings := blockHeading.FindAllString(got, -1); len(headings) != 1 || !strings.Contains(got, "site17") || !strings.Contains(got, "advice   set LockDir") {
		t.Error(got)
	}
}

func TestLongReportOpensWithItsCauses(t *testing.T) {
	text := "base: shared-groups-drifted\n-- tree --\np 0440 0:dev www/{a,b/c}\nl gone kernel/d\n"
	got := output(t, append([]string{"check"}, snapshotArgs(t, text, fixtures.Repository)...)...)
	overview, _, _ := strings.Cut(got, "\nCRITICAL")
	causes := len(blockHeading.FindAllString(got, -1))
	if !strings.HasPrefix(overview, fmt.Sprintf("%d causes, worst first:\n\n  critical  tools  (rbac_write, rbac_read)\n", causes)) || strings.Count(overview, "\n") != causes+2 {
		t.Error(got)
	}
}

func TestAdviceIsACommentInJSON(t *testing.T) {
	got := output(t, append([]string{"check", "--format", "json"}, snapshotArgs(t, "base: stray_file", fixtures.Repository)...)...)
	if !strings.Contains(got, `"remedy": "# learn who made kernel/null`) || !strings.Contains(got, `"is_command": true`) {
		t.Error(got)
	}
}
