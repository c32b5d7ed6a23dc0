package refinement

import (
	"context"
	"slices"

	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Draft returns the inferred policy as a file for a person to review. It promises
// readers a checkout wherever they have one today, and so gives no finding that the
// inferred policy does not.
func Draft(ctx context.Context, repo *scan.Repository) (string, error) {
	inferred, err := Infer(ctx, repo)
	if err != nil {
		return "", err
	}
	before, err := Check(ctx, repo, inferred, Options{})
	if err != nil {
		return "", err
	}
	// A policy drawn from half a tree would leave modules out unnoticed.
	for _, f := range before.Findings {
		if f.Severity == report.Unknown {
			return "", &scan.Error{Cause: "cannot see the whole repository: " + f.Because, Advice: f.Remedy}
		}
	}
	failing := map[string]bool{}
	for range 2 {
		promising := withPromises(inferred, failing)
		written := *promising
		written.Inferred = false
		after, err := audit.Run(ctx, repo, &written, audit.Options{NoRemedies: true})
		if err != nil {
			return "", err
		}
		worse := slices.ContainsFunc(
			after.Report.Findings, func(f report.Finding) bool { return !isAmong(f, before.Findings) },
		)
		for i, m := range after.Report.Modules {
			failing[m.Path] = !isWithin(m.Read.Missing.Users, before.Modules[i].Read.Missing.Users)
			worse = worse || failing[m.Path]
		}
		if !worse {
			return promising.Draft(repo.Path), nil
		}
	}
	return inferred.Draft(repo.Path), nil
}

// withPromises turns may_read into read, except in some modules.
func withPromises(p *policy.Policy, except map[string]bool) *policy.Policy {
	changed := *p
	changed.Modules = slices.Clone(p.Modules)
	for i, m := range changed.Modules {
		if m.Grants != nil && !except[string(m.Path)] {
			changed.Modules[i].Grants = &policy.Grants{
				Write: m.Grants.Write,
				Read:  slices.Concat(m.Grants.Read, m.Grants.MayRead),
			}
		}
	}
	return &changed
}

func isAmong(f report.Finding, findings []report.Finding) bool {
	return slices.ContainsFunc(findings, func(g report.Finding) bool {
		return g.Rule == f.Rule && g.Path == f.Path && g.Line == f.Line && isWithin(f.Users, g.Users)
	})
}

// isWithin reports whether all of some names are in a sorted list.
func isWithin(some, sorted []string) bool {
	return !slices.ContainsFunc(some, func(name string) bool {
		_, found := slices.BinarySearch(sorted, name)
		return !found
	})
}
