package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "stray_file", Severity: report.Warning,
		Summary: "there is a setuid or setgid program, a device, a FIFO, a socket, or a second CVSROOT inside a module",
		Why: "CVS makes none of these. A set-id program lends its owner's role to whoever runs it, a FIFO hangs " +
			"the command that opens it, and with cvs -d REPO/module a second CVSROOT replaces the real triggers.",
		Mend: "Find out who put it there, then remove it.",
	},
	Entry: strayFile,
})

func strayFile(n *Node) {
	stray := func(kind Kind, message string) {
		n.flag(kind, func(s Scene) Story {
			remedy := "find out who made " + show(s.Path) + ", then move it out of the repository"
			return Story{Message: message, Because: s.listed(), Remedy: remedy}
		})
	}
	switch a := n.Attr; {
	case a.Kind == posixmodel.File && (a.Mode&posixmodel.Setuid != 0 || a.Mode&posixmodel.Setgid != 0 && a.Mode&0o010 != 0):
		n.layout("set-id", "Whoever runs %s gets the access of the owner or group.")
	case a.Kind == posixmodel.CharDevice || a.Kind == posixmodel.BlockDevice:
		stray("device", "A device lies in the repository.")
	case a.Kind == posixmodel.FIFO || a.Kind == posixmodel.Socket:
		stray("fifo", "A FIFO or socket lies in the repository, and may hang a command that opens it.")
	case n.Class == Root && n.Area.Use == relation.Data:
		stray("root", "A module holds a second CVSROOT: with cvs -d pointed at it, CVS runs those triggers instead of the real ones.")
	}
}
