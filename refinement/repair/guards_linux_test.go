package repair_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"cvsaudit/refinement/repair"
)

func TestUndoRefusesAJournalOfAnotherOwner(t *testing.T) {
	s := newSite(t, "base: rbac_write")
	_, journal := s.apply()
	s.Must(os.Chown(journal, 1002, 0))
	before := s.state()
	if _, err := repair.Undo(t.Context(), journal); err == nil || !strings.Contains(err.Error(), "only root can write") || s.state() != before {
		t.Errorf("undo returned %v", err)
	}
}

func TestLinkMadeAfterPlanningIsLeft(t *testing.T) {
	s := newSite(t, tidy+"chown eve: src/main.c,v\n")
	plan, before := s.plan(), s.attr("src/main.c,v")
	s.Must(os.Link(s.Root+"/srv/cvs/src/main.c,v", s.Root+"/elsewhere"))
	o := must(plan.Apply(t.Context(), s.journal()))
	if s.attr("src/main.c,v") != before || len(o.Skipped) != 1 || !strings.Contains(o.Skipped[0].Reason, "hard link") {
		t.Errorf("%+v", o)
	}
}

// The plan closes a file and then opens the way to it. If a commit has replaced
// the file meanwhile, with its old open mode, the way must stay shut.
func TestDirectoryStaysShutOverAFileThatChanged(t *testing.T) {
	s := server(t, tidy+"d 2770 cvsfriend:cvsfriend src/pub\nchmod 0444 src/main.c,v\n-- policy + --\n'src/pub' = 'friend'\n")
	plan := s.plan()
	s.mustWork(s.Over("cvsstaff").Commit("src/main.c", "secret"))
	must(plan.Apply(t.Context(), s.journal()))
	var err error
	s.As(s.Cred("cvsfriend"), func() { _, err = os.ReadFile("/srv/cvs/src/main.c,v") })
	if err == nil || !slices.Contains(changedPaths(plan), "src") {
		t.Errorf("src is %s after changes to %q", s.attr("src"), changedPaths(plan))
	}
}
