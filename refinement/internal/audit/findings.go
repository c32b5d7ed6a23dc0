package audit

import (
	"cmp"
	"context"
	"slices"

	"cvsaudit/refinement/internal/explain"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// finding is a finding with what its remedy is worked out from.
type finding struct {
	report.Finding
	words  explain.Finding
	waived bool
	// blamed is the path whose attributes cause it, if there is one.
	blamed string
	// parts has one element, but with Each one for each cause at the path.
	parts []remedy.Finding
}

func (a *Audit) writeReport(ctx context.Context) error {
	r := a.Relation
	a.Report = &report.Report{
		Repository: a.repo.Path, Policy: r.Policy.File, Profile: string(r.Policy.Profile),
		Drift: a.baseline != nil, Entries: a.Engine.Entries, Complete: true,
	}
	for _, note := range slices.Concat(a.site.Notes, a.inferenceNotes()) {
		a.Report.Notes = append(a.Report.Notes, explain.Finding{Relation: r}.Text(note))
	}
	a.summariseRoles()
	a.summariseModules()
	a.summariseClasses()
	if a.options.Each {
		return a.listEach(ctx)
	}
	return a.listFolds(ctx)
}

func (a *Audit) listFolds(ctx context.Context) error {
	findings := a.siteFindings()
	inTree := map[foldKey]*finding{}
	for key, f := range a.folds {
		inTree[key] = a.treeFinding(key, f)
		findings = append(findings, inTree[key])
	}
	if a.options.Uses {
		if err := a.addUses(ctx, inTree); err != nil {
			return err
		}
	}
	sortFindings(findings)
	if !a.options.NoRemedies {
		a.addRemedies(findings)
	}
	for _, f := range findings {
		if f.waived {
			a.Report.Waived = append(a.Report.Waived, f.Finding)
			continue
		}
		a.Report.Findings = append(a.Report.Findings, f.Finding)
		if f.Rule == rules.Incomplete {
			a.Report.Complete = false
		}
	}
	return nil
}

func sortFindings(findings []*finding) {
	slices.SortFunc(findings, func(f, g *finding) int { return compareFindings(&f.Finding, &g.Finding) })
}

func compareFindings(a, b *report.Finding) int {
	return cmp.Or(
		cmp.Compare(a.Severity.Rank(), b.Severity.Rank()), rules.Compare(a.Rule, b.Rule),
		cmp.Compare(a.Path, b.Path), cmp.Compare(a.Line, b.Line),
		cmp.Compare(a.Message, b.Message), cmp.Compare(a.Because, b.Because), cmp.Compare(a.Count, b.Count),
	)
}

func (a *Audit) treeFinding(key foldKey, f *fold) *finding {
	rule, c := a.Engine.Judge.Rule(key.Rule), &f.blamed
	out := &finding{waived: key.waiver != nil, blamed: cmp.Or(c.fault.Path, c.path), Finding: report.Finding{
		Rule: rule.ID, Severity: rule.Severity, Path: cmp.Or(key.Path, f.root), Count: f.count,
		People: a.Relation.Describe(f.users, rule.Logins), Label: f.label,
	}}
	if f.count > 1 {
		out.Examples = f.examples
	}
	out.words = explain.Finding{
		Relation: a.Relation, Tree: a.repo, Path: out.Path, Count: f.count, People: out.People,
		Blamed: c.path, Entry: &c.entry, Users: c.fault.Users,
	}
	out.words.Fill(&out.Finding, c.fault.Text)
	for _, cause := range f.causes {
		out.parts = append(out.parts, remedy.Finding{Cause: cause.Cause, Users: cause.Users, Mend: cause.Mend})
	}
	if out.parts == nil {
		out.parts = []remedy.Finding{{Cause: key.Cause, Users: f.users, Mend: c.fault.Mend}}
	}
	if out.waived {
		out.Reason, out.ApprovedBy = explain.Waiver(key.waiver), key.waiver.Authoriser
	} else if a.baseline != nil && !rule.AboutAudit {
		out.Change = out.words.Text(a.baseline.change(f, key.Rule))
	}
	return out
}

func (a *Audit) siteFindings() (findings []*finding) {
	for i := range a.site.Faults {
		f := &a.site.Faults[i]
		out := &finding{waived: f.Waiver != nil, blamed: f.Blamed, Finding: report.Finding{
			Rule: f.Rule, Severity: f.Severity, Path: f.Path, Line: f.Line, Count: max(1, len(f.Lines)), People: f.People,
			Label: a.labelOfSite(f),
		}}
		switch {
		case out.waived:
			out.Reason, out.ApprovedBy = explain.Waiver(f.Waiver), f.Waiver.Authoriser
		case a.baseline == nil || a.Engine.Judge.Rule(f.Rule).AboutAudit:
		case a.baseline.had(f):
			continue
		default:
			out.Change = "this is new, or has grown, since the baseline"
		}
		out.words = explain.Finding{Relation: a.Relation, Tree: a.repo, Path: f.Path, Count: out.Count, People: f.People}
		out.words.Fill(&out.Finding, &f.Text)
		users := a.Relation.People.Named(f.People.Users...)
		out.parts = []remedy.Finding{{Cause: fault.Cause{Rule: f.Rule, Kind: f.Kind}, Users: users, Mend: f.Mend, Site: f}}
		findings = append(findings, out)
	}
	return findings
}
