package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var strayFile = engine.Rule{
	Rule: report.Rule{
		ID:       "stray_file",
		Severity: report.Warning,
		Summary: "there is a setuid or setgid program, a device, a FIFO, a socket, a directory that is only named like a lock, " +
			"or a second CVSROOT inside a module",
		Why: "CVS makes none of these. A set-id program lends its owner's role to whoever runs it, a FIFO hangs " +
			"the command that opens it, and with cvs -d REPO/module a second CVSROOT replaces the real triggers.",
		Mend: "Find out who put it there, then remove it.",
	},
	Entry: judgeStray,
}

func judgeStray(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	switch a := n.Attr; {
	case access.RunsSetID(a):
		return wrongAttributes(n, "set-id", "Whoever runs %s gets the access of the owner or group.")
	case a.Kind == posixmodel.CharDevice || a.Kind == posixmodel.BlockDevice:
		return stray(n, "device", "A device lies in the repository.")
	case a.Kind == posixmodel.FIFO || a.Kind == posixmodel.Socket:
		return stray(n, "fifo", "A FIFO or socket lies in the repository, and may hang a command that opens it.")
	case n.Class == engine.FalseLock:
		return stray(
			n, "false lock", "A directory is named like a lock, but holds something or lies where CVS makes no such lock.",
		)
	case n.Class == engine.AdminDir && n.Intended.Use == binding.Data:
		return stray(
			n,
			"root",
			"A module holds a second CVSROOT: with cvs -d pointed at it, CVS runs those triggers instead of the real ones.",
		)
	}
	return v
}

func stray(n *engine.Node, kind fault.Kind, message string) engine.Verdict {
	f := n.Fault(kind, nil)
	f.Text = &fault.Text{Message: fault.Say(message), Because: blamedListing}
	f.Mend = fault.Advise("learn who made %s, then move it out of the repository", fault.Blamed)
	return engine.Found(f)
}
