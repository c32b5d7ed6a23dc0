package refinement_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cvsaudit/refinement"
)

// A lock's name hides nothing that CVS would not have made.
func TestFalseLocksAreJudged(t *testing.T) {
	for tree, want := range map[string]string{
		"d 0777 cvsadmin:cvsadmin CVSROOT/#cvs.history.lock age=-9999h\nf 4755 0:0 CVSROOT/#cvs.history.lock/sh": "warning stray_file CVSROOT/#cvs.history.lock/sh 1 -",
		"d 2770 cvsstaff:cvsstaff src/#cvs.lock\nf 0440 cvsstaff:cvsstaff src/#cvs.lock/a,v":                     "warning stray_file src/#cvs.lock 1 -",
		"d 2770 cvsstaff:cvsstaff src/#cvs.history.lock":                                                         "warning stray_file src/#cvs.history.lock 1 -",
		"d 2770 cvsstaff:cvsstaff src/#cvs.lock age=-9999h":                                                      "warning stale_lock src/#cvs.lock 1 -",
		"f 2550 cvsstaff:cvsstaff src/,sh,":                                                                      "warning stray_file src/,sh, 1 -",
		"ln src/main.c,v www/#cvs.rfl.host.1":                                                                    "warning hard_link www/#cvs.rfl.host.1 1 -",
		"f 0666 cvsadmin:cvsadmin CVSROOT/#cvs.notes":                                                            "critical rbac_write CVSROOT/#cvs.notes 1 cvsfriend,cvshiwi,cvspublic,cvsstaff",
		"f 0440 eve:users www/.#123":                                                                             "warning attr_in_rep www/.#123 1 -",
		"d 0777 cvsstaff:cvsadmin CVSROOT/#cvs.{history,val-tags}.lock\nf 0666 cvsadmin:cvsadmin CVSROOT/.#123":  "",
	} {
		f := fixture("base: five-roles\n-- tree --\n" + tree + "\n")
		repo := inMemory(t, f)
		if got := brief(check(t, repo, policyOf(f))); want == "" && got != nil || want != "" && !slices.Contains(got, want) {
			t.Errorf("%s: %q", tree, got)
		}
		sameAudit(t, f, repo)
	}
}

func TestMisplacedHashesAreNeverShown(t *testing.T) {
	forms := []string{"carol H:", "# bob was H until 12:30", "H:", "#H::cvspublic", "carolH:cvsfriend", "carol,H:x", "# H old:H:cvsfriend", "H", "carol H", "carolH"}
	for _, hash := range []string{"abNANd1rDfiNc", "$argon2id$v=19$c2FsdHNhbHQ$rDfiNcrDfiNc", "$6$salt$AAAAAAAArDfiNcAAAAAAAA"} {
		for _, form := range forms {
			for _, file := range []string{"passwd", "readers"} {
				f := fixture("base: five-roles\n-- CVSROOT/" + file + " --\n" + strings.ReplaceAll(form, "H", hash) + "\n")
				repo := inMemory(t, f)
				shown := fmt.Sprint(snapshotText(t, repo), check(t, repo, policyOf(f)), must(refinement.Who(t.Context(), repo, nil, "")))
				if strings.Contains(shown, "rDfiNc") {
					t.Errorf("%s with %q shows %s", file, form, hash)
				}
			}
		}
	}
}

func TestLoginPastedIntoAnotherFileShowsNoHash(t *testing.T) {
	for _, file := range []string{"config", "loginfo", "modules", "checkoutlist"} {
		f := fixture("base: five-roles\n-- CVSROOT/" + file + " --\ncarol:abNANd1rDfiNc:cvsfriend\ndave:abNANd1rDfiNc\n")
		repo := inMemory(t, f)
		if strings.Contains(fmt.Sprint(snapshotText(t, repo), check(t, repo, policyOf(f))), "rDfiNc") {
			t.Errorf("%s shows the hash", file)
		}
	}
}

func TestLoginThatLooksLikeAHashStillWorks(t *testing.T) {
	f := fixture("base: five-roles\n-- CVSROOT/passwd --\nAnonymousDocs::cvspublic\n-- CVSROOT/readers --\nAnonymousDocs\n")
	census := must(refinement.Who(t.Context(), inMemory(t, f), policyOf(f), ""))
	if l := census.Logins[0]; l.Name != "AnonymousDocs" || !l.ReadOnly {
		t.Errorf("%+v", l)
	}
}

func TestAnonymousCommitToCVSROOTAlone(t *testing.T) {
	f := fixture("base: five-roles\n-- tree --\nrm {src,course,papers,www}\nchown 0:cvspublic .\n-- CVSROOT/passwd --\nguest::cvsadmin\n")
	if got := brief(check(t, inMemory(t, f), policyOf(f))); !slices.Contains(got, "critical anonymous_write CVSROOT/passwd:1 1 cvsadmin") {
		t.Error(got)
	}
}

// Advice is no command, but one who pastes it must run nothing that a name holds.
func TestAdviceQuotesItsNames(t *testing.T) {
	f := fixture("base: shared-groups\n-- tree --\np 0440 0:dev tools/$(id)\nd 2770 0:core tools/`id`\nl gone tools/;id\n" +
		"-- policy + --\n'tools/`id`' = 'core'\n")
	found := check(t, inMemory(t, f), policyOf(f)).Findings
	for _, finding := range found {
		unquoted := regexp.MustCompile(`'[^']*'`).ReplaceAllString(finding.Remedy, "")
		if finding.IsCommand || !strings.Contains(finding.Remedy, "id") || strings.ContainsAny(unquoted, "$`'") || strings.Contains(unquoted, ";id") {
			t.Errorf("%+v", finding)
		}
	}
	if len(found) != 3 {
		t.Errorf("%+v", found)
	}
}

func TestTooVariedATreeGetsAdvice(t *testing.T) {
	text := "base: shared-groups\n-- tree --\nchown :dev kernel\n"
	for i := range 150 { // each owner below each other makes a situation
		text += fmt.Sprintf("d 2770 %d:dev tools/d%d\n", 5000+i, i)
	}
	for i := range 150 {
		text += fmt.Sprintf("f 0440 %d:dev tools/d{0..149}/f%d,v\n", 5000+i, i)
	}
	f := fixture(text)
	if got := check(t, inMemory(t, f), policyOf(f)).Findings[0]; got.Rule != "rbac_write" || got.Count != 5 || got.IsCommand || !strings.Contains(got.Remedy, "cvsaudit fix") {
		t.Errorf("%+v", got)
	}
}

func TestSearchForCommandsIsBounded(t *testing.T) {
	text := "base: five-roles\n-- tree --\n"
	for i := range 1200 { // each has a cause, and so a command, of its own
		text += fmt.Sprintf("d 2770 %d:cvsstaff src/d%d\n", 5000+i, i)
	}
	f := fixture(text)
	commands, advice := 0, 0
	for _, got := range checkEach(t, inMemory(t, f), policyOf(f)).Findings {
		if got.IsCommand {
			commands++
		} else if strings.Contains(got.Remedy, "too varied") {
			advice++
		}
	}
	if commands < 100 || advice < 100 {
		t.Errorf("%d commands, and %d findings sent to fix", commands, advice)
	}
}
