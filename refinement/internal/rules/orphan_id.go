package rules

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

var orphanID = engine.Rule{
	Rule: report.Rule{
		ID: "orphan_id", Severity: report.Warning,
		Summary: "an owner or group has no name, so the next account with that number inherits it",
		Why:     "Deleting an account leaves its number on its files and in ACLs, and useradd hands numbers out again.",
		Mend:    "Give the paths to the module's account and group. If the name should exist, check the name service.",
	},
	Entry: judgeOrphanIDs,
}

func judgeOrphanIDs(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Dangling() {
		return v
	}
	for _, e := range scan.Unnamed(n.Relation.Evidence.Accounts, n.Attr) {
		f := n.Fault("orphan", nil)
		f.Module, f.Match = "", access.Match{Class: posixmodel.Group, ID: e.ID}
		holder, id := fault.Literal("group"), fault.Say("gid %s", fault.Number(e.ID))
		if e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser {
			f.Match.Class, holder, id = posixmodel.Owner, "account", fault.Say("uid %s", fault.Number(e.ID))
		}
		if slices.ContainsFunc(v.Faults, func(earlier fault.Entry) bool { return earlier.Match == f.Match }) {
			continue
		}
		f.Text = &fault.Text{
			Message: fault.Say(
				"No %s has %s; the next one to get that number inherits its access to %s.", holder, id, fault.These,
			),
			Because: blamedListing,
		}
		if e.Class == posixmodel.NamedUser || e.Class == posixmodel.NamedGroup {
			f.Text.Because = fault.Say("%s, and its ACL names %s", fault.BlamedListing, id)
		}
		v.Add(f)
	}
	return v
}
