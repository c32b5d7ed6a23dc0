// Package refinement audits a repository: it relates a policy's roles to Unix
// owners, groups and modes, as Brucker and Wolff's abstraction R does, and
// reports where the one fails to enforce the other.
package refinement

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/infer"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// Options tune Check. The zero value is the usual audit.
type Options struct {
	// Each gives one finding for each rule and path, instead of one for each
	// cause.
	Each bool
	// Baseline, an earlier state of the same repository, limits the findings to
	// what is new since. With no policy given, it is inferred from the baseline.
	Baseline *scan.Repository
	// Progress, if set, is increased by the number of entries as they are judged.
	Progress *atomic.Int64
}

// Check audits repo against p, or against the inferred policy if p is nil. What
// could not be read is a finding; the error is for a policy that does not fit
// the host, a name service that fails, or the end of ctx.
func Check(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*report.Report, error) {
	rep, list, err := CheckSpooled(ctx, repo, p, o)
	if list == nil {
		return rep, err
	}
	into := func(findings *[]report.Finding) func(report.Finding) error {
		return func(f report.Finding) error {
			*findings = append(*findings, f)
			return nil
		}
	}
	if err := cmp.Or(list.Each(into(&rep.Findings)), list.EachWaived(into(&rep.Waived))); err != nil {
		return nil, err
	}
	return rep, nil
}

// CheckSpooled is Check for a tree of any size. With o.Each the findings are not in the report but in
// the list, which keeps them in a temporary file. Otherwise the list is nil.
func CheckSpooled(
	ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options,
) (*report.Report, report.List, error) {
	if o.Baseline != nil && p == nil {
		var err error
		if p, err = Infer(ctx, o.Baseline); err != nil {
			return nil, nil, err
		}
	}
	a, err := run(ctx, repo, p, audit.Options{Each: o.Each, Baseline: o.Baseline, Progress: o.Progress, Uses: true})
	if err != nil {
		return nil, nil, err
	}
	return a.Report, a.List, nil
}

func run(ctx context.Context, repo *scan.Repository, p *policy.Policy, o audit.Options) (*audit.Audit, error) {
	p, err := orInferred(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	return audit.Run(ctx, repo, p, o)
}

func orInferred(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*policy.Policy, error) {
	if p != nil {
		return p, nil
	}
	return Infer(ctx, repo)
}

// Infer reads a policy off the repository: roles from the groups that own its
// directories, their order from the group table, and further grantees from ACLs. It
// may take reading by everyone to be intended, but never writing.
func Infer(ctx context.Context, repo *scan.Repository) (*policy.Policy, error) {
	return infer.Policy(ctx, repo)
}

// Rules documents every rule.
func Rules() []report.Rule {
	var docs []report.Rule
	for _, r := range rules.All {
		docs = append(docs, r.Rule)
	}
	slices.SortFunc(docs, func(a, b report.Rule) int { return rules.Compare(a.ID, b.ID) })
	return docs
}
