package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var attrInRoot = engine.Rule{
	Rule: report.Rule{
		ID:               "attr_in_root",
		Severity:         report.Warning,
		RoleAccountsOnly: true,
		Summary: "in CVSROOT: the owner is not admin; the group is neither admin's nor public's (the directory itself: not admin's); " +
			"others may write; a versioned file has a write bit",
		Why:  "CVSROOT holds the logins and the programs that run on every commit. Whoever changes it holds every role.",
		Mend: "Make CVSROOT 2775 and its files 0444, all admin's; passwd 0440; history and val-tags 0664 with public's group.",
	},
	Entry: judgeAttrInRoot,
}

// judgeAttrInRoot is attr_in_root of Technical Report 182, except that others may
// read, which stock CVS needs.
func judgeAttrInRoot(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if !n.Intended.InAdmin() || n.Dangling() {
		return v
	}
	admin, _ := n.Relation.CvsPerm2GID(rbac.Admin)
	public, hasPublic := n.Relation.CvsPerm2GID(rbac.Public)
	switch {
	case n.Attr.UID != n.Relation.CvsPerm2UID(rbac.Admin):
		return wrongAttributes(n, "owner", "The owner of %s in CVSROOT is not admin's account.")
	case n.Attr.GID != admin && n.Intended.Path == cvsroot.Dir:
		return wrongAttributes(n, "own group", "The group of %s, CVSROOT itself, is not admin's.")
	case n.Attr.GID != admin && (!hasPublic || n.Attr.GID != public):
		return wrongAttributes(n, "group", "The group of %s in CVSROOT is neither admin's nor public's.")
	case n.Attr.Mode.Other()&posixmodel.Write != 0:
		return wrongAttributes(n, "other", "Others may write %s in CVSROOT.")
	case n.Class == engine.Versioned && n.Attr.Mode&0o222 != 0:
		return wrongAttributes(n, "write bit", "There is a write bit on %s; CVS never writes a ,v file in place.")
	}
	return v
}
