package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var configIgnored = engine.Rule{
	Rule: report.Rule{
		ID: "config_ignored", Severity: report.Warning,
		Summary: "CVS ignores or misreads a line of config, or a user cannot read the file",
		Why: "CVS wants exactly Key=value. With a space or a carriage return, SystemAuth=no is ignored and system " +
			"passwords are accepted. A local or ssh user who cannot read the file runs without it, and so locks " +
			"in another place than everyone else.",
		Mend: "Write Key=value with no spaces and Unix line ends, and make the file 0444.",
	},
	Entry: judgeConfigAccess,
	Site:  judgeConfigLines,
}

func judgeConfigAccess(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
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
