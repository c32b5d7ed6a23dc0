package rules

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var triggerUnreadable = engine.Rule{
	Rule: report.Rule{
		ID:       "trigger_unreadable",
		Severity: report.Critical,
		Summary:  "a committer cannot read a trigger file that has active lines, so CVS skips it; or CVS skips or cannot run one of its lines",
		Why: "If CVS cannot open commitinfo, taginfo or the like, it prints a message and goes ahead unchecked. A " +
			"byte-order mark hides the first line in the same way, and a carriage return becomes part of a " +
			"program's name.",
		Mend: "Make the trigger files 0444, in plain text with Unix line ends.",
	},
	Logins: binding.Writing,
	Entry:  judgeTriggerAccess,
	Site:   judgeTriggerLines,
}

func judgeTriggerAccess(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	name := n.Intended.AdminFile()
	inThisFile := func(t cvsroot.Trigger) bool { return t.File == name }
	if name == "" || n.Dangling() || !slices.ContainsFunc(n.Relation.Evidence.Admin.Triggers, inThisFile) {
		return v
	}
	return lacking(n, n.Relation.Committers, posixmodel.Read, fault.Text{
		Message:  fault.Say("%s cannot read %s, so CVS goes ahead without running it.", fault.Who, fault.Name(name)),
		CVSError: fault.Say("cannot open %s: Permission denied", fault.BlamedAbsolute),
	})
}

func judgeTriggerLines(s *engine.Site) (v engine.SiteVerdict) {
	ev := s.Relation.Evidence
	v.Faults = withMessage(
		lineFaults(ev, linesOf(ev.Admin.TriggerProblems)), fault.Say("A trigger does not run as its author meant."),
	)
	return v
}
