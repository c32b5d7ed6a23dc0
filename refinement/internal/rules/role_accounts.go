package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "role_accounts", Severity: report.Critical, RoleAccountsOnly: true,
		Summary: "a role's account is root, shared between roles or open to login, or an ordinary account is in a role's group",
		Why: "The layout keeps people away from the repository's files: they reach a role only through a CVS " +
			"login. Whoever gets a shell as a role's account, or sits in its group, has that role without one.",
		Mend: "Give each role an account of its own with the shell /usr/sbin/nologin, and take every other account " +
			"out of the roles' groups.",
	},
	Site: roleAccounts,
})

// roleAccounts checks the paper's axioms for cvsperm2uid and cvsperm2gid.
func roleAccounts(s *Site) {
	first := map[posixmodel.UID]rbac.Role{}
	for _, role := range s.Roles {
		u, _ := s.Account(role)
		name := inert.Text(u.Name)
		f := report.Finding{Path: passwdPath, People: report.People{Users: []string{u.Name}}}
		f.Remedy = fmt.Sprintf("give %s an account of its own, and name it in the policy", role)
		switch other, shared := first[u.UID]; {
		case u.UID == posixmodel.Root:
			f.Message = fmt.Sprintf("The account of %s is root, whom no permission binds.", role)
			f.Because = name + " has uid 0"
		case shared:
			f.Message = fmt.Sprintf("The roles %s and %s share an account, so Unix cannot tell them apart.", other, role)
			f.Because = fmt.Sprintf("both map to uid %d", u.UID)
		case s.People.WithUID(u.UID).Minus(s.AnyRole).Len() > 0:
			f.People = s.Describe(s.People.WithUID(u.UID).Minus(s.AnyRole), relation.AllLogins)
			f.Message = fmt.Sprintf("%s holds the role %s without a CVS login.", who(f), role)
			f.Because = fmt.Sprintf("it has uid %d, the same as %s", u.UID, name)
		case u.CanLogIn():
			f.Message = fmt.Sprintf("%s, the account of %s, is open to login, which gets round the authentication table.", name, role)
			f.Because = fmt.Sprintf("its shell is %q", u.Shell)
			f.Remedy = s.AccountTool("usermod") + " -s /usr/sbin/nologin " + inert.Shell(u.Name)
		}
		if _, shared := first[u.UID]; !shared {
			first[u.UID] = role
		}
		if f.Message != "" {
			s.report(f)
		}
		gid, _ := s.CvsPerm2GID(role)
		if ordinary := s.People.InGroup(gid).Minus(s.AnyRole); !ordinary.Empty() {
			f := report.Finding{Path: groupPath, People: s.Describe(ordinary, relation.AllLogins), Remedy: leaveGroup(s.R, ordinary, gid)}
			f.Message = fmt.Sprintf("%s has the access of the role %s without a CVS login.", who(f), role)
			f.Because = fmt.Sprintf("the group %s is for role accounts only", s.GroupName(gid))
			s.report(f)
		}
	}
}
