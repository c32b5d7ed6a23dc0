package rules

import (
	"fmt"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "config_ignored", Severity: report.Warning,
		Summary: "CVS ignores or misreads a line of config, or a user cannot read the file",
		Why: "CVS wants exactly Key=value. With a space or a carriage return, SystemAuth=no is ignored and system " +
			"passwords are accepted. A local or ssh user who cannot read the file runs without it, and so locks " +
			"in another place than everyone else.",
		Mend: "Write Key=value with no spaces and Unix line ends, and make the file 0444.",
	},
	Entry: configUnreadable,
	Site: func(s *Site) {
		config := s.Repo.Admin.Config
		s.reportLines(linesOf(config.Problems), func(f *report.Finding) { f.Message = "CVS does not read this setting as it was meant." })
		if config.CVSNT {
			s.Notes = append(s.Notes, CVSNTNote)
		}
	},
})

// CVSNTNote is the note for a repository with CVSNT's keys or fileattr.xml.
const CVSNTNote = "The repository has CVSNT's settings. CVSNT's ACLs were not evaluated; they do not bind anyone with a shell."

func configUnreadable(n *Node) {
	if n.Area.AdminFile() != cvsroot.ConfigFile || n.Repo.Admin.Config.Active == 0 || n.dangling() {
		return
	}
	n.needs(n.Users, posixmodel.Read, func(s Scene) Story {
		return Story{
			Message:  fmt.Sprintf("%s cannot read config. Except over pserver, CVS then runs without its settings.", s.Who),
			CVSError: fmt.Sprintf("cannot open %s: Permission denied", inert.Text(s.Abs(s.Path))),
		}
	})
}
