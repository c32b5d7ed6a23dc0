package rules

import (
	"fmt"
	"maps"
	"slices"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var readersIneffective = engine.Rule{
	Rule: report.Rule{
		ID: "readers_ineffective", Severity: report.Critical,
		Summary: "readers or writers is plainly meant to restrict a login, and CVS does not read it that way",
		Why: "CVS compares each whole line with the login's name. A carriage return, a space, a byte-order mark, " +
			"another letter case or the system account's name matches nothing, and the login can write. A file " +
			"named READERS or WRITERS is never opened.",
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
	return v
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
