package rules

import (
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var anonymousWrite = engine.Rule{
	Rule: report.Rule{
		ID: "anonymous_write", Severity: report.Critical,
		Summary: "a login with no password can commit",
		Why: "An empty password field accepts any password, and the hash of the empty string accepts the empty " +
			"one. Unless readers or writers stops it, anyone who reaches the port commits as that login's account.",
		Mend: "Put the login in CVSROOT/readers, or give it a password.",
	},
	Site: judgeAnonymousWrite,
}

func judgeAnonymousWrite(s *engine.Site) (v engine.SiteVerdict) {
	var problems []lineProblem
	var unchecked fault.Names
	inModules, inAdmin := s.Committers()
	writers := inModules.Or(inAdmin)
	for _, l := range s.Relation.Logins {
		if !l.Works() || l.Barred != "" || !writers.Has(l.Index) {
			continue
		}
		if l.Password == cvsroot.UncheckedHash {
			unchecked = append(unchecked, l.Name)
		}
		if l.Anonymous() {
			problems = append(problems, anonymousLine(l))
		}
	}
	v.Faults = withLoginMessage(lineFaults(s.Relation.Evidence, problems), "%s can commit without a password.")
	if unchecked != nil {
		v.Notes = append(
			v.Notes,
			fault.Say(
				"The hashes of %s are of an unknown or very costly kind, and were not tried with the empty password.", unchecked,
			),
		)
	}
	return v
}

func anonymousLine(l binding.Login) lineProblem {
	cause := "has no password"
	if l.Password == cvsroot.EmptyHash {
		cause = "has the hash of the empty password"
	}
	return lineProblem{
		Problem: cvsroot.Problem{
			File: l.File, Line: l.Line, Subject: l.Name, Cause: cause + ", and neither readers nor writers stops it",
			Effect: "anyone commits as " + inert.Text(l.Account),
		},
		login: &l,
		advice: fault.Say(
			"give it a password, or put the name alone on a line of %s", fault.HostPath(adminPath(cvsroot.ReadersFile)),
		),
	}
}
