package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: DoWrite, Severity: report.Warning,
		Summary: "an account may write a module, but its commit or tag fails",
		Why: "A commit needs all that a checkout does. It then writes a new file in the directory and renames it " +
			"over the ,v file, which a sticky directory forbids. Over pserver, readers and writers must be " +
			"readable and must let the login through.",
		Mend: "Give the directories their module's group and the mode 2770.",
	},
	Entry: rbacDoWrite,
	Site:  writersMisread,
})

const needsWriteAccess = `"commit" requires write access to the repository`

// rbacDoWrite is the paper's RBAC_do_write.
func rbacDoWrite(n *Node) {
	n.attempt(true)
	name := n.Area.AdminFile()
	if name != cvsroot.ReadersFile && name != cvsroot.WritersFile || n.dangling() {
		return
	}
	var accounts []int
	for _, l := range n.Logins {
		if l.Works() && !l.Listed {
			accounts = append(accounts, l.Index)
		}
	}
	n.needs(access.Of(accounts...).And(n.Committers), posixmodel.Read, func(s Scene) Story {
		return Story{Message: fmt.Sprintf("%s cannot read %s, so over pserver CVS refuses every commit.", s.Who, name), CVSError: needsWriteAccess}
	})
}

// writersMisread reports the logins that writers was plainly meant to let in.
func writersMisread(s *Site) {
	var problems []lineProblem
	for _, l := range s.Logins {
		line, cause := s.Repo.Admin.Lists[cvsroot.WritersFile].Meant(l.Name, s.isLogin)
		if cause != "" && l.Works() && l.Barred == cvsroot.WritersFile && s.Committers.Has(l.Index) {
			problems = append(problems, lineProblem{
				Problem: cvsroot.Problem{File: cvsroot.WritersFile, Line: line, Subject: l.Name, Cause: cause, Effect: "CVS does not match it"},
				login:   &l,
			})
		}
	}
	s.reportLines(problems, func(f *report.Finding) {
		f.Message = fmt.Sprintf("%s is meant to commit, but is read-only.", who(*f))
		f.CVSError = inert.Text(needsWriteAccess)
	})
}
