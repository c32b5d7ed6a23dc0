package rules

import (
	"fmt"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "history", Severity: report.Warning,
		Summary: "a committer's actions are not recorded, or val-tags cannot be updated",
		Why: "CVS records an action only if it can write the history file and lock CVSROOT; otherwise it warns and " +
			"goes on. Without LockDir only those who can write CVSROOT get that lock. Removing the file, or " +
			"emptying LogHistory, is taken to be on purpose.",
		Mend: "Make history and val-tags 0664 with a group that every role is in, and set LockDir.",
	},
	Entry: history,
	Site:  historyElsewhere,
})

func unrecorded(who, file string) Story {
	return Story{
		Message:  fmt.Sprintf("Commits by %s are not recorded in the history file.", who),
		CVSError: fmt.Sprintf("warning: cannot open history file `%s' for write: Permission denied", inert.Text(file)),
	}
}

func history(n *Node) {
	if n.Area.Path == "" || n.dangling() {
		return
	}
	config := n.Repo.Admin.Config
	switch name := n.Area.AdminFile(); {
	case n.Area.Path == cvsroot.Dir && config.LogsCommits && n.IsDir() && (config.LockDir.Line == 0 || n.Repo.LockDir.IsDir()):
		if config.HistoryLogPath.Line == 0 && n.Repo.History().Err != nil {
			return
		}
		message := func(s Scene) string { return unrecorded(s.Who, "").Message }
		for _, f := range n.lockFaults(n.Committers.And(n.Place.Can(posixmodel.Search)), false, "#cvs.history.lock", message) {
			n.reportFor(f, f.Users)
		}
	case name == cvsroot.HistoryFile && config.LogsCommits && config.HistoryLogPath.Line == 0:
		n.needs(n.Committers, posixmodel.Write, func(s Scene) Story { return unrecorded(s.Who, s.Abs(s.Path)) })
	case name == cvsroot.ValTagsFile:
		n.needs(n.Committers, posixmodel.Read|posixmodel.Write, func(s Scene) Story {
			return Story{
				Message:  fmt.Sprintf("%s cannot update val-tags. CVS warns, and old versions abort.", s.Who),
				CVSError: fmt.Sprintf("warning: cannot open `%s' read/write: Permission denied", inert.Text(s.Abs(s.Path))),
			}
		})
	}
}

// historyElsewhere checks the file that HistoryLogPath names or, while there is
// none, the directory that it is to be made in.
func historyElsewhere(s *Site) {
	config, route := s.Repo.Admin.Config, s.Repo.History()
	if config.HistoryLogPath.Line == 0 || config.HistoryLogPath.PerUser || !config.LogsCommits {
		return
	}
	file, want := config.HistoryLogPath.Path, posixmodel.Write
	if route.Missing() {
		route, want = s.Repo.Resolve(path.Dir(file)), wx
	}
	if route.Err != nil && !route.Missing() {
		return // the incomplete rule reports it
	}
	place, _ := s.People.Follow(route)
	if users := s.Committers.Minus(place.Can(want)); !users.Empty() {
		f := report.Finding{Path: file, People: s.Describe(users, relation.AllLogins), Remedy: "make that directory 2770, with a group that every committer is in"}
		story := unrecorded(who(f), file)
		f.Message, f.CVSError, f.Because = story.Message, story.CVSError, show(path.Dir(file))+" does not exist"
		if route.Err == nil {
			f.Because = Decided(s.R, route.Path, place.Attr, want, users)
		}
		s.report(f)
	}
}
