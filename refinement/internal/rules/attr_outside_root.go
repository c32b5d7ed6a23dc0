package rules

import (
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var attrOutsideRoot = engine.Rule{
	Rule: report.Rule{
		ID:               "attr_outside_root",
		Severity:         report.Warning,
		RoleAccountsOnly: true,
		Summary:          "in a module: a directory is not 2770 or 2771 (2775 where public may read); a ,v file lacks owner or group read, or has a write bit",
		Why: "These are the modes under which the group of a directory alone decides who uses it. CVS's default " +
			"umask makes new directories 2775, which only the closed directory above them keeps private.",
		Mend: "Make directories 2770 and ,v files 0440, and run CVS with CVSUMASK=007.",
	},
	Entry: judgeAttrOutsideRoot,
}

// judgeAttrOutsideRoot is attr_outside_root of Technical Report 182.
func judgeAttrOutsideRoot(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Parent == nil || n.Intended.Use != binding.Data {
		return v
	}
	public := n.Intended.Module.Public
	switch mode := n.Attr.Mode; {
	case n.IsDir() && public && mode != 0o2770 && mode != 0o2771 && mode != 0o2775:
		return wrongAttributes(n, "directory mode", "The mode of %s should be 2770, 2771 or 2775.")
	case n.IsDir() && !public && mode != 0o2770 && mode != 0o2771:
		return wrongAttributes(n, "directory mode", "The mode of %s should be 2770 or 2771.")
	case n.Class == engine.Versioned && !n.Dangling() && (mode&0o440 != 0o440 || mode&0o222 != 0):
		return wrongAttributes(
			n, "file mode", "The owner and group should be able to read %s, and no one should have a write bit.",
		)
	}
	return v
}
