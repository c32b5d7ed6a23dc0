package rules

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var authTable = engine.Rule{
	Rule: report.Rule{
		ID:       "auth_table",
		Severity: report.Critical,
		Summary:  "a login maps to root, to no account or to a role it should not hold; a line is shadowed, unusable, or looks commented out and still works",
		Why: "CVSROOT/passwd has no comments, uses the first line for a login, and takes white space as part of a " +
			"field. A line that gives more access than meant is critical; one that gives less is a warning.",
		Mend: "Correct or delete the line. To suspend a login, put * in its password field.",
	},
	Site: judgeAuthTable,
}

func judgeAuthTable(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	var problems []lineProblem
	meant := meantRoles(r)
	for _, p := range r.Evidence.Admin.LoginProblems {
		problem := lineProblem{Problem: p, severity: report.Warning}
		if p.Subject != "" {
			problem.login = &binding.Login{Login: cvsroot.Login{Name: p.Subject}, Index: -1}
		}
		problems = append(problems, problem)
	}
	for _, l := range r.Logins {
		if p := judgeLogin(r, l, meant[l.Name]); p.severity != "" {
			p.File, p.Line, p.Subject, p.login = l.File, l.Line, cvsroot.Visible(l.Name), &l
			problems = append(problems, p)
		}
		delete(meant, l.Name)
	}
	for _, f := range lineFaults(r.Evidence, problems) {
		switch {
		case f.People.Logins == nil:
			f.Message = fault.Say("CVS cannot use the authentication table.")
		case f.Severity == report.Critical:
			f.Message = fault.Say("%s may get more access than is meant.", theLogins(f.People.Logins))
		default:
			f.Message = fault.Say("%s will not work as meant.", theLogins(f.People.Logins))
		}
		v.Add(f)
	}
	v.Add(absentMembers(r.Evidence, meant)...)
	return v
}

// meantRoles returns the roles whose members list each login.
func meantRoles(r *binding.Relation) map[string][]rbac.Role {
	meant := map[string][]rbac.Role{}
	if !r.RoleAccounts() {
		return meant
	}
	for _, role := range r.Roles {
		for _, m := range r.Policy.Roles[role].Members {
			meant[m.Name] = append(meant[m.Name], role)
		}
	}
	return meant
}

func loginProblem(severity report.Severity, cause, effect string) lineProblem {
	return lineProblem{Problem: cvsroot.Problem{Cause: cause, Effect: effect}, severity: severity}
}

// judgeLogin returns a problem with no severity if the line is sound.
func judgeLogin(r *binding.Relation, l binding.Login, meant []rbac.Role) lineProblem {
	u, exists := r.Evidence.Accounts.User(l.Account)
	switch hidden := cvsroot.Invisible(l.Account); {
	case !l.Authenticates() || l.Commented && !exists:
		return lineProblem{}
	case exists && u.UID == posixmodel.Root:
		return loginProblem(
			report.Critical, "maps to root", "servers before 1.12.5 give it all access, and later ones refuse it",
		)
	case l.Commented:
		p := loginProblem(
			report.Critical, "looks commented out, but passwd has no comments", "the login works with the # in its name",
		)
		p.advice = fault.Say("delete line %s of %s", fault.Number(l.Line), fault.HostPath(adminPath(l.File)))
		return p
	case !exists && hidden != "" && cvsroot.Invisible(l.Name) != "":
		return lineProblem{} // the name's fault has been reported
	case !exists && hidden != "":
		return loginProblem(
			report.Warning,
			strings.Replace(hidden, "starts", "has an account that starts", 1),
			"there is no such system user and the login fails",
		)
	case !exists && strings.Contains(l.Account, ":"):
		return loginProblem(report.Warning, "has a fourth field after an empty password",
			"CVS takes it as part of the account's name and the login fails")
	case !exists:
		return loginProblem(
			report.Warning, fmt.Sprintf("maps to \"%s\", which is no account", inert.Text(l.Account)), "the login fails",
		)
	case !r.ServerAccount.Empty() && !r.ServerIsGuessed && !r.ServerAccount.Meets(r.People.WithUID(u.UID)):
		return loginProblem(report.Warning, fmt.Sprintf("maps to %s, but pserver runs as %s", inert.Text(l.Account),
			inert.Text(strings.Join(r.People.Names(r.ServerAccount), " or "))),
			"only root can take on another account, so the login fails")
	case !r.RoleAccounts():
		return judgeLoginReach(r, l)
	}
	return judgeLoginRole(r, l, meant)
}

// judgeLoginReach reports a login that can do nothing. Where the policy promises its
// account something, rbac_do_read says why.
func judgeLoginReach(r *binding.Relation, l binding.Login) lineProblem {
	admin, _ := r.People.Follow(r.Evidence.AdminFile("."))
	if !l.Works() || r.Users.Has(l.Index) || admin.Can(posixmodel.Read|posixmodel.Search).Has(l.Index) {
		return lineProblem{}
	}
	p := loginProblem(
		report.Warning, "maps to "+inert.Text(l.Account)+", which cannot reach CVSROOT", "the login can do nothing",
	)
	p.advice = fault.Say("map it to an account that the policy gives access, give that account some, or delete the line")
	return p
}

func judgeLoginRole(r *binding.Relation, l binding.Login, meant []rbac.Role) lineProblem {
	held := r.RolesOf(l.Index)
	if len(held) == 0 {
		return loginProblem(
			report.Warning, "maps to "+inert.Text(l.Account)+", which is no role's account", "the login holds no role",
		)
	}
	if _, known := r.Policy.Roles[rbac.Role(l.Role)]; known && meant == nil {
		meant = []rbac.Role{rbac.Role(l.Role)}
	}
	role := held[0]
	mapsTo := fmt.Sprintf("maps to %s, the account of %s", inert.Text(l.Account), role)
	switch {
	case slices.Contains(meant, role):
	case slices.ContainsFunc(meant, func(m rbac.Role) bool { return r.Policy.Order.Leq(role, m) }):
		return loginProblem(report.Warning, mapsTo, "the login has less than the role meant for it")
	case meant != nil || r.Policy.Roles[role].Members != nil:
		return loginProblem(report.Critical, mapsTo, "the login holds a role that the policy does not give it")
	}
	return lineProblem{}
}

// absentMembers reports the logins that the policy lists and the table lacks.
func absentMembers(ev *evidence.Evidence, absent map[string][]rbac.Role) []fault.Site {
	for _, p := range ev.Admin.LoginProblems {
		delete(absent, p.Subject)
	}
	if len(absent) == 0 || ev.Unread[cvsroot.PasswdFile] != nil {
		return nil
	}
	logins := slices.Sorted(maps.Keys(absent))
	return []fault.Site{{
		Path: adminPath(cvsroot.PasswdFile), Severity: report.Warning, People: report.People{Logins: logins},
		Text: fault.Text{
			Message: fault.Say("%s should hold a role, but cannot log in.", theLogins(logins)),
			Because: fault.Say("the policy lists these members, and the authentication table has no line for them"),
		},
		Mend: fault.Advise("add the lines, or take the names out of the policy"),
	}}
}
