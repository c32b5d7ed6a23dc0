package rules

import (
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var hardLink = engine.Rule{
	Rule: report.Rule{
		ID: HardLink, Severity: report.Warning,
		Summary: "a hard link gives a second path to versioned data",
		Why: "The other name may lie in a directory that protects less, and there only the file's own mode " +
			"counts. Backups made with cp -al have this effect. A repair leaves such files alone.",
		Mend: "Find the other names with find -samefile, and remove them or make them copies.",
	},
	Entry: judgeHardLink,
}

func judgeHardLink(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if !n.HardLinked {
		return v
	}
	f := n.Fault("hard link", nil)
	f.Text = &fault.Text{
		Message: fault.Say("%s another name, where the module's directories do not protect the contents.",
			fault.Plural{One: "This file has", Many: "These files have"}),
		Because: fault.Say("%s has %s hard links", fault.Blamed, fault.BlamedLinkCount),
	}
	f.Mend = fault.Advise(
		"look for the other names of %s (find -xdev -samefile), and remove them or make them copies", fault.BlamedOnHost,
	)
	return engine.Found(f)
}
