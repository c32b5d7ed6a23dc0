package rules

import (
	"strings"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/spelling"
	"cvsaudit/refinement/report"
)

var policyPath = engine.Rule{
	Rule: report.Rule{
		ID: PolicyPath, Severity: report.Warning,
		Summary: "a path in the policy matches nothing in the repository",
		Why:     "It is probably a typo, and then the directory that was meant falls under another entry.",
		Mend:    "Correct the path, or make the directory.",
	},
	AboutAudit: true,
	Site:       judgePolicyPaths,
}

func judgePolicyPaths(s *engine.Site) (v engine.SiteVerdict) {
	p := s.Relation.Policy
	for _, m := range p.Modules {
		v.Add(mustExist(s.Relation, "module", string(m.Path), m.Line)...)
	}
	for _, l := range p.Labels {
		v.Add(mustExist(s.Relation, "label on", string(l.Path), l.Line)...)
	}
	return v
}

func mustExist(r *binding.Relation, what fault.Literal, rel string, line int) []fault.Site {
	if !r.Evidence.Absent[rel] {
		return nil
	}
	mend := fault.Advise("correct that line, or make the directory %s", fault.HostPath(rel))
	if r.Policy.Version < 2 && strings.ContainsAny(rel, "*?") {
		mend = fault.Advise("a pattern needs version = 2; in version 1 a key is a plain path")
	} else if nearest := spelling.Nearest(rel, r.Evidence.Directories.Seen); nearest != "" {
		mend = fault.Advise("%s; the nearest name is %s", mend.Advice, fault.Path(nearest))
	}
	return []fault.Site{{
		Path: rel,
		Text: fault.Text{
			Message: fault.Say("The %s %s matches nothing in the repository; it is probably a typo.", what, fault.Path(rel)),
			Because: fault.Say("%s:%s names it", fault.Name(r.Policy.File), fault.Number(line)),
		},
		Mend: mend,
	}}
}
