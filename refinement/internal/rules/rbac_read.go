package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var rbacRead = engine.Rule{
	Rule: report.Rule{
		ID: Read, Severity: report.Critical,
		Summary: "an account can read a path and holds no role that may",
		Why: "An account can read a file, or list a directory, if it can search every directory from / down and " +
			"open the path. Open bits behind a closed directory give nothing; an open file in a directory that " +
			"can be searched but not listed can be fetched by name.",
		Mend: "Close the directory that the finding names. To keep new files closed, run CVS with CVSUMASK=007.",
	},
	Entry: judgeRead,
}

// judgeRead is the paper's RBAC_read.
func judgeRead(n *engine.Node, inherited []fault.Entry) (v engine.Verdict) {
	if n.Parent == nil {
		noteOpenTopForRepair(n, &v)
	}
	for _, m := range grantsOf(n, posixmodel.Read, n.Access.Read.Minus(n.Intended.MayRead)) {
		if m.Class == posixmodel.Other && n.Parent != nil && reliesOnTop(n) {
			m.Users = v.AddFor(openTop(n, m.Users.Minus(n.Relation.Top.MayPass)), m.Users)
		}
		f := n.Fault("grant", m.Users)
		f.Match, f.Excess = m.Match, posixmodel.Read
		f.Mend = mendOfGrant(n.Relation, m, n.Intended.MayRead)
		f.Text = &fault.Text{
			Message: fault.Say("%s can read %s; %s.", fault.Who, fault.These, requirement(n.Intended, false)),
			Because: grant(posixmodel.Read),
		}
		// What is read through a directory that is open too belongs to that
		// directory's finding, whichever of its own bits let it be read.
		for _, above := range inherited {
			through := f
			through.Cause, through.Users = above.Cause, above.Users
			f.Users = v.AddFor(through, f.Users)
		}
		v.AddFor(f, f.Users)
		v.PassDown(f, engine.SameModule)
	}
	return v
}

// reliesOnTop reports whether all who belong behind the top may read the entry,
// so that the layout leaves it open and counts on the top to stop outsiders.
func reliesOnTop(n *engine.Node) bool {
	return n.Link == nil && n.Relation.Top.MayPass.Within(n.Intended.MayRead)
}

// openTop is the fault of outsiders whom the top should have stopped.
func openTop(n *engine.Node, outsiders access.Set) fault.Entry {
	top := n
	for top.Parent != nil {
		top = top.Parent
	}
	for _, f := range top.Faults { // if they can list the top too, that is the finding
		if f.Rule == Read && f.Reported() && outsiders.Within(f.Users) {
			f.Users = outsiders
			return f
		}
	}
	f := fault.Entry{Cause: fault.Cause{Kind: "open top", Path: "."}, Users: outsiders, Excess: posixmodel.Read}
	f.Text = &fault.Text{
		Message: fault.Say(
			"%s can enter the repository without a role, and read what is open to all roles, such as CVSROOT.", fault.Who,
		),
		Because: grantAt(".", top.Attr, posixmodel.Search, nil),
	}
	if m := n.Relation.People.Matches(top.Attr, posixmodel.Search, outsiders); len(m) == 1 {
		f.Mend = mendOfGrant(n.Relation, m[0], top.Intended.MayPass)
	}
	return f
}

// noteOpenTopForRepair tells a repair that the top must close before CVSROOT,
// which CVS needs open, is safe.
func noteOpenTopForRepair(top *engine.Node, v *engine.Verdict) {
	admin := top.Relation.Evidence.AdminFile(".").Entry.Attr
	if admin.Mode.Other()&(posixmodel.Read|posixmodel.Search) == 0 {
		return
	}
	f := top.Fault("open top", top.Access.Enter.Minus(top.Intended.MayPass))
	f.Hidden = true
	v.AddFor(f, f.Users)
}
