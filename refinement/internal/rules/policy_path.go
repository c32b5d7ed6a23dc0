package rules

import (
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/spelling"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

var policyPath = engine.Rule{
	Rule: report.Rule{
		ID: PolicyPath, Severity: report.Warning,
		Summary: "a path in the policy matches nothing in the repository, or the policy is inferred while a file in --policy DIR goes unused",
		Why:     "It is probably a typo, and then the directory that was meant falls under another entry.",
		Mend:    "Correct the path, or make the directory. Name the file after its repository, or policy.toml.",
	},
	AboutAudit: true,
	Site:       judgePolicyPaths,
}

func judgePolicyPaths(s *engine.Site) (v engine.SiteVerdict) {
	p := s.Relation.Policy
	for _, m := range p.Modules {
		v.Add(mustExist(s.Relation, "module", string(m.Path), m.Line)...)
		if m.Pattern && !s.Relation.Evidence.Directories.Partial {
			v.Add(unusedAlternatives(s.Relation, m)...)
		}
	}
	for _, l := range p.Labels {
		v.Add(mustExist(s.Relation, "label on", string(l.Path), l.Line)...)
	}
	return v
}

// braces matches {a,b}, but not a brace in a set or after a backslash.
var braces = regexp.MustCompile(`(?:^|[^\\[])(\{[^{}]*\})`)

// unusedAlternatives reports each a in a pattern's {a,b} that matches nothing.
func unusedAlternatives(r *binding.Relation, m policy.Module) (faults []fault.Site) {
	pattern := string(m.Path)
	for _, at := range braces.FindAllStringSubmatchIndex(pattern, -1) {
		start, end := at[2], at[3]
		for alternative := range strings.SplitSeq(pattern[start+1:end-1], ",") {
			narrowed := pattern[:start] + alternative + pattern[end:]
			matches := func(dir string) bool { return doublestar.MatchUnvalidated(narrowed, dir) }
			if !slices.ContainsFunc(r.Evidence.Directories.Matches[pattern], matches) {
				faults = append(faults, absentPath(r, "module", narrowed, m.Line))
			}
		}
	}
	return faults
}

func mustExist(r *binding.Relation, what fault.Literal, rel string, line int) []fault.Site {
	if !r.Evidence.Absent[rel] {
		return nil
	}
	return []fault.Site{absentPath(r, what, rel, line)}
}

func absentPath(r *binding.Relation, what fault.Literal, rel string, line int) fault.Site {
	mend := fault.Advise("correct that line, or make the directory %s", fault.HostPath(rel))
	if r.Policy.Version < 2 && strings.ContainsAny(rel, "*?") {
		mend = fault.Advise("a pattern needs version = 2; in version 1 a key is a plain path")
	} else if nearest := spelling.Nearest(rel, r.Evidence.Directories.Seen); nearest != "" {
		mend = fault.Advise("%s; the nearest name is %s", mend.Advice, fault.Path(nearest))
	}
	return fault.Site{
		Path: rel,
		Text: fault.Text{
			Message: fault.Say("The %s %s matches nothing in the repository; it is probably a typo.", what, fault.Path(rel)),
			Because: fault.Say("%s:%s names it", fault.Name(r.Policy.File), fault.Number(line)),
		},
		Mend: mend,
	}
}
