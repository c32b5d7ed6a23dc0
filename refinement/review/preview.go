package review

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/internal/whatif"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Preview is Compare for commands that have not been run, with the findings that would appear and
// clear. Each command is a line for a shell. dir is where relative paths start, or "" for the
// repository's top. With a nil policy, findings are by the one inferred from the present state.
func Preview(ctx context.Context, repo *scan.Repository, p *policy.Policy, dir string, commands []string) (*Diff, error) {
	judgedBy, err := orInferred(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	// The audit goes first, as it completes the table of accounts that the model copies.
	before, err := audit.Run(ctx, repo, judgedBy, audit.Options{NoRemedies: true})
	if err != nil {
		return nil, err
	}
	model, err := whatif.Apply(ctx, repo, cmp.Or(dir, repo.Path), commands)
	if err != nil {
		return nil, err
	}
	d, err := Compare(ctx, repo, model, p)
	if err != nil {
		return nil, err
	}
	fitted, gone, err := fitting(ctx, model, repo, judgedBy)
	if err != nil {
		return nil, err
	}
	if gone != nil && p != nil {
		d.Notes = append(d.Notes, "The policy names "+inert.Text(strings.Join(gone, ", "))+
			", and check will refuse it until that is taken out.")
	}
	after, err := audit.Run(ctx, fitted, judgedBy, audit.Options{NoRemedies: true})
	if err != nil {
		return nil, err
	}
	was, is := before.Report.Findings, withoutStandIns(after.Report.Findings, gone)
	d.Appear = slices.DeleteFunc(slices.Clone(is), func(f report.Finding) bool { return isPartOf(f, was) })
	d.Clear = slices.DeleteFunc(slices.Clone(was), func(f report.Finding) bool { return remainsIn(f, is) })
	isHardLink := func(f report.Finding) bool { return f.Rule == rules.HardLink }
	if !repo.IsLive() && slices.ContainsFunc(was, isHardLink) {
		d.Notes = append(
			d.Notes,
			"A snapshot does not show which names share a file, so no change was carried across hard links.",
		)
	}
	return d, nil
}

// withoutStandIns drops the findings that are only about accounts which would be gone.
func withoutStandIns(findings []report.Finding, gone []string) []report.Finding {
	isReal := func(name string) bool { return !slices.Contains(gone, name) }
	return slices.DeleteFunc(findings, func(f report.Finding) bool {
		return len(f.Users) > 0 && !f.Anyone && !slices.ContainsFunc(f.Users, isReal)
	})
}

// isPartOf reports whether other findings already say all that f does.
func isPartOf(f report.Finding, others []report.Finding) bool {
	users, count, anyone := map[string]bool{}, 0, false
	for _, o := range others {
		if o.Rule == f.Rule && o.Severity == f.Severity && evidence.Within(f.Path, o.Path) &&
			(o.Line == 0 || o.Line == f.Line) {
			count, anyone = count+o.Count, anyone || o.Anyone
			for _, name := range o.Users {
				users[name] = true
			}
		}
	}
	isNew := func(name string) bool { return !users[name] }
	return count >= f.Count && (anyone || !f.Anyone) && !slices.ContainsFunc(f.Users, isNew)
}

// remainsIn reports whether other findings still say some of what f does.
func remainsIn(f report.Finding, others []report.Finding) bool {
	return slices.ContainsFunc(others, func(o report.Finding) bool {
		isNamed := func(name string) bool { return slices.Contains(o.Users, name) }
		samePeople := f.Empty() || f.Users == nil || f.Anyone && o.Anyone || slices.ContainsFunc(f.Users, isNamed)
		samePlace := o.Path == f.Path || f.Path != "." && evidence.Within(o.Path, f.Path)
		return o.Rule == f.Rule && o.Line == f.Line && samePlace && samePeople
	})
}
