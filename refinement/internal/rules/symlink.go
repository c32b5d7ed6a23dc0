package rules

import (
	"fmt"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "symlink", Severity: report.Warning,
		Summary: "a symbolic link gives a second path to versioned data",
		Why: "CVS follows the link, so the directories around its target decide access as much as the " +
			"repository's own, and the two paths take separate locks. The audit follows it too.",
		Mend: "Move the data into the repository, bind-mount it there, or waive the finding.",
	},
	Entry: symlink,
})

func symlink(n *Node) {
	if n.Link == nil {
		return
	}
	n.flag("", func(s Scene) Story {
		because := fmt.Sprintf("%s points to %s", show(s.Path), inert.Text(s.Entry.Link.Target))
		remedy := "put the data itself in the link's place, or waive the finding"
		if !s.Entry.Link.Followed {
			because += ", which is missing or leads round in a loop"
			remedy = "rm " + s.PathArg(s.Path)
		}
		return Story{
			Message: s.pick("This is a symbolic link", "These are symbolic links") + ", which CVS follows out of the module's protection.",
			Because: because, Remedy: remedy,
		}
	})
	if !n.Link.Followed {
		n.Faults[len(n.Faults)-1].Kind = "dangling"
	}
}
