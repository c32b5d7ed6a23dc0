package rules

import (
	"fmt"

	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "hard_link", Severity: report.Warning,
		Summary: "a hard link gives a second path to versioned data",
		Why: "The other name may lie in a directory that protects less, and there only the file's own mode " +
			"counts. Backups made with cp -al have this effect. A repair leaves such files alone.",
		Mend: "Find the other names with find -samefile, and remove them or make them copies.",
	},
	Entry: hardLink,
})

func hardLink(n *Node) {
	if !n.HardLinked {
		return
	}
	n.flag("", func(s Scene) Story {
		return Story{
			Message: s.pick("This file has", "These files have") + " another name, where the module's directories do not protect the contents.",
			Because: fmt.Sprintf("%s has %d hard links", show(s.Path), s.Entry.Links),
			Remedy:  "remove the other names, or make them copies; to list them: find MOUNT_POINT -xdev -samefile " + s.PathArg(s.Path),
		}
	})
}
