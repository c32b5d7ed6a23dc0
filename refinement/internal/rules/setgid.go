package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "setgid", Severity: report.Warning,
		Summary: "a module's directory lacks setgid, so that later commits take the committer's group",
		Why: "A commit replaces the ,v file. Without setgid the new file has the committer's own group, and " +
			"vanishes from the checkouts of those who are not in it. BSD and macOS need no setgid.",
		Mend: "chmod g+s the directories.",
	},
	Entry: setgid,
})

func setgid(n *Node) {
	if !n.IsDir() || n.Parent == nil || n.Area.Use != relation.Data || n.Attr.Mode&posixmodel.Setgid != 0 || n.Repo.OS != "linux" {
		return
	}
	if n.Policy.Inferred && !committerHasOtherGroup(n) {
		return // with no policy to say more, a one-person or frozen module is sound
	}
	n.flag("", func(s Scene) Story {
		return Story{
			Message: fmt.Sprintf("Files committed to %s will take the committer's group, not the module's.", s.pick("this directory", "these directories")),
			Because: s.listed() + ", without setgid",
		}
	})
}

func committerHasOtherGroup(n *Node) bool {
	for i := range n.Place.Modify.All() {
		if n.People.Accounts[i].GID != n.Attr.GID {
			return true
		}
	}
	return false
}
