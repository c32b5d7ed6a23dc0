package rules

import (
	"fmt"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "group_table", Severity: report.Critical,
		Summary: "group membership disagrees with the role order or with members",
		Why: "Unix has no order of groups. A role is above another only because its holders are in the lower " +
			"role's group too. An account in a group too many has more access than its role (critical); one in a " +
			"group too few has less (warning).",
		Mend: "Put each account in the group of its role and of every role below it, and in no other role's group.",
	},
	Site: groupTable,
})

// groupTable checks the paper's equation between groups and cvs_perm_order.
func groupTable(s *Site) {
	if s.Policy.Inferred && !s.RoleAccounts() {
		return // the roles were read from this very table
	}
	for _, role := range s.Roles {
		gid, _ := s.CvsPerm2GID(role)
		members, entitled := s.People.InGroup(gid), s.Entitled(role)
		excess := members.Minus(entitled)
		if s.RoleAccounts() {
			excess = excess.And(s.AnyRole) // role_accounts reports the others
		}
		if !excess.Empty() {
			f := report.Finding{Path: groupPath, People: s.Describe(excess, relation.AllLogins), Remedy: leaveGroup(s.R, excess, gid)}
			f.Message = fmt.Sprintf("The group %s holds %s, with no role at or above %s.", s.GroupName(gid), who(f), role)
			f.Because = fmt.Sprintf("its members get the access of %s", role)
			s.report(f)
		}
		if absent := entitled.Minus(members); !absent.Empty() {
			f := report.Finding{Path: groupPath, Severity: report.Warning, People: s.Describe(absent, relation.AllLogins), Remedy: joinGroup(s.R, absent, gid)}
			f.Message = fmt.Sprintf("The group %s lacks %s, with a role at or above %s.", s.GroupName(gid), who(f), role)
			f.Because = fmt.Sprintf("only its members get the access of %s", role)
			s.report(f)
		}
	}
}
