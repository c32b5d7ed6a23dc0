package rules

import (
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var groupTable = engine.Rule{
	Rule: report.Rule{
		ID: "group_table", Severity: report.Critical,
		Summary: "group membership disagrees with the role order or with members",
		Why: "Unix has no order of groups. A role is above another only because its holders are in the lower " +
			"role's group too. An account in a group too many has more access than its role (critical); one in a " +
			"group too few has less (warning). With a version 2 policy for shared-groups only a role's own members " +
			"are expected in its group, since ACLs can serve the roles above it.",
		Mend: "Put each account in the group of its role and of every role below it, and in no other role's group.",
	},
	Site: judgeGroupTable,
}

// judgeGroupTable checks the paper's equation between groups and cvs_perm_order.
func judgeGroupTable(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if r.Policy.Inferred && !r.RoleAccounts() {
		return v // the roles were read from this very table
	}
	for _, role := range r.Roles {
		gid, hasGroup := r.CvsPerm2GID(role)
		if !hasGroup {
			continue
		}
		members := r.People.InGroup(gid)
		excess := members.Minus(r.Entitled(role))
		if r.RoleAccounts() {
			excess = excess.And(r.AnyRole) // role_accounts reports the others
		}
		group, name := fault.Group(gid), fault.Name(role)
		if !excess.Empty() {
			v.Add(fault.Site{
				Path: groupPath, Kind: fault.Kind(role), People: r.Describe(excess, binding.AllLogins),
				Text: fault.Text{
					Message: fault.Say("The group %s holds %s, with no role at or above %s.", group, fault.Who, name),
					Because: fault.Say("its members get the access of %s", name),
				},
				Mend: fault.Mend{Way: fault.ByHand, Membership: &fault.Membership{GID: gid}},
			})
		}
		if absent := r.BelongInGroup(role).Minus(members); !absent.Empty() {
			v.Add(fault.Site{
				Path: groupPath, Kind: fault.Kind(role), Severity: report.Warning, People: r.Describe(absent, binding.AllLogins),
				Text: fault.Text{
					Message: fault.Say("The group %s lacks %s, with a role at or above %s.", group, fault.Who, name),
					Because: fault.Say("only its members get the access of %s", name),
				},
				Mend: fault.Mend{Way: fault.ByHand, Membership: &fault.Membership{GID: gid, Join: true}},
			})
		}
	}
	return v
}
