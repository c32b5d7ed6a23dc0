package rules

import "cvsaudit/refinement/report"

var _ = register(Rule{
	Rule: report.Rule{
		ID: DoRead, Severity: report.Warning,
		Summary: "an account may read a module, but its checkout fails or misses files",
		Why: "A checkout has to reach and read CVSROOT, list each directory, take a lock for it, and read each ,v " +
			"file. Without LockDir the lock is a write in the directory, so a reader cannot check out. What CVS " +
			"cannot list or read it leaves out, and still exits 0.",
		Mend: "Give the paths their module's group and modes. For read-only roles, set LockDir.",
	},
	Entry: func(n *Node) { n.attempt(false) },
})
