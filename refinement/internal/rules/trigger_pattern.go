package rules

import (
	"slices"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var triggerPattern = engine.Rule{
	Rule: report.Rule{
		ID:       TriggerPattern,
		Severity: report.Critical,
		Summary:  "a trigger line never runs: its pattern is invalid, is shadowed, or matches no directory",
		Why: `CVS searches for the pattern in a directory's path from the top, which has no slash at either end. It ` +
			`groups with \( \| and \), and of the lines that match it runs only the first. A mistaken line in commitinfo, ` +
			"verifymsg or taginfo is critical, since what it was to check goes unchecked. Other lines, and those " +
			"whose directory may just be gone, are warnings.",
		Mend: `Write ^src\($\|/\) for a module, put narrow patterns before wide ones, and use ALL for a line that always runs.`,
	},
	Site: judgeTriggerPatterns,
}

func judgeTriggerPatterns(s *engine.Site) (v engine.SiteVerdict) {
	ev := s.Relation.Evidence
	flaws := slices.Clone(ev.Admin.PatternFlaws)
	for i, coverage := range ev.Coverage.Lines {
		// The proxy files' patterns are matched against no directory of the tree.
		t := &ev.Admin.Triggers[i]
		if t.HasPattern() && coverage.Roots == nil && !ev.Coverage.Partial && t.File != "preproxy" && t.File != "postproxy" {
			flaws = append(flaws, neverRuns(t, coverage))
		}
	}
	v.Faults = withMessage(lineFaults(ev, linesOfFlaws(flaws)), fault.Say("A trigger never runs."))
	for _, p := range ev.Admin.UnreadPatterns {
		v.Notes = append(
			v.Notes,
			fault.Say("The pattern of CVSROOT/%s line %s has a back-reference or passes a limit, and was not evaluated.",
				fault.Name(p.File), fault.Number(p.Line)),
		)
	}
	if ev.Coverage.Partial {
		v.Notes = append(v.Notes, fault.Say("The patterns of the triggers were not tried on every directory."))
	}
	return v
}

func neverRuns(t *cvsroot.Trigger, coverage evidence.LineCoverage) cvsroot.Flaw {
	f := cvsroot.Flaw{Problem: cvsroot.Problem{File: t.File, Line: t.Line, Subject: t.Pattern}, Opens: t.Checks()}
	f.Cause, f.Effect = t.PatternMistake(), "it matches no directory"
	switch {
	case coverage.Shadowed != "":
		f.Cause, f.Effect = "matches only directories that an earlier line does, such as "+inert.Text(
			coverage.Shadowed,
		), "CVS never gets to it"
	case f.Cause == "":
		f.Cause, f.Effect, f.Opens = "matches no directory", "it is misspelt, or left over", false
	}
	return f
}
