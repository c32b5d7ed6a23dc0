package rules

import (
	"fmt"
	"maps"
	"path"
	"slices"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "readers_ineffective", Severity: report.Critical,
		Summary: "readers or writers is plainly meant to restrict a login, and CVS does not read it that way",
		Why: "CVS compares each whole line with the login's name. A carriage return, a space, a byte-order mark, " +
			"another letter case or the system account's name matches nothing, and the login can write. A file " +
			"named READERS or WRITERS is never opened.",
		Mend: "Put each login's exact name alone on a line, with Unix line ends, in a file named readers.",
	},
	Site: readersIneffective,
})

func readersIneffective(s *Site) {
	lists := s.Repo.Admin.Lists
	if len(lists) == 0 {
		return
	}
	var problems []lineProblem
	names := slices.Sorted(maps.Keys(lists))
	for _, l := range s.pserverWriters() {
		for _, name := range names {
			if p, ok := s.unrestricted(l, name, lists[name]); ok {
				p.File, p.login = name, &l
				problems = append(problems, p)
				break
			}
		}
	}
	s.reportLines(problems, func(f *report.Finding) { f.Message = loginList(f) + " should be read-only, but CVS lets it write." })
}

// pserverWriters returns the logins that nothing bars, and with SystemAuth the
// repository's users too.
func (s *Site) pserverWriters() []relation.Login {
	logins := slices.Clone(s.Logins)
	if s.Repo.Admin.Config.SystemAuth && !s.RoleAccounts() {
		for i := range s.Users.All() {
			if name := s.People.Accounts[i].Name; !s.isLogin(name) && s.People.Accounts[i].CanLogIn() {
				logins = append(logins, s.SystemLogin(i))
			}
		}
	}
	return slices.DeleteFunc(logins, func(l relation.Login) bool { return !l.Works() || l.Barred != "" || l.Commented })
}

// unrestricted returns why a list that is meant to restrict l does not.
func (s *Site) unrestricted(l relation.Login, name string, list *cvsroot.List) (lineProblem, bool) {
	p := lineProblem{Problem: cvsroot.Problem{Subject: l.Name, Effect: "it does not match the login"}}
	p.Line, p.Cause = list.Meant(l.Name, s.isLogin)
	meant := cvsroot.ListMeant(name)
	if meant != name {
		if s.Repo.Admin.Lists[meant] != nil && meant == cvsroot.WritersFile {
			return p, false // the real one lets it write
		}
		listed := p.Line != 0
		p.Line, p.Subject = max(p.Line, 1), ""
		p.Cause, p.Effect = fmt.Sprintf("is in a file that is not named %s", meant), "CVS never reads it"
		p.remedy = fmt.Sprintf("move its lines to %s", s.PathArg(path.Join(cvsroot.Dir, meant)))
		return p, listed == (meant == cvsroot.ReadersFile)
	}
	if p.Line == 0 && !s.isLogin(l.Account) {
		p.Line, _ = list.Meant(l.Account, s.isLogin)
		p.Subject, p.Cause = l.Account, "names the system account, not the login"
	}
	return p, name == cvsroot.ReadersFile && p.Line != 0
}
