package rules

import (
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "attr_in_rep", Severity: report.Warning, RoleAccountsOnly: true,
		Summary: "below the top: the owner is no role account, the group is not one of the owner's, or owner and group bits differ",
		Why: "With these three conditions the owning role and every role above it have the same rights to a file, " +
			"and no ordinary account owns anything.",
		Mend: "Give the paths their module's account and group, with equal owner and group bits.",
	},
	Entry: attrInRep,
})

// attrInRep is the paper's attr_in_rep, begun below the top, whose 2710 would
// break it.
func attrInRep(n *Node) {
	if n.Parent == nil || n.dangling() {
		return
	}
	owner := n.People.WithUID(n.Attr.UID).And(n.AnyRole)
	switch {
	case owner.Empty():
		n.layout("owner", "The owner of %s is no role's account.")
	case !owner.Meets(n.People.InGroup(n.Attr.GID)):
		n.layout("group", "The group of %s is not one of the owner's groups.")
	case n.Attr.Mode.Owner() != n.Attr.Mode.Group():
		n.layout("bits", "The owner and group bits of %s differ, so higher roles do not get what the owner has.")
	}
}
