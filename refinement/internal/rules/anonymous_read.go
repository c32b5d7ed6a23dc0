package rules

import (
	"slices"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var anonymousRead = engine.Rule{
	Rule: report.Rule{
		ID: "anonymous_read", Severity: report.Critical,
		Summary: "a login with no password can check out a module that the policy keeps from lower readers",
		Why: "readers stops a login from writing, but it still reads all that its account does. One account for all " +
			"logins is not reported where the policy has no lower reader, nor is a module that names the account with user:.",
		Mend: "Map the login to the account of the lowest role, or give it a password.",
	},
	Site: judgeAnonymousRead,
}

func judgeAnonymousRead(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	var problems []lineProblem
	inModules, inAdmin := s.Committers()
	tooHigh := map[int]string{}
	for _, l := range r.Logins {
		// One that can commit is anonymous_write's.
		if !l.Works() || !l.Anonymous() || l.Commented || l.Barred == "" && inModules.Or(inAdmin).Has(l.Index) {
			continue
		}
		module, known := tooHigh[l.Index]
		if !known {
			module = moduleAboveLowerReaders(s, l.Index)
			tooHigh[l.Index] = module
		}
		if module != "" {
			problems = append(problems, lineProblem{login: &l, Problem: cvsroot.Problem{
				File: l.File, Line: l.Line, Subject: l.Name,
				Cause: "needs no password and maps to " + inert.Text(l.Account), Effect: "anyone checks out " + inert.Text(module),
			}, advice: fault.Say("map it to an account that reads only what is public, or give it a password")})
		}
	}
	v.Faults = withLoginMessage(
		lineFaults(r.Evidence, problems), "%s can read, without a password, what the policy keeps from lower roles.",
	)
	return v
}

// moduleAboveLowerReaders returns a module that an account rightly reads, and that is
// closed to some who read a more open one. It returns "" if there is none.
func moduleAboveLowerReaders(s *engine.Site, account int) string {
	r := s.Relation
	user := r.People.Accounts[account].User
	hasPassword := slices.ContainsFunc(
		r.Logins, func(l binding.Login) bool { return l.Index == account && !l.Anonymous() },
	)
	if r.Policy.Inferred && !r.RoleAccounts() && !user.CanLogIn() && !hasPassword {
		return "" // the account is there for anonymous access, and a note lists what it reads
	}
	modules := slices.DeleteFunc(
		slices.Clone(r.Modules), func(m *binding.Module) bool { return !m.Declared || m.Path == "." },
	)
	for _, m := range modules {
		readers := r.At(m.Path).MayRead
		isNamed := slices.ContainsFunc(m.Grantees, func(g policy.Grantee) bool { return g.User.Name == user.Name })
		if m.Public || isNamed || !readers.Has(account) || !s.Modules[m].Read.Has(account) {
			continue
		}
		if slices.ContainsFunc(modules, func(open *binding.Module) bool {
			wider := r.At(open.Path)
			return readers.Within(wider.MayRead) && !wider.MayRead.And(r.Users).Within(readers)
		}) {
			return m.Path
		}
	}
	return ""
}
