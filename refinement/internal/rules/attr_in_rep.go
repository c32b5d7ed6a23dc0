package rules

import (
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var attrInRep = engine.Rule{
	Rule: report.Rule{
		ID:               "attr_in_rep",
		Severity:         report.Warning,
		RoleAccountsOnly: true,
		Summary:          "below the top: the owner is no role account, the group is not one of the owner's, or owner and group bits differ",
		Why: "With these three conditions the owning role and every role above it have the same rights to a file, " +
			"and no ordinary account owns anything.",
		Mend: "Give the paths their module's account and group, with equal owner and group bits.",
	},
	Entry: judgeAttrInRep,
}

// judgeAttrInRep is the paper's attr_in_rep, begun below the top, whose 2710
// would break it.
func judgeAttrInRep(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Parent == nil || n.Dangling() {
		return v
	}
	people := n.Relation.People
	owner := people.WithUID(n.Attr.UID).And(n.Relation.AnyRole)
	// Where a module has several grantees, only one of them can have its group.
	byACL := n.Relation.Policy.Version >= 2 && !n.Attr.ACL.IsZero() && owner.Within(n.Intended.MayWrite)
	switch {
	case owner.Empty():
		return wrongAttributes(n, "owner", "The owner of %s is no role's account.")
	case !owner.Meets(people.InGroup(n.Attr.GID)) && !byACL:
		return wrongAttributes(n, "group", "The group of %s is not one of the owner's groups.")
	case n.Attr.Mode.Owner() != n.Attr.Mode.Group():
		return wrongAttributes(
			n, "bits", "The owner and group bits of %s differ, so higher roles do not get what the owner has.",
		)
	}
	return v
}
