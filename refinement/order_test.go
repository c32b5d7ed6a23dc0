package refinement_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

func withRules(t *testing.T, f *fixtures.Fixture, list []engine.Rule) *report.Report {
	repo, p := inMemory(t, f), policyOf(f)
	if p == nil {
		p = must(refinement.Infer(t.Context(), repo))
	}
	return must(audit.Run(t.Context(), repo, p, audit.Options{Rules: list})).Report
}

func TestOrderOfRulesChangesNothing(t *testing.T) {
	backwards, shuffled := slices.Clone(rules.All), slices.Clone(rules.All)
	slices.Reverse(backwards)
	rand.New(rand.NewPCG(1, 11)).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) {
		want := withRules(t, f, rules.All)
		if diff := cmp.Diff(want, withRules(t, f, backwards)) + cmp.Diff(want, withRules(t, f, shuffled)); diff != "" {
			t.Error(diff)
		}
	})
}

// A rule needs nothing but its own value: it gets its words, its waivers and its
// printed mend from the rest.
func TestNewRuleIsOneValue(t *testing.T) {
	executable := engine.Rule{
		Rule: report.Rule{ID: "executable", Severity: report.Warning},
		Entry: func(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
			if n.Class != engine.Versioned || n.Attr.Mode.Other()&posixmodel.Search == 0 {
				return v
			}
			f := n.Fault("executable", nil)
			f.Text = &fault.Text{Message: fault.Say("Others can run %s.", fault.These), Because: fault.Say("%s", fault.BlamedListing)}
			return engine.Found(f)
		},
	}
	got := withRules(t, fixture("base: shared-groups"), append([]engine.Rule{executable}, rules.All...)).Findings
	want := []report.Finding{{
		Rule: "executable", Severity: report.Warning, Path: "tools/build.sh,v", Count: 1, Message: "Others can run this path.",
		Because: "tools/build.sh,v is -r-xr-xr-x dave:dev", Remedy: "chmod 0550 /srv/cvs/tools/build.sh,v", IsCommand: true, Cause: 1,
	}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
