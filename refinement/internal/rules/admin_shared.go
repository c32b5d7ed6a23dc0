package rules

import (
	"fmt"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "admin_shared", Severity: report.Warning,
		Summary: "with an inferred policy: every committer can edit CVSROOT",
		Why: "Whoever edits CVSROOT can add logins, switch the commit checks off, and run programs as every other " +
			"committer. A repository with a single committer is not reported.",
		Mend: "Give CVSROOT a group of its own. If sharing it is intended, say so in a policy.",
	},
	Site: adminShared,
})

func adminShared(s *Site) {
	if !s.Policy.Inferred || s.CanCommit.Empty() {
		return
	}
	dir, _ := s.People.Follow(s.Repo.AdminFile("."))
	f := report.Finding{Path: cvsroot.Dir, People: s.Describe(s.CanCommit, relation.Writing)}
	if !s.CanCommit.Within(dir.Modify) || s.CanCommit.Len() < 2 && len(f.Logins) < 2 {
		return
	}
	f.Message = fmt.Sprintf("Every committer can edit CVSROOT, and so act as any other: %s.", who(f))
	f.Because = granted(s.R, cvsroot.Dir, dir.Attr, wx, s.CanCommit)
	f.Remedy = "make a group for the administrators, put it under [roles.admin] in the policy that cvsaudit init prints, and run cvsaudit fix"
	s.report(f)
}
