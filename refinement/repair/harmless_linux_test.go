package repair_test

import (
	"fmt"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/repair"
	"cvsaudit/refinement/report"
)

// server builds a fixture with the real cvs, and the programs that its triggers run.
func server(t *testing.T, text string) *site {
	t.Parallel()
	s := siteOf(t, testbed.NewServer(t, text), text)
	s.Install("cat")
	return s
}

// apply repairs the site, and returns the plan and its journal.
func (s *site) apply() (*repair.Plan, string) {
	plan, journal := s.plan(), s.journal()
	must(plan.Apply(s.Context(), journal))
	return plan, journal
}

func (s *site) attr(rel string) posixmodel.Attr {
	return s.Attrs()[path.Join(fixtures.Repository, rel)]
}

func (s *site) mustWork(r testbed.Reply) {
	s.t.Helper()
	if !r.OK {
		s.t.Errorf("cvs failed:\n%s", r.Text)
	}
}

func (s *site) wantSkipped(plan *repair.Plan, rel, reason string) {
	s.t.Helper()
	skipped := slices.ContainsFunc(plan.Skipped, func(k repair.Skip) bool { return k.Path == rel && strings.Contains(k.Reason, reason) })
	if !skipped || slices.Contains(changedPaths(plan), rel) {
		s.t.Errorf("want %s left alone because %q; skips %+v, changes %q", rel, reason, plan.Skipped, changedPaths(plan))
	}
}

const (
	tidy   = "base: five-roles\n-- tree --\n"
	shared = "base: shared-groups\n-- tree --\n"
	hook   = "-- CVSROOT/commitinfo --\nALL $CVSROOT/CVSROOT/hook %p\n-- CVSROOT/hook --\n#!/bin/sh\necho hook ran\n"
	logged = "-- CVSROOT/loginfo --\nALL cat >> $CVSROOT/CVSROOT/log\n"
	noLock = "-- CVSROOT/config --\nSystemAuth=no\nUseNewInfoFmtStrings=yes\n"
)

func waiver(rule, path, users string) string {
	text := fmt.Sprintf("-- policy + --\n[[waivers]]\nrule = %q\npath = %q\nreason = 'agreed'\n", rule, path)
	if users != "" {
		text += "users = ['" + users + "']\n"
	}
	return text
}

func TestTriggerProgramStaysRunnable(t *testing.T) {
	s := server(t, tidy+"f 0770 cvsstaff:cvspublic CVSROOT/hook\n"+hook)
	s.apply()
	s.wantMended("hook")
	if r := s.Over("cvsfriend").Commit("papers/draft.tex", "x"); !r.OK || !strings.Contains(r.Text, "hook ran") || s.attr("CVSROOT/hook").Mode != 0o555 {
		t.Errorf("the hook is %s:\n%s", s.attr("CVSROOT/hook"), r.Text)
	}
}

func TestSetIDTriggerProgramIsLeft(t *testing.T) {
	s := server(t, tidy+"f 4775 cvsstaff:cvspublic CVSROOT/hook\n"+hook)
	s.wantSkipped(s.plan(), "CVSROOT/hook", "set-id program")
}

func TestTriggerLogIsLikeHistory(t *testing.T) {
	for _, damage := range []string{"", "chmod 0444 CVSROOT/log\n", "chown -R 0:0 CVSROOT\n"} {
		t.Run(damage, func(t *testing.T) {
			s := server(t, tidy+"f 0664 cvsadmin:cvspublic CVSROOT/log\n"+damage+logged)
			if found := s.findings(false); (found == nil) != (damage == "") {
				t.Errorf("findings %+v", found)
			}
			s.apply()
			s.wantMended("log")
			s.mustWork(s.Over("cvsfriend").Commit("papers/draft.tex", "x"))
			if !strings.Contains(s.Read("/srv/cvs/CVSROOT/log"), "draft.tex") {
				t.Error("the commit was not logged")
			}
		})
	}
}

func TestNoTriggerLineMakesALogOfAnotherFile(t *testing.T) {
	for _, file := range []string{"commitinfo", "passwd", "config,v", "hook"} {
		s := newSite(t, shared+"f 0664 0:cvsusers CVSROOT/"+file+"\n"+hook+"-- CVSROOT/loginfo --\nALL cat >> $CVSROOT/CVSROOT/"+file+"\n")
		if !s.excess()["rbac_write CVSROOT/"+file+" bob"] {
			t.Errorf("%s passes for a log", file)
		}
	}
}

func TestFileOfUnknownPurposeIsLeft(t *testing.T) {
	s := server(t, shared+"f 0664 bob:dev CVSROOT/state.db\nd 2775 bob:dev CVSROOT/spool\n")
	s.wantSkipped(s.plan(), "CVSROOT/state.db", "cannot tell what it is for")
	s.wantSkipped(s.plan(), "CVSROOT/spool", "cannot tell what it is for")
}

func TestWhatTriggersAndConfigUseOutsideCVSROOTKeepsWorking(t *testing.T) {
	const (
		config   = "-- CVSROOT/config --\nLockDir=/var/lock/cvs\nUseNewInfoFmtStrings=yes\n"
		program  = "f 0555 0:0 CVSROOT/hook\n-- CVSROOT/hook --\n#!/bin/sh -e\n"
		withFile = "-- CVSROOT/commitinfo --\nALL $CVSROOT/CVSROOT/hook $CVSROOT/"
	)
	for name, c := range map[string]struct{ text, log string }{
		"an argument":          {"f 0644 0:0 acl.conf\n" + program + "cat $1\n" + withFile + "acl.conf %p\n", ""},
		"one in a module":      {"f 0644 0:0 kernel/acl\nchmod 2771 kernel\n" + program + "cat $1\n" + withFile + "kernel/acl %p\n", ""},
		"a library":            {"d 0755 0:0 lib\nf 0644 0:0 lib/a.sh\n" + program + ". /srv/cvs/lib/a.sh\n" + withFile + " %p\n", ""},
		"a log as an argument": {"f 0664 0:cvsusers log\n" + program + "echo tools >> $1\n" + withFile + "log %p\n", "log"},
		"a log for each user": {
			"d 2770 0:cvsusers logs\n-- CVSROOT/loginfo --\nALL cat >> $CVSROOT/logs/$USER.log\n", "logs/carol.log",
		},
		"a log after cd": {"d 2750 0:cvsusers logs\nf 0660 0:cvsusers logs/all\n-- CVSROOT/loginfo --\nALL cd $CVSROOT/logs && cat >> all\n", "logs/all"},
		"TmpDir":         {"d 2770 0:cvsusers tmp\n" + config + "TmpDir=/srv/cvs/tmp\n", ""},
		"HistoryLogPath": {"f 0664 0:cvsusers hist\n" + config + "HistoryLogPath=/srv/cvs/hist\n", "hist"},
	} {
		t.Run(name, func(t *testing.T) {
			s := server(t, shared+"chmod 2777 www\n"+c.text)
			if plan, _ := s.apply(); !slices.Contains(changedPaths(plan), "www") {
				t.Errorf("the rest was not mended: %q", changedPaths(plan))
			}
			s.mustWork(s.Over("carol").Commit("tools/lint.c", "x"))
			if c.log != "" && !strings.Contains(s.Read("/srv/cvs/"+c.log), "tools") {
				t.Error("the commit was not logged")
			}
		})
	}
}

func TestStrayGroupOpensNothingUnderTheInferredPolicy(t *testing.T) {
	for _, group := range []string{"eve", "dev"} { // none of the first can enter kernel, and some of the second
		s := newSite(t, shared+"chown :"+group+" kernel/net\n")
		s.policy = nil
		for _, f := range s.findings(false) {
			if f.IsCommand {
				s.Must(exec.Command("sh", "-c", f.Remedy).Run())
			}
		}
		if mode := s.attr("kernel").Mode; mode != 0o2770 || s.attr("kernel").HasACL() {
			t.Errorf("%s: kernel is now %s", group, s.attr("kernel"))
		}
	}
}

func TestWrongGroupThroughoutIsOneCause(t *testing.T) {
	s := newSite(t, shared+"chown -R 0:cvsadm kernel\nchmod 2775 kernel\nchmod 0440 kernel/{vm,net/tcp}.c,v\n")
	found := s.findings(false)
	for _, f := range found {
		if f.Cause != 1 || !f.IsCommand || len(found) < 3 {
			t.Errorf("of %d findings, %s at %s has cause %d: %s", len(found), f.Rule, f.Path, f.Cause, f.Remedy)
		}
	}
}

func TestDirectoryStaysOpenForWhatIsYetToBeMade(t *testing.T) {
	for name, text := range map[string]string{"log": logged, "val-tags": "rm CVSROOT/val-tags\n"} {
		t.Run(name, func(t *testing.T) {
			s := server(t, shared+"chown :dev CVSROOT\n"+text)
			s.wantSkipped(s.plan(), "CVSROOT", "make "+name+" there first")
		})
	}
}

func TestLocksInPlaceKeepWorking(t *testing.T) {
	s := server(t, shared+"chown :cvsusers {www,CVSROOT}\n"+noLock)
	plan, _ := s.apply()
	s.mustWork(s.Over("anoncvs").Checkout("www"))
	s.mustWork(s.Over("carol").Commit("tools/lint.c", "x"))
	if !strings.Contains(s.Read("/srv/cvs/CVSROOT/history"), "lint.c") {
		t.Error("the commit was not recorded")
	}
	if !slices.ContainsFunc(plan.Remains, func(f report.Finding) bool { return strings.HasPrefix(f.Remedy, "set LockDir first") }) {
		t.Errorf("remaining %+v", plan.Remains)
	}
}

func TestWaivedACLSurvives(t *testing.T) {
	const acl = "u::rwx,u:carol:r-x,g::rwx,m::rwx,o::---"
	s := server(t, shared+"setfacl "+acl+" {kernel,kernel/net}\nchmod 2777 kernel\n"+waiver("rbac_read", "kernel", "carol"))
	plan, _ := s.apply()
	s.wantMended("waived ACL")
	if got := s.attr("kernel").ACL.String(); got != strings.Replace(acl, "carol", "1003", 1) || len(plan.Changes) != 1 {
		t.Errorf("the ACL is %s after changing %q", got, changedPaths(plan))
	}
	if r := s.Over("carol").Checkout("kernel"); len(r.Files) != 3 {
		t.Error(r.Text)
	}
}

func TestWaivedAccountKeepsWhatOthersLose(t *testing.T) {
	s := server(t, shared+"chmod 2775 kernel\n"+waiver("rbac_read", "kernel", "carol"))
	s.apply()
	s.wantMended("waived by other")
	if len(s.Over("carol").Checkout("kernel").Files) != 3 || s.Over("dave").Checkout("kernel").Files != nil {
		t.Errorf("kernel is %s %s", s.attr("kernel"), s.attr("kernel").ACL)
	}
}

func TestSetIDNeverSurvivesAChange(t *testing.T) {
	s := server(t, shared+"f 4755 anoncvs:dev www/run\n"+waiver("stray_file", "www", ""))
	s.apply()
	if a := s.attr("www/run"); a.UID != 0 || a.Mode&posixmodel.Setuid != 0 {
		t.Errorf("www/run is %s, of uid %d", a, a.UID)
	}
}

func TestUndoGivesNoSetID(t *testing.T) {
	for _, before := range []string{"4755 root:cvsstaff", "2755 root:cvsstaff", "4550 cvsstaff:cvsstaff"} {
		t.Run(before, func(t *testing.T) {
			s := server(t, tidy+"f "+before+" src/run\n")
			old := s.attr("src/run")
			_, journal := s.apply()
			s.Write("/srv/cvs/src/run", "other bytes")
			for range 2 {
				o := must(repair.Undo(t.Context(), journal))
				if s.attr("src/run") != old.WithMode(old.Mode&0o777) || len(o.Skipped) != 1 || !strings.Contains(o.Skipped[0].Reason, "set-id bit") {
					t.Errorf("src/run is %s after %+v", s.attr("src/run"), o)
				}
			}
		})
	}
}

func TestConfigCannotAimARepair(t *testing.T) {
	for dir, tree := range map[string]string{
		"/home":                             "d 0755 0:0 /home/{src,www}\n",
		"/usr/share/cvs":                    "d 0755 0:0 /usr/share/cvs/contrib\n",
		"/etc/systemd/system/cvs.service.d": "d 0755 0:0 /etc/systemd/system/cvs.service.d\n",
		"/etc/cvs-locks":                    "d 0755 0:0 /etc/cvs-locks\n",
		"/var/lib/cvsd":                     "d 0755 0:0 /var/lib/cvsd\n",
		"/var/lib/samba/locks":              "d 0755 0:0 /var/lib/samba/locks\n",
		"/var/lock":                         "d 0755 0:0 /var/lock\n",
		"/var/lock/cvs":                     "d 0755 0:0 /var/lock/cvs/src\nf 0600 0:0 /var/lock/cvs/src/key\n",
		"/var/cvs-locks":                    "d 0755 0:0 /var/cvs-locks\nl /etc /var/cvs-locks/src\n",
		"/srv/cvs-locks":                    "d 0755 0:0 /var/cvs-locks\nl /var/cvs-locks /srv/cvs-locks\nchown cvsadmin: /srv/cvs-locks\n",
		"/etc/cron.d":                       "",
	} {
		s := newSite(t, tidy+tree+"-- CVSROOT/config --\nLockDir="+dir+"\n")
		if plan := s.plan(); len(plan.Changes) > 0 || len(plan.Remains) == 0 {
			t.Errorf("%s: changes %q, remaining %+v", dir, changedPaths(plan), plan.Remains)
		}
		for _, f := range s.findings(false) {
			if f.IsCommand {
				t.Errorf("%s: %s", dir, f.Remedy)
			}
		}
	}
}

func TestLockDirThatIsPlainlyCVSsIsMended(t *testing.T) {
	for dir, attrs := range map[string]string{
		"/var/lib/cvs-locks": "0755 0:0", "/run/lock/cvs": "0755 0:0", "/srv/locks": "0755 0:0",
		"/srv/cvs/CVSROOT/locks": "0755 0:0", "/data/scratch": "0770 0:cvspublic",
	} {
		s := newSite(t, tidy+"d "+attrs+" "+dir+"\n-- CVSROOT/config --\nLockDir="+dir+"\n")
		if plan, _ := s.apply(); len(plan.Changes) != 1 {
			t.Errorf("%s: changes %q", dir, changedPaths(plan))
		}
		s.wantMended(dir)
	}
}

func TestLinkCannotAimAMend(t *testing.T) {
	s := newSite(t, shared+"d 0755 0:0 /opt/private\nf 0644 0:0 /opt/private/a,v\nl /opt/private tools/x\nchown carol: tools/x\n"+
		"d 0755 0:0 /opt/private/#cvs.lock age=99h\n")
	found := s.findings(false)
	if i := slices.IndexFunc(found, func(f report.Finding) bool { return f.IsCommand }); i >= 0 || len(found) < 3 || len(s.plan().Changes) > 0 {
		t.Errorf("findings %+v", found)
	}
}

func TestNothingBehindALinkIsMended(t *testing.T) {
	s := newSite(t, shared+"d 2770 0:dev /opt/private\nf 0400 0:dev /opt/private/a,v\nl /opt/private tools/x\n")
	found := s.findings(false)
	if slices.ContainsFunc(found, func(f report.Finding) bool { return f.IsCommand }) || len(found) < 2 {
		t.Errorf("findings %+v", found)
	}
}

func TestLockDirInAModuleHidesNothing(t *testing.T) {
	s := server(t, tidy+"chmod 2771 src\nchmod 2777 src/lib\n-- CVSROOT/config --\nLockDir=$CVSROOT/src/lib\n")
	if !s.excess()["rbac_write src/lib/util.c,v cvspublic"] {
		t.Errorf("findings %+v", s.findings(false))
	}
	plan, _ := s.apply()
	s.wantSkipped(plan, "src/lib", "serves as LockDir")
	s.mustWork(s.Over("cvspublic").Checkout("www"))
}

func TestWatchesAreMendedWithTheRest(t *testing.T) {
	s := server(t, shared)
	s.mustWork(s.Over("carol").Watch("tools/lint.c"))
	s.Must(exec.Command("chgrp", "-R", "2002", s.Root+"/srv/cvs/tools").Run())
	s.apply()
	s.wantMended("watches")
	s.Sh("dave", "cvs -Q checkout tools; cd tools; cvs -Q edit lint.c")
	if watches := s.Read("/srv/cvs/tools/CVS/fileattr"); !strings.Contains(watches, "_editors=dave") {
		t.Errorf("the edit was not recorded: %s", watches)
	}
}

func TestPlanNamesWhoGainsAndLoses(t *testing.T) {
	s := newSite(t, tidy+"chmod 2775 .\nchmod 2700 papers\n")
	var got []string
	for _, e := range s.plan().Effects {
		if e.Module == "." || e.Module == "papers" && e.Gained {
			got = append(got, fmt.Sprint(e.Module, " ", e.Access, " ", e.Gained, " ", e.Users, " ", e.Anyone))
		}
	}
	want := []string{
		". read false [cvsfriend cvshiwi cvspublic cvsstaff eve] true", ". write false [cvsfriend cvshiwi cvspublic cvsstaff] false",
		"papers read true [cvsadmin cvsstaff] false",
	}
	if diff := cmp.Diff(want, got[:min(len(got), 3)]); diff != "" || !strings.Contains(s.plan().Notes[0], "backup by tar") {
		t.Error(diff, s.plan().Notes)
	}
}

func TestChangesAreSmall(t *testing.T) {
	const acl = "u::rwx,g::rwx,g:cvsusers:r-x,m::rwx,o::---"
	for damage, want := range map[string]string{
		"d 0770 0:dev www acl=" + acl: "d2770:0:2003;acl=u::rwx,g::rwx,g:2004:r-x,m::rwx,o::---",
		"d 2777 dave:dev www":         "d2775:1004:2003",
		"d 2775 4242:dev www":         "d2775:0:2003",
		"d 2775 dave:dev www acl=u::rwx,u:anoncvs:rwx,g::rwx,m::rwx,o::r-x": "d2775:1004:2003",
	} {
		plan := newSite(t, shared+damage+"\n").plan()
		if got := string(must(plan.Changes[0].New.MarshalText())); got != want || len(plan.Changes) != 1 {
			t.Errorf("%s: %s, with changes to %q", damage, got, changedPaths(plan))
		}
	}
}
