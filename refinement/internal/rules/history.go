package rules

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var history = engine.Rule{
	Rule: report.Rule{
		ID: "history", Severity: report.Warning,
		Summary: "a committer's actions are not recorded, or val-tags cannot be made or updated",
		Why: "CVS records an action only if it can write the history file and lock CVSROOT; otherwise it warns and " +
			"goes on. Without LockDir only those who can write CVSROOT get that lock. Removing the file, or " +
			"emptying LogHistory, is taken to be on purpose. A log in the repository that loginfo writes for every commit " +
			"is judged in the same way.",
		Mend: "Make history, val-tags and such logs 0664 with a group that every role is in, and set LockDir.",
	},
	Logins: binding.Writing,
	Entry:  judgeHistory,
	Site:   judgeFilesYetToBeMade,
}

var unrecorded = fault.Say("Commits by %s are not recorded in the history file.", fault.Who)

func cannotRecord(file fault.Term) fault.Phrase {
	return fault.Say("warning: cannot open history file `%s' for write: Permission denied", file)
}

func judgeHistory(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Intended.Path == "" || n.Dangling() {
		return v
	}
	config, committers := &n.Relation.Evidence.Admin.Config, n.Relation.Committers
	switch name := n.Intended.AdminFile(); {
	case n.Intended.Path == cvsroot.Dir && n.IsDir():
		v.Faults = historyLockFaults(n)
	case name == cvsroot.HistoryFile && config.LogsCommits && config.HistoryLogPath.Line == 0:
		return lacking(
			n, committers, posixmodel.Write, fault.Text{Message: unrecorded, CVSError: cannotRecord(fault.BlamedAbsolute)},
		)
	case n.Intended.LogsAll:
		return lacking(n, committers, posixmodel.Write, fault.Text{
			Message:  fault.Say("Commits by %s are not recorded in this log, which loginfo writes for every commit.", fault.Who),
			CVSError: fault.Say("cannot create %s: Permission denied", fault.BlamedAbsolute),
		})
	case name == cvsroot.ValTagsFile:
		return lacking(n, committers, posixmodel.Read|posixmodel.Write, fault.Text{
			Message:  fault.Say("%s cannot update val-tags. CVS warns, and old versions abort.", fault.Who),
			CVSError: fault.Say("warning: cannot open `%s' read/write: Permission denied", fault.BlamedAbsolute),
		})
	}
	return v
}

// historyLockFaults returns the faults of committers who cannot lock CVSROOT.
func historyLockFaults(n *engine.Node) []fault.Entry {
	ev := n.Relation.Evidence
	lockDirMissing := ev.Admin.Config.LockDir.Line != 0 && !ev.LockDir.IsDir()
	if !ev.RecordsCommits() || lockDirMissing {
		return nil
	}
	return lockFaults(
		n, n.Relation.Committers.And(n.Access.Can(posixmodel.Search)), false, "#cvs.history.lock", unrecorded,
	)
}

func judgeFilesYetToBeMade(s *engine.Site) engine.SiteVerdict {
	r, v := s.Relation, judgeHistoryElsewhere(s)
	dir, _ := r.People.Follow(r.Evidence.AdminFile("."))
	users := r.Users.And(dir.Can(posixmodel.Search)).Minus(dir.Can(writeSearch)).Minus(r.Lockless())
	if !r.Evidence.AdminFile(cvsroot.ValTagsFile).Missing() || users.Empty() {
		return v
	}
	f := fault.Site{Path: adminPath(cvsroot.ValTagsFile), Kind: "missing", People: r.Describe(users, binding.AllLogins)}
	f.Message = fault.Say("%s cannot make val-tags, so checkouts by tag and rtag abort.", fault.Who)
	f.Because = fault.Say("it does not exist, and %s", denialAt(cvsroot.Dir, dir.Attr, writeSearch, users))
	f.Mend = fault.Advise("make %s, empty, with the mode 0664 and a group that every user is in", fault.HostPath(f.Path))
	v.Add(f)
	return v
}

// judgeHistoryElsewhere checks the file that HistoryLogPath names or, while there
// is none, the directory that it is to be made in.
func judgeHistoryElsewhere(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	setting := r.Evidence.Admin.Config.HistoryLogPath
	if setting.Line == 0 || setting.PerUser || !r.Evidence.RecordsCommits() {
		return v
	}
	route, want := r.Evidence.History(), posixmodel.Write
	if route.Missing() {
		route, want = r.Evidence.HistoryDir(), writeSearch
	}
	if route.Err != nil && !route.Missing() {
		return v // the incomplete rule reports it
	}
	end, _ := r.People.Follow(route)
	users := r.Committers.Minus(end.Can(want))
	if users.Empty() {
		return v
	}
	f := fault.Site{Path: setting.Path, People: r.Describe(users, binding.AllLogins)}
	f.Message, f.CVSError = unrecorded, cannotRecord(fault.Name(setting.Path))
	f.Because = fault.Say("%s does not exist", fault.Path(path.Dir(setting.Path)))
	if route.Err == nil {
		f.Because = denialAt(route.Path, end.Attr, want, users)
	}
	f.Mend = fault.Advise("keep the history in a directory of mode 2770, with a group that every committer is in")
	v.Add(f)
	return v
}
