package refinement_test

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/refinement"
	"cvsaudit/scan"
)

// surveyed has one of each thing that a snapshot of version 2 adds.
var surveyed = `base: system_auth
-- tree --
f 0644 0:0 /etc/hostname
f 0555 0:0 /opt/cvs_acls
f 0666 0:0 /opt/lib.sh
f 0444 cvsadmin:cvsadmin CVSROOT/cvsacl
f 0444 cvsadmin:cvsadmin CVSROOT/readers,v
-- /etc/hostname --
vault
-- /opt/cvs_acls --
#!/bin/sh
. /opt/lib.sh
-- CVSROOT/readers,v --
head 1.1; desc @@ 1.1 log @@ text @@
-- CVSROOT/modules,v --
damaged
` + with("config", "LockDir=/var/lock/cvs", "[:ext:VAULT:/srv/cvs]", "TmpDir=/gone") + with("commitinfo", "ALL /opt/cvs_acls %r/%p %s") +
	with("cvsacl", "deny|eve") + "\n"

func TestStoredSnapshotOfVersion2Opens(t *testing.T) {
	f := fixture(surveyed)
	text := snapshotText(t, inMemory(t, f))
	stored := must(scan.ReadSnapshot("v2", bytes.NewReader(must(os.ReadFile("testdata/version-2.snapshot")))))
	want := []string{
		"critical system_auth CVSROOT/config 1 cvshiwi", "critical system_auth CVSROOT/config 1 cvsstaff",
		"critical trigger_writable /opt/lib.sh 1 *", "critical uncommitted CVSROOT/readers:1 1 -",
		"warning tmp_dir CVSROOT/config:3 1 cvsadmin,cvsfriend,cvshiwi,cvspublic,cvsstaff",
	}
	for _, repo := range []*scan.Repository{stored, inMemory(t, f)} {
		rep := check(t, repo, policyOf(f))
		if diff := cmp.Diff(want, brief(rep)); diff != "" || !strings.Contains(strings.Join(rep.Notes, ""), "modules was not compared") {
			t.Errorf("%s%q", diff, rep.Notes)
		}
	}
	if strings.Contains(text, "rDfiNc") {
		t.Error("the snapshot holds a hash")
	}
}

func TestSnapshotOfVersion1SaysWhatItCannotShow(t *testing.T) {
	text := must(os.ReadFile("testdata/version-1.snapshot"))
	stored := must(scan.ReadSnapshot("v1", bytes.NewReader(text)))
	if notes := strings.Join(check(t, stored, nil).Notes, "\n"); !strings.Contains(notes, "This snapshot has version 1") {
		t.Error(notes)
	}
	if again := snapshotText(t, stored); !strings.HasPrefix(again, "cvsaudit-snapshot 1\n") {
		t.Errorf("a copy claims to know more: %.30s", again)
	}
}

func TestWhyGivesTheVerdictOfCVSACLs(t *testing.T) {
	f := fixture("base: cvs_acls-near-miss\n")
	for question, want := range map[[2]string]string{
		{"bob", "tools/lint.c"}:     "allows a commit on the trunk, by CVSROOT/cvsacl line 3",
		{"carol", "tools/lint.c"}:   "allows a commit on the trunk, by CVSROOT/cvsacl line 4",
		{"carol", "tools/build.sh"}: "refuses a commit on the trunk, by CVSROOT/cvsacl line 2",
		{"dave", "www"}:             "refuses",
	} {
		x := must(refinement.Why(t.Context(), inMemory(t, f), policyOf(f), question[0], question[1]))
		if !strings.Contains(x.ACLScript, want) || !x.Write.Can || (x.Write.CVS != "") != strings.HasPrefix(want, "refuses") {
			t.Errorf("%s: %q, %+v", question, x.ACLScript, x.Write)
		}
	}
}

func TestSetUpsThatTurnCVSACLsOff(t *testing.T) {
	for changes, want := range map[string]string{
		with("commitinfo", "ALL $CVSROOT/CVSROOT/cvs_acls %r/%p"):                                                "critical cvs_acls CVSROOT/commitinfo:1 1 -",
		with("commitinfo", "# ALL $CVSROOT/CVSROOT/cvs_acls"):                                                    "warning cvs_acls CVSROOT/cvsacl:2 1 -",
		with("cvsacl", "# nothing"):                                                                              "warning cvs_acls CVSROOT/commitinfo:1 1 -",
		with("cvs_acls", `$availfile = $cvsroot . "/CVSROOT/avail";`):                                            "critical cvs_acls CVSROOT/commitinfo:1 1 -",
		with("cvsacl", "deny|anonymous"):                                                                         "critical cvs_acls CVSROOT/cvsacl:1 1 -",
		with("cvsacl", "deny|anonymous") + with("commitinfo", "ALL $CVSROOT/CVSROOT/cvs_acls -u $USER %r/%p %s"): "",
		"-- tree --\nchmod 2777 tools":                                                                           "critical rbac_write tools",
	} {
		f := fixture("base: cvs_acls-near-miss\n" + changes + "\n")
		if got := strings.Join(brief(check(t, inMemory(t, f), policyOf(f))), "\n"); !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Errorf("%s: %s", changes, got)
		}
	}
}

func TestNoteOnErasingHistory(t *testing.T) {
	const debian = "-- tree --\nf 0755 0:0 /usr/bin/cvs\n-- /usr/bin/cvs --\n_cvsadmin\\x00\n"
	for changes, want := range map[string]string{
		debian: "no group _cvsadmin",
		debian + "-- /etc/group --\n_cvsadmin:x:99:": "",
		withConfig("UserAdminOptions=ko"):            "UserAdminOptions has o",
	} {
		f := fixture("base: five-roles\n" + changes + "\n")
		if notes := strings.Join(check(t, inMemory(t, f), policyOf(f)).Notes, "\n"); !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%s: %s", changes, notes)
		}
	}
}
