package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: Read, Severity: report.Critical,
		Summary: "an account can read a path and holds no role that may",
		Why: "An account can read a file, or list a directory, if it can search every directory from / down and " +
			"open the path. Open bits behind a closed directory give nothing; an open file in a directory that " +
			"can be searched but not listed can be fetched by name.",
		Mend: "Close the directory that the finding names. To keep new files closed, run CVS with CVSUMASK=007.",
	},
	Entry: rbacRead,
})

// rbacRead is the paper's RBAC_read.
func rbacRead(n *Node) {
	if n.Parent == nil {
		guardsAdmin(n)
	}
	area := n.Area
	for _, m := range n.grants(posixmodel.Read, n.Place.Read.Minus(area.MayRead)) {
		if m.Class == posixmodel.Other && n.Parent != nil && reliesOnTop(n) {
			m.Users = n.reportFor(openTop(n, m.Users.Minus(n.Top.MayPass)), m.Users)
		}
		f := n.fault("grant", m.Users, func(s Scene) Story {
			return Story{
				Message: fmt.Sprintf("%s can read %s; %s.", s.Who, s.these(), requires(area, false)),
				Because: granted(s.R, s.Path, s.Entry.Attr, posixmodel.Read, s.Users),
				Remedy:  wrongMembers(s.R, m.Match, s.Users, area.MayRead),
			}
		})
		f.Match = m.Match
		// What is read through a directory that is open too belongs to that
		// directory's finding, whichever of its own bits let it be read.
		for _, above := range n.inherited() {
			through := f
			through.Cause, through.Users = above.Cause, above.Users
			f.Users = n.reportFor(through, f.Users)
		}
		n.reportFor(f, f.Users)
		n.carry(f, sameZone)
	}
}

// reliesOnTop reports whether all who belong behind the top may read the entry,
// so that the layout leaves it open and counts on the top to stop outsiders.
func reliesOnTop(n *Node) bool { return n.Link == nil && n.Top.MayPass.Within(n.Area.MayRead) }

func openTop(n *Node, outsiders access.Set) Fault {
	r, top := n.R, n
	for top.Parent != nil {
		top = top.Parent
	}
	for _, f := range top.Faults { // if they can list the top too, that is the finding
		if f.Rule == Read && !f.Silent && f.Waiver == nil && outsiders.Within(f.Users) {
			f.Users = outsiders
			return f
		}
	}
	return Fault{Cause: Cause{Rule: Read, Kind: "open top", Path: "."}, Users: outsiders, Tell: func(s Scene) Story {
		top := r.Repo.Route.Entry.Attr
		story := Story{
			Message: fmt.Sprintf("%s can enter the repository without a role, and read what is open to all roles, such as CVSROOT.", s.Who),
			Because: granted(r, ".", top, posixmodel.Search, s.Users),
		}
		if m := r.People.Matches(top, posixmodel.Search, s.Users); len(m) == 1 {
			story.Remedy = wrongMembers(r, m[0].Match, s.Users, r.Top.MayPass)
		}
		return story
	}}
}

// guardsAdmin tells a repair that the top must close before CVSROOT, which CVS
// needs open, is safe.
func guardsAdmin(top *Node) {
	f := top.fault("open top", top.Place.Enter.Minus(top.Area.MayPass), nil)
	if f.Silent = true; !f.Users.Empty() && top.Repo.AdminFile(".").Entry.Attr.Mode.Other()&(posixmodel.Read|posixmodel.Search) != 0 {
		top.report(f)
	}
}
