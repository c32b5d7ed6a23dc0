package rules

import (
	"fmt"
	"path"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "anonymous_write", Severity: report.Critical,
		Summary: "a login with no password can commit",
		Why: "An empty password field accepts any password, and the hash of the empty string accepts the empty " +
			"one. Unless readers or writers stops it, anyone who reaches the port commits as that login's account.",
		Mend: "Put the login in CVSROOT/readers, or give it a password.",
	},
	Site: anonymousWrite,
})

func anonymousWrite(s *Site) {
	var problems []lineProblem
	var unchecked []string
	writers := s.CanCommit.Or(s.CanAdminister)
	for _, l := range s.Logins {
		if !l.Works() || l.Barred != "" || !writers.Has(l.Index) {
			continue
		}
		if l.Password == cvsroot.UncheckedHash {
			unchecked = append(unchecked, l.Name)
		}
		if !l.Anonymous() {
			continue
		}
		cause := "has no password"
		if l.Password == cvsroot.EmptyHash {
			cause = "has the hash of the empty password"
		}
		problems = append(problems, lineProblem{
			Problem: cvsroot.Problem{
				File: l.File, Line: l.Line, Subject: l.Name, Cause: cause + ", and neither readers nor writers stops it",
				Effect: "anyone commits as " + inert.Text(l.Account),
			},
			login:  &l,
			remedy: fmt.Sprintf("give it a password, or put the name alone on a line of %s", s.PathArg(path.Join(cvsroot.Dir, cvsroot.ReadersFile))),
		})
	}
	s.reportLines(problems, func(f *report.Finding) { f.Message = loginList(f) + " can commit without a password." })
	if unchecked != nil {
		s.Notes = append(s.Notes, "The hashes of "+relation.Some(unchecked)+" are of an unknown or very costly kind, and were not tried with the empty password.")
	}
}
