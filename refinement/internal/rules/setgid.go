package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var setgid = engine.Rule{
	Rule: report.Rule{
		ID: "setgid", Severity: report.Warning,
		Summary: "a module's directory lacks setgid, so that later commits take the committer's group",
		Why: "A commit replaces the ,v file. Without setgid the new file has the committer's own group, and " +
			"vanishes from the checkouts of those who are not in it. BSD and macOS need no setgid.",
		Mend: "chmod g+s the directories.",
	},
	Entry: judgeSetgid,
}

func judgeSetgid(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Parent == nil {
		return judgeTopSetgid(n)
	}
	inModule := n.IsDir() && n.Intended.Use == binding.Data
	if !inModule || n.Attr.Mode&posixmodel.Setgid != 0 || n.Relation.Evidence.OS != "linux" {
		return v
	}
	if (n.Relation.Policy.Inferred || n.Relation.AdminApart()) && !committerHasOtherGroup(n) {
		return v // a one-person or frozen module is sound
	}
	f := n.Fault("setgid", nil)
	f.Text = &fault.Text{
		Message: fault.Say("Files committed to %s will take the committer's group, not the module's.",
			fault.Plural{One: "this directory", Many: "these directories"}),
		Because: fault.Say("%s, without setgid", fault.BlamedListing),
	}
	return engine.Found(f)
}

// judgeTopSetgid is for a top in which a group is meant to import modules. In the
// paper's layout rep_root speaks for it.
func judgeTopSetgid(n *engine.Node) (v engine.Verdict) {
	r := n.Relation
	importers := n.Access.Modify.And(r.People.InGroup(n.Attr.GID)).And(n.Intended.MayWrite)
	if r.Policy.Inferred {
		importers = n.Access.Modify
	}
	shared := n.Attr.Mode.Group()&posixmodel.Write != 0 && importers.Len() > 1 && committerHasOtherGroup(n)
	if r.RoleAccounts() || !shared || n.Attr.Mode&posixmodel.Setgid != 0 || r.Evidence.OS != "linux" {
		return v
	}
	f := n.Fault("setgid", nil)
	f.Text = &fault.Text{
		Message: fault.Say("A module that is imported will take its importer's own group, not that of the top."),
		Because: fault.Say("%s, without setgid", fault.BlamedListing),
	}
	return engine.Found(f)
}

func committerHasOtherGroup(n *engine.Node) bool {
	for i := range n.Access.Modify.All() {
		if n.Relation.People.Accounts[i].GID != n.Attr.GID {
			return true
		}
	}
	return false
}
