package rules

import (
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var staleLock = engine.Rule{
	Rule: report.Rule{
		ID: "stale_lock", Severity: report.Warning,
		Summary: "a lock or temporary file of CVS's is older than a day, or dated in the future",
		Why:     "A CVS process that is killed leaves its locks behind, and others wait for them for ever.",
		Mend:    "Check that no cvs process is running, then remove the locks.",
	},
	Subject: engine.LeftoverLock,
	Entry:   judgeLeftover,
}

func judgeLeftover(n *engine.Node, _ []fault.Entry) engine.Verdict {
	f := n.Fault("leftover", nil)
	f.Module, f.Mend.Way = "", fault.ByRemoval
	if n.Intended.Use == binding.Locks {
		f.Kind = "leftover in LockDir"
	}
	f.Text = &fault.Text{
		Message: fault.Say("%s left behind more than a day ago, and can block other users.",
			fault.Plural{One: "A lock was", Many: "Locks were"}),
		Because:  fault.Say("%s was made by %s on %s", fault.Blamed, fault.BlamedOwner, fault.BlamedDate),
		CVSError: fault.Say("waiting for %s's lock in ...", fault.BlamedOwner),
	}
	if n.Class == engine.StaleTemp {
		f.Text.CVSError = fault.Say("could not open lock file `%s': File exists", fault.BlamedAbsolute)
	}
	if n.Class == engine.FutureLock {
		f.Kind += " from the future"
		f.Text.Message = fault.Say("%s dated more than a day ahead, which no running CVS does, and can block other users.",
			fault.Plural{One: "A lock is", Many: "Locks are"})
	}
	return engine.Found(f)
}
