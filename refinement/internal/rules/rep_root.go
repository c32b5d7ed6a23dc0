package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "rep_root", Severity: report.Warning, RoleAccountsOnly: true,
		Summary: "the repository's top is not 2710, admin's account, public's group",
		Why: "The top is the gate: every role can pass through it, only admin can list or change it, and no other " +
			"account gets in. Where the policy gives a module to everyone, 2711 is accepted.",
		Mend: "chown and chmod the top directory.",
	},
	Entry: repRoot,
})

// repRoot is the paper's condition on attributes(cvs_rep).
func repRoot(n *Node) {
	if n.Parent != nil {
		return
	}
	owner := n.CvsPerm2UID(rbac.Admin)
	group, hasPublic := n.CvsPerm2GID(rbac.Public)
	modeOK := n.Attr.Mode == 0o2710 || n.Attr.Mode == 0o2711 && n.Area.MayPass.Meets(n.People.Stranger)
	if modeOK && n.Attr.UID == owner && (!hasPublic || n.Attr.GID == group) {
		return
	}
	if !hasPublic {
		group = n.Attr.GID
	}
	want := posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o2710, UID: owner, GID: group}
	n.flag("", func(s Scene) Story {
		return Story{
			Message: fmt.Sprintf("The top should be %s (2710), so that roles pass through it and no one else does.", s.Listing(want)),
			Because: s.listed(),
		}
	})
}
