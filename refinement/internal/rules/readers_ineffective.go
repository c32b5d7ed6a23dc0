package rules

import (
	"fmt"
	"maps"
	"slices"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var readersIneffective = engine.Rule{
	Rule: report.Rule{
		ID:       "readers_ineffective",
		Severity: report.Critical,
		Summary:  "readers or writers is plainly meant to restrict a login, and CVS does not read it that way, or can be gone round",
		Why: "CVS compares each whole line with the login's name. A carriage return, a space, a byte-order mark, " +
			"another letter case or the system account's name matches nothing, and the login can write. A file " +
			"named READERS or WRITERS is never opened. Both files bind pserver alone: not an account that comes by ssh, " +
			"and not a write that PrimaryServer passes on.",
		Mend: "Put each login's exact name alone on a line, with Unix line ends, in a file named readers.",
	},
	Site: judgeReaders,
}

func judgeReaders(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	lists := r.Evidence.Admin.Lists
	if len(lists) == 0 {
		return v
	}
	var problems []lineProblem
	names := slices.Sorted(maps.Keys(lists))
	for _, l := range pserverWriters(r) {
		for _, name := range names {
			if p, ok := unrestricted(r, l, name, lists[name]); ok {
				p.File, p.login = name, &l
				problems = append(problems, p)
				break
			}
		}
	}
	v.Faults = withLoginMessage(lineFaults(r.Evidence, problems), "%s should be read-only, but CVS lets it write.")
	v.Add(waysRoundReaders(s)...)
	return v
}

// waysRoundReaders reports the read-only logins that can write by ssh, or through a
// secondary server.
func waysRoundReaders(s *engine.Site) (faults []fault.Site) {
	r := s.Relation
	committers, readers := rightfulCommitters(s), r.Evidence.Admin.Lists[cvsroot.ReadersFile]
	var byShell []lineProblem
	var readOnly []string
	for _, l := range append(slices.Clone(r.Logins), accountsIn(r, readers)...) {
		if !l.Works() || !l.Listed {
			continue
		}
		if r.IsLogin(l.Name) || r.Evidence.Admin.Config.SystemAuth {
			readOnly = append(readOnly, l.Name)
		}
		// An account that other logins write through is the server's, not this login's.
		isShared := slices.ContainsFunc(r.Logins, func(o binding.Login) bool { return o.Index == l.Index && !o.Listed })
		line, _ := readers.Meant(l.Name, r.IsLogin)
		if readers.Has(l.Name) && committers.Has(l.Index) && r.People.Accounts[l.Index].CanLogIn() &&
			(l.Name == l.Account || !isShared) {
			byShell = append(byShell, lineProblem{login: &l, Problem: cvsroot.Problem{
				File: cvsroot.ReadersFile, Line: line, Subject: l.Name,
				Cause: "binds pserver alone, and the account has a shell and can commit", Effect: "it commits over ssh or locally",
			}, advice: fault.Say("take the account's write access or its shell away, or take the name out of readers")})
		}
	}
	faults = withLoginMessage(lineFaults(r.Evidence, byShell), "%s should be read-only, but can go round readers.")
	if primary := r.Evidence.Admin.Config.PrimaryServer; primary.Line != 0 && readOnly != nil {
		f := fault.Site{
			Path:   adminPath(cvsroot.ConfigFile),
			Line:   primary.Line,
			People: report.People{Logins: sortedSet(readOnly)},
		}
		f.Message = fault.Say(
			"%s should be read-only, but can write through this server to the primary.", theLogins(f.People.Logins),
		)
		f.Because = fault.Say(
			"line %s sets PrimaryServer, and CVS passes a write on before it looks at readers or writers",
			fault.Number(primary.Line),
		)
		f.Mend = fault.Advise(
			"serve read-only logins from a copy with no PrimaryServer, or make sure that the primary refuses their accounts",
		)
		faults = append(faults, f)
	}
	return faults
}

// rightfulCommitters can commit in a module, and may. For others rbac_write speaks.
func rightfulCommitters(s *engine.Site) (users access.Set) {
	for m, real := range s.Modules {
		users = users.Or(real.Commit.And(s.Relation.At(m.Path).MayWrite))
	}
	return users
}

// accountsIn returns the accounts that a list names and passwd does not.
func accountsIn(r *binding.Relation, list *cvsroot.List) (logins []binding.Login) {
	for i := range r.Users.All() {
		if name := r.People.Accounts[i].Name; list.Has(name) && !r.IsLogin(name) {
			logins = append(logins, r.SystemLogin(i))
		}
	}
	return logins
}

// pserverWriters returns the logins that nothing bars, and with SystemAuth the
// repository's users too.
func pserverWriters(r *binding.Relation) []binding.Login {
	logins := slices.Clone(r.Logins)
	if r.Evidence.Admin.Config.SystemAuth && !r.RoleAccounts() {
		for i := range r.Users.All() {
			if name := r.People.Accounts[i].Name; !r.IsLogin(name) && r.People.Accounts[i].CanLogIn() {
				logins = append(logins, r.SystemLogin(i))
			}
		}
	}
	return slices.DeleteFunc(logins, func(l binding.Login) bool { return !l.Works() || l.Barred != "" || l.Commented })
}

// unrestricted returns why a list that is meant to restrict l does not.
func unrestricted(r *binding.Relation, l binding.Login, name string, list *cvsroot.List) (lineProblem, bool) {
	p := lineProblem{Problem: cvsroot.Problem{Subject: l.Name, Effect: "it does not match the login"}}
	p.Line, p.Cause = list.Meant(l.Name, r.IsLogin)
	meant := cvsroot.ListMeant(name)
	if meant != name {
		if r.Evidence.Admin.Lists[meant] != nil && meant == cvsroot.WritersFile {
			return p, false // the real one lets it write
		}
		listed := p.Line != 0
		p.Line, p.Subject = max(p.Line, 1), ""
		p.Cause, p.Effect = fmt.Sprintf("is in a file that is not named %s", meant), "CVS never reads it"
		p.advice = fault.Say("move its lines to %s", fault.HostPath(adminPath(meant)))
		return p, listed == (meant == cvsroot.ReadersFile)
	}
	if p.Line == 0 && !r.IsLogin(l.Account) {
		p.Line, _ = list.Meant(l.Account, r.IsLogin)
		p.Subject, p.Cause = l.Account, "names the system account, not the login"
	}
	return p, name == cvsroot.ReadersFile && p.Line != 0
}
