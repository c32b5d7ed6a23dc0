package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var configIgnored = engine.Rule{
	Rule: report.Rule{
		ID: "config_ignored", Severity: report.Warning,
		Summary: "CVS ignores or misreads a line of config, or a user cannot read that or another file of settings",
		Why: "CVS wants exactly Key=value. With a space or a carriage return, SystemAuth=no is ignored and system " +
			"passwords are accepted. A local or ssh user who cannot read the file runs without it, and so locks " +
			"in another place than everyone else.",
		Mend: "Write Key=value with no spaces and Unix line ends, and make the file 0444.",
	},
	Entry: judgeConfigAccess,
	Site:  judgeConfigLines,
}

func judgeConfigAccess(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if name := n.Intended.AdminFile(); name != "" && n.Relation.Evidence.Admin.HasSettings(name) && !n.Dangling() {
		return lacking(n, n.Relation.Users, posixmodel.Read, fault.Text{
			Message: fault.Say("%s cannot read %s, so CVS does without what it says.", fault.Who, fault.Name(name)),
		})
	}
	if n.Intended.AdminFile() != cvsroot.ConfigFile || n.Relation.Evidence.Admin.Config.Active == 0 || n.Dangling() {
		return v
	}
	return lacking(n, n.Relation.Users, posixmodel.Read, fault.Text{
		Message:  fault.Say("%s cannot read config. Except over pserver, CVS then runs without its settings.", fault.Who),
		CVSError: fault.Say("cannot open %s: Permission denied", fault.BlamedAbsolute),
	})
}

func judgeConfigLines(s *engine.Site) (v engine.SiteVerdict) {
	ev := s.Relation.Evidence
	v.Faults = withMessage(
		lineFaults(ev, linesOf(ev.Admin.Config.Problems)), fault.Say("CVS does not read this setting as it was meant."),
	)
	v.Notes = serverNotes(s)
	if ev.Admin.Config.CVSNT || s.Classes[engine.CVSNTAttrs] {
		v.Notes = append(
			v.Notes,
			fault.Say(
				"The repository has CVSNT's settings. CVSNT's ACLs were not evaluated; they do not bind anyone with a shell.",
			),
		)
	}
	return v
}

// serverNotes say where the verdicts depend on which cvs runs, and how.
func serverNotes(s *engine.Site) (notes []fault.Phrase) {
	r := s.Relation
	ev, config := r.Evidence, &r.Evidence.Admin.Config
	if p := config.WeakerInOldCVS; p != nil {
		notes = append(notes, fault.Say("CVSROOT/config line %s %s, so on a server of that version %s.",
			fault.Number(p.Line), fault.Literal(p.Cause), fault.Literal(p.Effect)))
	}
	switch inModules, _ := s.Committers(); {
	case inModules.Minus(r.Entitled(rbac.Admin)).Empty():
	case config.LetsCommittersErase:
		notes = append(notes, fault.Say("UserAdminOptions has o, so any committer can erase history with cvs admin -o."))
	case ev.Survey != nil && ev.Survey.NoAdminGroup != "":
		notes = append(
			notes,
			fault.Say(
				"There is no group %s, so any committer can erase history with cvs admin -o.", fault.Name(ev.Survey.NoAdminGroup),
			),
		)
	}
	if !r.People.Borrowers.Empty() {
		notes = append(
			notes,
			fault.Say(
				"%s is setgid, so whoever can run it is counted in the group %s.",
				fault.Name(ev.CVS().Path),
				fault.Group(r.People.Lent),
			),
		)
	}
	if cvs := ev.CVS(); cvs.Err == nil && cvs.Entry.Attr.Mode&posixmodel.Setuid != 0 {
		notes = append(
			notes, fault.Say("%s is setuid. What its owner can do was not counted for those who run it.", fault.Name(cvs.Path)),
		)
	}
	if r.ServerIsGuessed && r.ServerAccount.Minus(r.Entitled(rbac.Admin)).Len() > 0 {
		notes = append(
			notes,
			fault.Say("Every login maps to %s, which can read passwd, so pserver is taken to run as that account.",
				fault.Names(r.People.Names(r.ServerAccount))),
		)
	}
	if r.IsTakenForMirror() {
		notes = append(
			notes,
			fault.Say(
				"Nobody is meant to commit and there is no LockDir, so this is taken for a mirror. Checkouts work only with cvs -R.",
			),
		)
	}
	return notes
}
