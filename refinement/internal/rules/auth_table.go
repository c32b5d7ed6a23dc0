package rules

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "auth_table", Severity: report.Critical,
		Summary: "a login maps to root, to no account or to a role it should not hold; a line is shadowed, unusable, or looks commented out and still works",
		Why: "CVSROOT/passwd has no comments, uses the first line for a login, and takes white space as part of a " +
			"field. A line that gives more access than meant is critical; one that gives less is a warning.",
		Mend: "Correct or delete the line. To suspend a login, put * in its password field.",
	},
	Site: authTable,
})

func authTable(s *Site) {
	var problems []lineProblem
	for _, p := range s.Repo.Admin.LoginProblems {
		problem := lineProblem{Problem: p, severity: report.Warning}
		if p.Subject != "" {
			problem.login = &relation.Login{Login: cvsroot.Login{Name: p.Subject}, Index: -1}
		}
		problems = append(problems, problem)
	}
	meant := s.meantRoles()
	for _, l := range s.Logins {
		if p := s.judgeLogin(l, meant[l.Name]); p.Cause != "" {
			p.File, p.Line, p.Subject, p.login = l.File, l.Line, cvsroot.Visible(l.Name), &l
			problems = append(problems, p)
		}
		delete(meant, l.Name)
	}
	s.reportLines(problems, func(f *report.Finding) {
		switch {
		case f.Logins == nil:
			f.Message = "CVS cannot use the authentication table."
		case f.Severity == report.Critical:
			f.Message = loginList(f) + " may get more access than is meant."
		default:
			f.Message = loginList(f) + " will not work as meant."
		}
	})
	s.absentMembers(meant)
}

// meantRoles returns the roles whose members list each login.
func (s *Site) meantRoles() map[string][]rbac.Role {
	meant := map[string][]rbac.Role{}
	for _, role := range s.Roles {
		for _, m := range s.Policy.Roles[role].Members {
			if s.RoleAccounts() {
				meant[m.Name] = append(meant[m.Name], role)
			}
		}
	}
	return meant
}

func (s *Site) judgeLogin(l relation.Login, meant []rbac.Role) lineProblem {
	problem := func(severity report.Severity, cause, effect string) lineProblem {
		return lineProblem{Problem: cvsroot.Problem{Cause: cause, Effect: effect}, severity: severity}
	}
	u, exists := s.Repo.Accounts.User(l.Account)
	switch hidden := cvsroot.Invisible(l.Account); {
	case !l.Authenticates() || l.Commented && !exists:
		return lineProblem{}
	case exists && u.UID == posixmodel.Root:
		return problem(report.Critical, "maps to root", "servers before 1.12.5 give it all access, and later ones refuse it")
	case l.Commented:
		p := problem(report.Critical, "looks commented out, but passwd has no comments", "the login works with the # in its name")
		p.remedy = fmt.Sprintf("delete line %d of %s", l.Line, s.PathArg(path.Join(cvsroot.Dir, l.File)))
		return p
	case !exists && hidden != "" && cvsroot.Invisible(l.Name) != "":
		return lineProblem{} // the name's fault has been reported
	case !exists && hidden != "":
		return problem(report.Warning, strings.Replace(hidden, "starts", "has an account that starts", 1), "there is no such system user and the login fails")
	case !exists && strings.Contains(l.Account, ":"):
		return problem(report.Warning, "has a fourth field after an empty password", "CVS takes it as part of the account's name and the login fails")
	case !exists:
		return problem(report.Warning, fmt.Sprintf("maps to \"%s\", which is no account", inert.Text(l.Account)), "the login fails")
	case !s.RoleAccounts():
		return lineProblem{}
	}
	held := s.RolesOf(l.Index)
	if len(held) == 0 {
		return problem(report.Warning, "maps to "+inert.Text(l.Account)+", which is no role's account", "the login holds no role")
	}
	if _, known := s.Policy.Roles[rbac.Role(l.Role)]; known && meant == nil {
		meant = []rbac.Role{rbac.Role(l.Role)}
	}
	role := held[0]
	mapsTo := fmt.Sprintf("maps to %s, the account of %s", inert.Text(l.Account), role)
	switch {
	case slices.Contains(meant, role):
	case slices.ContainsFunc(meant, func(m rbac.Role) bool { return s.Policy.Order.Leq(role, m) }):
		return problem(report.Warning, mapsTo, "the login has less than the role meant for it")
	case meant != nil || s.Policy.Roles[role].Members != nil:
		return problem(report.Critical, mapsTo, "the login holds a role that the policy does not give it")
	}
	return lineProblem{}
}

// absentMembers reports the logins that the policy lists and the table lacks.
func (s *Site) absentMembers(absent map[string][]rbac.Role) {
	for _, p := range s.Repo.Admin.LoginProblems {
		delete(absent, p.Subject)
	}
	f := report.Finding{Path: path.Join(cvsroot.Dir, cvsroot.PasswdFile), Severity: report.Warning}
	for name := range absent {
		f.Logins = append(f.Logins, name)
	}
	if slices.Sort(f.Logins); f.Logins != nil && s.Repo.Unread[cvsroot.PasswdFile] == nil {
		f.Message = loginList(&f) + " should hold a role, but cannot log in."
		f.Because = "the policy lists these members, and the authentication table has no line for them"
		f.Remedy = "add the lines, or take the names out of the policy"
		s.report(f)
	}
}
