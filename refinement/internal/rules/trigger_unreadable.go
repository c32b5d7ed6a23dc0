package rules

import (
	"fmt"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "trigger_unreadable", Severity: report.Critical,
		Summary: "a committer cannot read a trigger file that has active lines, so CVS skips it; or CVS skips or cannot run one of its lines",
		Why: "If CVS cannot open commitinfo, taginfo or the like, it prints a message and goes ahead unchecked. A " +
			"byte-order mark hides the first line in the same way, and a carriage return becomes part of a " +
			"program's name.",
		Mend: "Make the trigger files 0444, in plain text with Unix line ends.",
	},
	Entry: triggerUnreadable,
	Site: func(s *Site) {
		s.reportLines(linesOf(s.Repo.Admin.TriggerProblems), func(f *report.Finding) { f.Message = "A trigger does not run as its author meant." })
	},
})

func triggerUnreadable(n *Node) {
	name := n.Area.AdminFile()
	if name == "" || n.dangling() || !slices.ContainsFunc(n.Repo.Admin.Triggers, func(t cvsroot.Trigger) bool { return t.File == name }) {
		return
	}
	n.needs(n.Committers, posixmodel.Read, func(s Scene) Story {
		return Story{
			Message:  fmt.Sprintf("%s cannot read %s, so CVS goes ahead without running it.", s.Who, name),
			CVSError: fmt.Sprintf("cannot open %s: Permission denied", inert.Text(s.Abs(s.Path))),
		}
	})
}
