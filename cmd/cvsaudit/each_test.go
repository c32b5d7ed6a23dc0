package main

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// eachResults audits a fixture with Each, once in memory and once on disk.
func eachResults(t *testing.T, f *fixtures.Fixture) (held, spooled render.Result) {
	var p *policy.Policy
	if strings.TrimSpace(f.Policy) != "" {
		p = must(policy.Parse("policy.toml", []byte(f.Policy)))
	}
	repo := must(must(scan.FromBilly(must(f.Memory()).As(posixmodel.Cred{}), nil)).Open(t.Context(), fixtures.Repository))
	rep, list, err := refinement.CheckSpooled(t.Context(), repo, p, refinement.Options{Each: true})
	if err != nil || len(rep.Findings)+len(rep.Waived) > 0 {
		t.Fatal(err, rep)
	}
	return render.Result{Report: must(refinement.Check(t.Context(), repo, p, refinement.Options{Each: true}))},
		render.Result{Report: rep, Spooled: must(render.Spool(list))}
}

func spoolingFormats() []string {
	return slices.DeleteFunc(append(render.MoreFormats(), "text", "json"), func(f string) bool { return !render.CanSpool(f) })
}

func TestSpooledFindingsPrintAsHeldOnesDo(t *testing.T) {
	for _, name := range fixtures.Names() {
		held, spooled := eachResults(t, must(fixtures.Load(name)))
		for _, format := range spoolingFormats() {
			printed := func(res render.Result) string {
				var out strings.Builder
				run := &render.Run{Results: []render.Result{res, res}}
				must(0, render.Write(&out, format, run))
				return out.String() + run.Status().String() + map[bool]string{true: " clean"}[run.Clean()]
			}
			if diff := cmp.Diff(printed(held), printed(spooled)); diff != "" {
				t.Errorf("%s as %s: %s", name, format, diff)
			}
		}
	}
}

func TestEachNumbersCausesByPathAndRemedy(t *testing.T) {
	shared := 0
	for _, name := range fixtures.Names() {
		held, _ := eachResults(t, must(fixtures.Load(name)))
		numbers := map[[2]string]int{}
		for i, f := range held.Findings {
			cause := [2]string{f.Path, f.Remedy}
			if numbers[cause] == 0 {
				numbers[cause] = len(numbers) + 1
			} else {
				shared++
			}
			before := held.Findings[max(0, i-1)]
			isLater := before.Severity.Rank() < f.Severity.Rank() ||
				before.Severity == f.Severity && (before.Rule != f.Rule || before.Path <= f.Path)
			if f.Cause != numbers[cause] || !isLater {
				t.Errorf("%s: %s %s has cause %d, and follows %s %s", name, f.Rule, f.Path, f.Cause, before.Rule, before.Path)
			}
		}
	}
	if shared == 0 {
		t.Error("no two findings share a cause")
	}
}

// failingList has one finding, and cannot be read once it is broken.
type failingList struct{ err error }

func (l *failingList) Each(visit func(report.Finding) error) error {
	return errors.Join(visit(report.Finding{Severity: report.Warning, Cause: 1}), l.err)
}

func (l *failingList) EachWaived(func(report.Finding) error) error { return nil }

func (l *failingList) EachCause(func([]report.Finding) error) error { return l.err }

func TestUnreadableSpoolIsAnError(t *testing.T) {
	list := new(failingList)
	run := &render.Run{Results: []render.Result{{Report: &report.Report{}, Spooled: must(render.Spool(list))}}}
	list.err = io.ErrUnexpectedEOF
	_, err := render.Spool(list)
	for _, err := range []error{err, render.Write(io.Discard, "text", run), render.Write(io.Discard, "json", run)} {
		if !errors.Is(err, list.err) {
			t.Error(err)
		}
	}
}
