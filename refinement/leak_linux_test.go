package refinement_test

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/refinement/report"
)

// On a real server, friend learns a name through each channel exactly when the
// audit says so.
func TestEachChannelLeaksOnARealTree(t *testing.T) {
	t.Parallel()
	const crypto = "/srv/cvs/src/crypto"
	reads := func(file string) func() bool {
		return func() bool { text, _ := os.ReadFile(file); return strings.Contains(string(text), "aes") }
	}
	addAndRemove := func(_, admin testbed.Client) testbed.Reply {
		admin.Commit("CVSROOT/modules", "m src/crypto aes\n")
		return admin.Commit("CVSROOT/modules", "\n")
	}
	exists := func(name string) bool { _, err := os.Lstat(name); return err == nil }
	for _, c := range []struct {
		channel, changes string
		work             func(staff, admin testbed.Client) testbed.Reply
		learns           func() bool
	}{
		{"listing it", "chmod 2774 src/crypto", nil, func() bool { names, _ := os.ReadDir(crypto); return len(names) > 0 }},
		{"probing", "chmod 2771 src/crypto", nil, func() bool { return exists(crypto+"/rsa.c,v") && !exists(crypto+"/dsa.c,v") }},
		{"a create that fails", "chmod 2771 src/crypto", nil, func() bool {
			return errors.Is(os.Mkdir(crypto+"/aes", 0), fs.ErrExist) && !errors.Is(os.Mkdir(crypto+"/des", 0), fs.ErrExist)
		}},
		{"from LockDir", "", func(staff, _ testbed.Client) testbed.Reply { return staff.Checkout("src") }, func() bool { return exists("/var/lock/cvs/src/crypto/aes") }},
		{"from history", "", func(staff, _ testbed.Client) testbed.Reply { return staff.Commit("src/crypto/aes/sbox.c", "x") }, reads("/srv/cvs/CVSROOT/history")},
		{"from modules", "", func(_, admin testbed.Client) testbed.Reply {
			return admin.Commit("CVSROOT/modules", "m src/crypto/aes\n")
		}, reads("/srv/cvs/CVSROOT/modules")},
		{"from modules.", "", func(_, admin testbed.Client) testbed.Reply {
			return admin.Commit("CVSROOT/modules", "# the crypto in src/crypto/aes\n")
		}, reads("/srv/cvs/CVSROOT/modules")},
		{"from modules,v", "", addAndRemove, reads("/srv/cvs/CVSROOT/modules,v")},
		{"from .#modules", "", addAndRemove, reads("/srv/cvs/CVSROOT/.#modules")},
	} {
		for _, open := range []bool{false, true} {
			text := "base: labels\n-- tree --\nchmod 2771 src\n"
			if open {
				text += c.changes + "\n"
			}
			h := testbed.NewServer(t, text)
			if open && c.work != nil && !c.work(staff(h), h.Over("cvsadmin")).OK {
				t.Fatal(c.channel, ": the work failed")
			}
			var learnt bool
			h.As(h.Cred("cvsfriend"), func() { learnt = c.learns() })
			found := slices.ContainsFunc(check(t, h.Open(), policyOf(fixture(text))).Findings, func(f report.Finding) bool {
				return f.Rule == "name_leak" && strings.Contains(f.Message, c.channel) && slices.Contains(f.Users, "cvsfriend")
			})
			if learnt != open || found != open {
				t.Errorf("%s, open %v: learnt %v, found %v", c.channel, open, learnt, found)
			}
		}
	}
}

func TestUnreadableHistoryIsStillWrittenAndHealthy(t *testing.T) {
	t.Parallel()
	const text = "base: labels\n-- tree --\nchmod 0220 CVSROOT/history\n"
	h := testbed.NewServer(t, text)
	if !staff(h).Commit("src/crypto/rsa.c", "x").OK || !strings.Contains(string(must(os.ReadFile(h.Root+"/srv/cvs/CVSROOT/history"))), "rsa.c") {
		t.Error("the commit was not recorded")
	}
	for _, f := range check(t, h.Open(), policyOf(fixture(text))).Findings {
		if f.Path == "CVSROOT/history" {
			t.Errorf("%+v", f)
		}
	}
}
