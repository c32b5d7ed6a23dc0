package rules

import (
	"slices"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var rbacDoRead = engine.Rule{
	Rule: report.Rule{
		ID: DoRead, Severity: report.Warning,
		Summary: "an account may read a module, but its checkout fails or misses files",
		Why: "A checkout has to reach and read CVSROOT, list each directory, take a lock for it, and read each ,v " +
			"file. Without LockDir the lock is a write in the directory, so a reader cannot check out. What CVS " +
			"cannot list or read it leaves out, and still exits 0. A version 2 policy also promises plain reading: " +
			"of every file to a backup account, of passwd to the server's account, and of the top to its readers.",
		Mend: "Give the paths their module's group and modes. For read-only roles, set LockDir.",
	},
	Entry: judgeCheckout,
}

// judgeCheckout is the paper's RBAC_do_read.
func judgeCheckout(n *engine.Node, inherited []fault.Entry) engine.Verdict {
	stopCVS := slices.DeleteFunc(slices.Clone(inherited), func(f fault.Entry) bool { return f.Kind == opening })
	v := tryCVS(n, stopCVS, false)
	tryOpening(n, inherited, &v)
	return v
}
