package rules

import (
	"fmt"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: PolicyPath, Severity: report.Warning,
		Summary: "a path in the policy matches nothing in the repository",
		Why:     "It is probably a typo, and then the directory that was meant falls under another entry.",
		Mend:    "Correct the path, or make the directory.",
	},
	Site: policyPath,
})

func policyPath(s *Site) {
	for _, m := range s.Policy.Modules {
		s.mustExist("module", string(m.Path), m.Line)
	}
	for _, l := range s.Policy.Labels {
		s.mustExist("label on", string(l.Path), l.Line)
	}
}

func (s *Site) mustExist(what, rel string, line int) {
	for _, name := range relation.Spellings(rel) {
		if _, err := s.Repo.Trace(name); !(scan.Route{Err: err}).Missing() {
			return
		}
	}
	s.report(report.Finding{
		Path:    rel,
		Message: fmt.Sprintf("The %s %s matches nothing in the repository; it is probably a typo.", what, show(rel)),
		Because: fmt.Sprintf("%s:%d names it", inert.Text(s.Policy.File), line),
		Remedy:  "correct that line, or: mkdir -p " + s.PathArg(rel),
	})
}
