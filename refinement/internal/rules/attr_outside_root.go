package rules

import (
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "attr_outside_root", Severity: report.Warning, RoleAccountsOnly: true,
		Summary: "in a module: a directory is not 2770 or 2771 (2775 where public may read); a ,v file lacks owner or group read, or has a write bit",
		Why: "These are the modes under which the group of a directory alone decides who uses it. CVS's default " +
			"umask makes new directories 2775, which only the closed directory above them keeps private.",
		Mend: "Make directories 2770 and ,v files 0440, and run CVS with CVSUMASK=007.",
	},
	Entry: attrOutsideRoot,
})

// attrOutsideRoot is attr_outside_root of Technical Report 182.
func attrOutsideRoot(n *Node) {
	if n.Parent == nil || n.Area.Use != relation.Data {
		return
	}
	public := n.Policy.Order.Leq(n.Area.Zone.Read, rbac.Public)
	switch mode := n.Attr.Mode; {
	case n.IsDir() && public && mode != 0o2770 && mode != 0o2771 && mode != 0o2775:
		n.layout("directory", "The mode of %s should be 2770, 2771 or 2775.")
	case n.IsDir() && !public && mode != 0o2770 && mode != 0o2771:
		n.layout("directory", "The mode of %s should be 2770 or 2771.")
	case n.Class == Versioned && !n.dangling() && (mode&0o440 != 0o440 || mode&0o222 != 0):
		n.layout("file", "The owner and group should be able to read %s, and no one should have a write bit.")
	}
}
