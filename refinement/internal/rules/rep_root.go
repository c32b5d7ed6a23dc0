package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var repRoot = engine.Rule{
	Rule: report.Rule{
		ID: "rep_root", Severity: report.Warning, RoleAccountsOnly: true,
		Summary: "the repository's top is not 2710, admin's account, public's group",
		Why: "The top is the gate: every role can pass through it, only admin can list or change it, and no other " +
			"account gets in. Where the policy gives a module to everyone, 2711 is accepted.",
		Mend: "chown and chmod the top directory.",
	},
	Entry: judgeTop,
}

// judgeTop is the paper's condition on attributes(cvs_rep).
func judgeTop(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Parent != nil {
		return v
	}
	r := n.Relation
	want := posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o2710, UID: r.CvsPerm2UID(rbac.Admin), GID: n.Attr.GID}
	if group, ok := r.CvsPerm2GID(rbac.Public); ok {
		want.GID = group
	}
	mode := n.Attr.Mode
	if r.Policy.Version >= 2 && (n.Intended.Module.Declared || !n.Intended.MustOpen.Empty()) {
		mode &^= 0o044 // the policy has some who may list it
	}
	modeOK := mode == want.Mode || mode == 0o2711 && n.Intended.MayPass.Meets(r.People.Stranger)
	if modeOK && n.Attr.UID == want.UID && n.Attr.GID == want.GID {
		return v
	}
	f := n.Fault("top", nil)
	f.Text = &fault.Text{
		Message: fault.Say(
			"The top should be %s (2710), so that roles pass through it and no one else does.", fault.Listing(want),
		),
		Because: blamedListing,
	}
	return engine.Found(f)
}
