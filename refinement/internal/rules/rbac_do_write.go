package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var rbacDoWrite = engine.Rule{
	Rule: report.Rule{
		ID: DoWrite, Severity: report.Warning,
		Summary: "an account may write a module, but its commit, tag or watch fails",
		Why: "A commit needs all that a checkout does. It then writes a new file in the directory and renames it " +
			"over the ,v file, which a sticky directory forbids. Over pserver, readers and writers must be " +
			"readable and must let the login through.",
		Mend: "Give the directories their module's group and the mode 2770.",
	},
	Logins: binding.MeantForWriting,
	Entry:  judgeCommit,
	Site:   judgeWhatCommitsNeed,
}

var needsWriteAccess = fault.Say(`"commit" requires write access to the repository`)

// judgeCommit is the paper's RBAC_do_write.
func judgeCommit(n *engine.Node, inherited []fault.Entry) engine.Verdict {
	name := n.Intended.AdminFile()
	if name != cvsroot.ReadersFile && name != cvsroot.WritersFile || n.IsDir() || n.Dangling() {
		return tryCVS(n, inherited, true)
	}
	var accounts []int
	for _, l := range n.Relation.Logins {
		if l.Works() && !l.Listed {
			accounts = append(accounts, l.Index)
		}
	}
	return lacking(n, access.Of(accounts...).And(n.Relation.Committers), posixmodel.Read, fault.Text{
		Message:  fault.Say("%s cannot read %s, so over pserver CVS refuses every commit.", fault.Who, fault.Name(name)),
		CVSError: needsWriteAccess,
	})
}

func judgeWhatCommitsNeed(s *engine.Site) engine.SiteVerdict {
	r, v := s.Relation, judgeWritersLines(s)
	dir, _ := r.People.Follow(r.Evidence.AdminFile("."))
	users := r.Committers.And(dir.Can(posixmodel.Search)).Minus(dir.Can(writeSearch))
	if r.Evidence.Survey == nil || !r.Evidence.AdminFile(cvsroot.Emptydir).Missing() || users.Empty() {
		return v
	}
	f := fault.Site{Path: adminPath(cvsroot.Emptydir), Kind: "missing", People: r.Describe(users, binding.Writing)}
	f.Message = fault.Say("%s cannot add a directory by ssh or pserver.", fault.Who)
	f.Because = fault.Say(
		"the server makes CVSROOT/Emptydir if it is missing, and %s", denialAt(cvsroot.Dir, dir.Attr, writeSearch, users),
	)
	f.CVSError = fault.Say("cannot create_adm_p ...: Permission denied")
	f.Mend = fault.Advise("make the directory %s, with the owner and mode of CVSROOT", fault.HostPath(f.Path))
	v.Add(f)
	return v
}

// judgeWritersLines reports the logins that writers was plainly meant to let in.
func judgeWritersLines(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	var problems []lineProblem
	for _, l := range r.Logins {
		line, cause := r.Evidence.Admin.Lists[cvsroot.WritersFile].Meant(l.Name, r.IsLogin)
		if cause != "" && l.Works() && l.Barred == cvsroot.WritersFile && r.Committers.Has(l.Index) {
			problem := cvsroot.Problem{
				File:    cvsroot.WritersFile,
				Line:    line,
				Subject: l.Name,
				Cause:   cause,
				Effect:  "CVS does not match it",
			}
			problems = append(problems, lineProblem{Problem: problem, login: &l})
		}
	}
	for _, f := range lineFaults(r.Evidence, problems) {
		f.Message, f.CVSError = fault.Say("%s is meant to commit, but is read-only.", fault.Who), needsWriteAccess
		v.Add(f)
	}
	return v
}
