package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "attr_in_root", Severity: report.Warning, RoleAccountsOnly: true,
		Summary: "in CVSROOT: the owner is not admin; the group is neither admin's nor public's (the directory itself: not admin's); " +
			"others may write; a versioned file has a write bit",
		Why:  "CVSROOT holds the logins and the programs that run on every commit. Whoever changes it holds every role.",
		Mend: "Make CVSROOT 2775 and its files 0444, all admin's; passwd 0440; history and val-tags 0664 with public's group.",
	},
	Entry: attrInRoot,
})

// attrInRoot is attr_in_root of Technical Report 182, except that others may
// read, which stock CVS needs.
func attrInRoot(n *Node) {
	if !n.Area.InAdmin() || n.dangling() {
		return
	}
	admin, _ := n.CvsPerm2GID(rbac.Admin)
	public, hasPublic := n.CvsPerm2GID(rbac.Public)
	switch {
	case n.Attr.UID != n.CvsPerm2UID(rbac.Admin):
		n.layout("owner", "The owner of %s in CVSROOT is not admin's account.")
	case n.Attr.GID != admin && n.Area.Path == cvsroot.Dir:
		n.layout("own group", "The group of %s, CVSROOT itself, is not admin's.")
	case n.Attr.GID != admin && (!hasPublic || n.Attr.GID != public):
		n.layout("group", "The group of %s in CVSROOT is neither admin's nor public's.")
	case n.Attr.Mode.Other()&posixmodel.Write != 0:
		n.layout("other", "Others may write %s in CVSROOT.")
	case n.Class == Versioned && n.Attr.Mode&0o222 != 0:
		n.layout("write", "There is a write bit on %s; CVS never writes a ,v file in place.")
	}
}
