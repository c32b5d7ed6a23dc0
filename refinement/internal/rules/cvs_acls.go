package rules

import (
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var cvsACLs = engine.Rule{
	Rule: report.Rule{
		ID: "cvs_acls", Severity: report.Critical,
		Summary: "a line of cvsacl or avail does not do what it plainly says, or the set-up turns cvs_acls off",
		Why: "The script allows everything if it cannot read its file or is not given the files' names. It skips a " +
			"line whose keyword is not exact, and knows no wildcard. It is critical where more is allowed than was " +
			"meant. The script never excuses rbac_write, since tags, imports and new directories go round it.",
		Mend: "Make the file 0444 with a newline at its end, and end the line in commitinfo with %r/%p %s.",
	},
	Logins: binding.Writing,
	Entry:  judgeACLFileAccess,
	Site:   judgeACLs,
}

func aclTriggers(ev *evidence.Evidence) (triggers []cvsroot.Trigger) {
	for _, t := range ev.Admin.Triggers {
		if t.File == "commitinfo" && t.ACLFile != "" && ev.Survey != nil {
			triggers = append(triggers, t)
		}
	}
	return triggers
}

func judgeACLFileAccess(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	name := n.Intended.AdminFile()
	if name != cvsroot.CvsaclFile && name != cvsroot.AvailFile || n.Dangling() {
		return v
	}
	if !slices.ContainsFunc(aclTriggers(n.Relation.Evidence), func(t cvsroot.Trigger) bool { return t.ACLFile == name }) {
		return v
	}
	return lacking(n, n.Relation.Committers, posixmodel.Read, fault.Text{
		Message: fault.Say("%s cannot read %s, so cvs_acls allows them everything.", fault.Who, fault.Name(name)),
	})
}

func judgeACLs(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	ev, triggers := r.Evidence, aclTriggers(r.Evidence)
	var off, lines []cvsroot.Flaw
	judged := map[string]bool{}
	for _, t := range triggers {
		if cause, opens := turnsOff(ev, t); cause != "" {
			off = append(
				off,
				cvsroot.Flaw{
					Problem: cvsroot.Problem{File: t.File, Line: t.Line, Cause: cause, Effect: "it allows everything"},
					Opens:   opens,
				},
			)
		}
		if acls := ev.Admin.ACLs[t.ACLFile]; acls != nil && !judged[t.ACLFile] {
			judged[t.ACLFile] = true
			lines = append(lines, lineFlaws(r, acls, t.PassesLogin)...)
		}
	}
	checksCommits := slices.ContainsFunc(ev.Admin.Triggers, func(t cvsroot.Trigger) bool { return t.File == "commitinfo" })
	for _, name := range slices.Sorted(maps.Keys(ev.Admin.ACLs)) {
		if line := firstDenial(ev.Admin.ACLs[name]); line != 0 && !checksCommits && ev.Unread["commitinfo"] == nil {
			p := cvsroot.Problem{
				File:   name,
				Line:   line,
				Cause:  "denies, but commitinfo has no active line",
				Effect: "nothing enforces it",
			}
			off = append(off, cvsroot.Flaw{Problem: p})
		}
	}
	problems := linesOfFlaws(off)
	for i := range problems {
		problems[i].advice = fault.Say(
			"have commitinfo run the script with %%r/%%p %%s and give it its file, or take both away",
		)
	}
	v.Add(withMessage(lineFaults(ev, problems), fault.Say("cvs_acls is turned off."))...)
	v.Add(withMessage(lineFaults(ev, linesOfFlaws(lines)), fault.Say("cvs_acls does not read a line as it was meant."))...)
	if len(triggers) > 0 {
		v.Notes = append(
			v.Notes,
			fault.Say("%s runs cvs_acls. Its ACLs excuse no finding: tags, imports and anyone with a shell go round them.",
				triggerLine(triggers[0])),
		)
	}
	return v
}

func firstDenial(acls *cvsroot.ACLs) int {
	if acls != nil {
		if i := slices.IndexFunc(acls.Lines, func(l cvsroot.ACLLine) bool { return l.MeantToDeny }); i >= 0 {
			return acls.Lines[i].Line
		}
	}
	return 0
}

// turnsOff says why a trigger's script restricts nobody, and whether it was plainly
// meant to.
func turnsOff(ev *evidence.Evidence, t cvsroot.Trigger) (cause string, opens bool) {
	acls, other := ev.Admin.ACLs[t.ACLFile], cvsroot.AvailFile
	if t.ACLFile == other {
		other = cvsroot.CvsaclFile
	}
	switch {
	case ev.Unread[t.ACLFile] != nil:
		return "", false
	case acls == nil && ev.Admin.ACLs[other] != nil:
		return "runs a cvs_acls that reads " + t.ACLFile + ", but the ACLs are in " + other, true
	case acls == nil:
		return "runs cvs_acls, and there is no CVSROOT/" + t.ACLFile, false
	case len(acls.Lines)+len(acls.Flaws) == 0:
		return "runs cvs_acls, and CVSROOT/" + t.ACLFile + " has no active line", false
	case !t.PassesFiles && t.ACLFile == cvsroot.CvsaclFile:
		return "has no %s, and gives cvs_acls no files", true
	}
	return "", false
}

func lineFlaws(r *binding.Relation, acls *cvsroot.ACLs, byLogin bool) []cvsroot.Flaw {
	flaws, flawed := slices.Clone(acls.Flaws), map[int]bool{}
	for _, f := range flaws {
		flawed[f.Line] = true
	}
	for _, l := range acls.Lines {
		p := cvsroot.Problem{
			File:   acls.File,
			Line:   l.Line,
			Cause:  r.Evidence.VoidACLLine(acls, l),
			Effect: "cvs_acls skips it or, under perl -T, may fail for its users",
		}
		if p.Cause == "" {
			p.Cause, p.Effect = wrongUser(r, l.Users, byLogin), "that name matches nobody"
		}
		if p.Cause != "" && !flawed[l.Line] {
			flaws = append(flaws, cvsroot.Flaw{Problem: p, Opens: l.MeantToDeny})
		}
	}
	return flaws
}

// wrongUser finds a name that is plainly someone's, but not what the script compares.
// A name that is nobody's may be that of someone who has left.
func wrongUser(r *binding.Relation, names []string, byLogin bool) string {
	for _, name := range names {
		_, isAccount := r.Evidence.Accounts.User(name)
		_, isLowerCase := r.Evidence.Accounts.User(strings.ToLower(name))
		switch {
		case isAccount || byLogin && r.IsLogin(name):
		case r.IsLogin(name):
			return "names the login " + inert.Text(name) + ", but without -u $USER the script sees only its account"
		case isLowerCase:
			return "has the name " + inert.Text(name) + " in another letter case"
		}
	}
	return ""
}
