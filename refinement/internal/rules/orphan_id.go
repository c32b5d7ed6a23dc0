package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "orphan_id", Severity: report.Warning,
		Summary: "an owner or group has no name, so the next account with that number inherits it",
		Why:     "Deleting an account leaves its number on its files and in ACLs, and useradd hands numbers out again.",
		Mend:    "Give the paths to the module's account and group. If the name should exist, check the name service.",
	},
	Entry: orphanID,
})

func orphanID(n *Node) {
	seen := map[access.Match]bool{}
	for _, e := range scan.Unnamed(n.Repo.Accounts, n.Attr) {
		m, id, next := access.Match{Class: posixmodel.Group, ID: e.ID}, "gid", "group"
		if e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser {
			m.Class, id, next = posixmodel.Owner, "uid", "account"
		}
		if seen[m] || n.dangling() {
			continue
		}
		seen[m] = true
		f := n.fault("", nil, func(s Scene) Story {
			because := s.listed()
			if e.Class == posixmodel.NamedUser || e.Class == posixmodel.NamedGroup {
				because += fmt.Sprintf(", and its ACL names %s %d", id, e.ID)
			}
			return Story{
				Message: fmt.Sprintf("No %s has %s %d; the next one to get that number inherits its access to %s.", next, id, e.ID, s.these()),
				Because: because,
			}
		})
		f.Zone, f.Match = nil, m
		n.report(f)
	}
}
