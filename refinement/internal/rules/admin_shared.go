package rules

import (
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var adminShared = engine.Rule{
	Rule: report.Rule{
		ID: "admin_shared", Severity: report.Warning,
		Summary: "the policy is inferred, and every committer can edit CVSROOT",
		Why: "Whoever edits CVSROOT can add logins, switch the commit checks off, and run programs as every other " +
			"committer. A repository with a single committer is not reported.",
		Mend: "Give CVSROOT a group of its own. If sharing it is intended, say so in a policy.",
	},
	Site: judgeAdminShared,
}

func judgeAdminShared(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	committers, _ := s.Committers()
	if !r.Policy.Inferred || committers.Empty() {
		return v
	}
	dir, _ := r.People.Follow(r.Evidence.AdminFile("."))
	people := r.Describe(committers, binding.Writing)
	if !committers.Within(dir.Modify) || committers.Len() < 2 && len(people.Logins) < 2 {
		return v
	}
	v.Add(fault.Site{
		Path: cvsroot.Dir, People: people,
		Text: fault.Text{
			Message: fault.Say("Every committer can edit CVSROOT, and so act as any other: %s.", fault.Who),
			Because: grantAt(cvsroot.Dir, dir.Attr, writeSearch, committers),
		},
		Mend: fault.Advise("give the administrators a group of their own, name it as the group of admin " +
			"in the policy that cvsaudit init prints, and run cvsaudit fix"),
	})
	return v
}
