package audit

import (
	"cmp"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// loginsFor says which logins a rule's findings concern, if not all.
var loginsFor = map[report.RuleID]relation.Logins{
	rules.Write: relation.Writing, rules.DoWrite: relation.MeantForWriting,
	"history": relation.Writing, "trigger_unreadable": relation.Writing,
}

// tell turns a fold into a finding.
func (a *Audit) tell(key foldKey, f *fold) report.Finding {
	rule, _ := rules.Find(key.Rule)
	c := f.example
	out := report.Finding{
		Rule: rule.ID, Severity: rule.Severity, Path: cmp.Or(key.Path, f.root), Count: f.count,
		People: a.Describe(f.users, loginsFor[key.Rule]),
	}
	if f.count > 1 {
		out.Examples = f.paths
	}
	scene := rules.Scene{R: a.R, Path: c.path, Entry: &c.entry, Root: out.Path, Count: f.count, Users: c.fault.Users, Who: relation.Who(out.People)}
	story := c.fault.Tell(scene)
	out.Message, out.Because, out.CVSError, out.Remedy = story.Message, story.Because, story.CVSError, story.Remedy
	if out.Remedy == "" && story.MendLocks {
		out.Remedy = a.MendLocks()
	} else if out.Remedy == "" {
		out.Remedy = cmp.Or(a.remedy(f), a.runFix())
	}
	if key.waiver != nil {
		out.Reason = rules.Reason(key.waiver)
	} else if a.baseline != nil && key.Rule != rules.Incomplete {
		out.Change = a.baseline.change(out, f.root, c)
	}
	return out
}
