package rules

import (
	"cmp"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var roleAccounts = engine.Rule{
	Rule: report.Rule{
		ID:               "role_accounts",
		Severity:         report.Critical,
		RoleAccountsOnly: true,
		Summary:          "a role's account is root, shared between roles or open to login, or an ordinary account is in a role's group",
		Why: "The layout keeps people away from the repository's files: they reach a role only through a CVS " +
			"login. Whoever gets a shell as a role's account, or sits in its group, has that role without one.",
		Mend: "Give each role an account of its own with the shell /usr/sbin/nologin, and take every other account " +
			"out of the roles' groups.",
	},
	Site: judgeRoleAccounts,
}

// judgeRoleAccounts checks the paper's axioms for cvsperm2uid and cvsperm2gid.
func judgeRoleAccounts(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	firstRole := map[posixmodel.UID]rbac.Role{}
	for _, role := range r.Roles {
		u, _ := r.Account(role)
		v.Add(unfitAccount(r, role, firstRole[u.UID])...)
		firstRole[u.UID] = cmp.Or(firstRole[u.UID], role)

		gid, _ := r.CvsPerm2GID(role)
		if ordinary := r.People.InGroup(gid).Minus(r.AnyRole); !ordinary.Empty() {
			v.Add(fault.Site{
				Path: groupPath, Kind: fault.Kind(role), People: r.Describe(ordinary, binding.AllLogins),
				Text: fault.Text{
					Message: fault.Say("%s has the access of the role %s without a CVS login.", fault.Who, fault.Name(role)),
					Because: fault.Say("the group %s is for role accounts only", fault.Group(gid)),
				},
				Mend: fault.Mend{Way: fault.ByHand, Membership: &fault.Membership{GID: gid}},
			})
		}
	}
	return v
}

// unfitAccount judges a role's account. sharedWith is a higher role with its uid, or "".
func unfitAccount(r *binding.Relation, role, sharedWith rbac.Role) []fault.Site {
	u, _ := r.Account(role)
	account, name, uid := fault.Name(u.Name), fault.Name(role), fault.Number(u.UID)
	f := fault.Site{Path: passwdPath, People: report.People{Users: []string{u.Name}}}
	f.Mend = fault.Advise("give %s an account of its own, and name it in the policy", name)
	switch aliases := r.People.WithUID(u.UID).Minus(r.AnyRole); {
	case u.UID == posixmodel.Root:
		f.Kind = "root"
		f.Message = fault.Say("The account of %s is root, whom no permission binds.", name)
		f.Because = fault.Say("%s has uid 0", account)
	case sharedWith != "":
		f.Kind = "shared"
		f.Message = fault.Say(
			"The roles %s and %s share an account, so Unix cannot tell them apart.", fault.Name(sharedWith), name,
		)
		f.Because = fault.Say("both map to uid %s", uid)
	case !aliases.Empty():
		f.Kind, f.People = fault.Kind("alias of "+role), r.Describe(aliases, binding.AllLogins)
		f.Message = fault.Say("%s holds the role %s without a CVS login.", fault.Who, name)
		f.Because = fault.Say("it has uid %s, the same as %s", uid, account)
	case u.CanLogIn():
		f.Kind = "shell"
		f.Message = fault.Say(
			"%s, the account of %s, is open to login, which gets round the authentication table.", account, name,
		)
		f.Because = fault.Say(`its shell is "%s"`, fault.Name(u.Shell))
		f.Mend = fault.Advise("once nobody comes by ssh as %s, give it the shell /usr/sbin/nologin (usermod -s)", account)
	default:
		return nil
	}
	return []fault.Site{f}
}
