package rules

import (
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var symlink = engine.Rule{
	Rule: report.Rule{
		ID: "symlink", Severity: report.Warning,
		Summary: "a symbolic link gives a second path to versioned data",
		Why: "CVS follows the link, so the directories around its target decide access as much as the " +
			"repository's own, and the two paths take separate locks. The audit follows it too.",
		Mend: "Move the data into the repository, bind-mount it there, or waive the finding.",
	},
	Entry: judgeSymlink,
}

func judgeSymlink(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Link == nil {
		return v
	}
	f := n.Fault("link", nil)
	f.Text = &fault.Text{
		Message: fault.Say("%s, which CVS follows out of the module's protection.",
			fault.Plural{One: "This is a symbolic link", Many: "These are symbolic links"}),
		Because: fault.Say("%s points to %s", fault.Blamed, fault.BlamedTarget),
	}
	f.Mend = fault.Advise("put the data itself in place of the link, or waive the finding")
	if !n.Link.Followed {
		// Its target may be on a disk that is not mounted just now.
		f.Kind, f.Mend = "dangling", fault.Advise("bring the target back, or remove the link %s", fault.BlamedOnHost)
		f.Text.Because = fault.Say("%s, which is missing or leads round in a loop", f.Text.Because)
	}
	return engine.Found(f)
}
