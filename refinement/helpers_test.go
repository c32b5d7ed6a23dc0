package refinement_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func fixture(text string) *fixtures.Fixture { return must(fixtures.Parse("test", text)) }

// policyOf returns nil for a fixture whose policy is to be inferred.
func policyOf(f *fixtures.Fixture) *policy.Policy {
	if strings.TrimSpace(f.Policy) == "" {
		return nil
	}
	return must(policy.Parse("policy.toml", []byte(f.Policy)))
}

func inMemory(t *testing.T, f *fixtures.Fixture) *scan.Repository {
	host := must(scan.FromBilly(must(f.Memory()).As(posixmodel.Cred{}), nil))
	return must(host.Open(t.Context(), fixtures.Repository))
}

func check(t *testing.T, repo *scan.Repository, p *policy.Policy) *report.Report {
	return must(refinement.Check(t.Context(), repo, p, refinement.Options{}))
}

func checkEach(t *testing.T, repo *scan.Repository, p *policy.Policy) *report.Report {
	return must(refinement.Check(t.Context(), repo, p, refinement.Options{Each: true}))
}

// brief gives findings in the form of a fixture's expected ones.
func brief(rep *report.Report) (lines []string) {
	for i, f := range append(rep.Findings[:len(rep.Findings):len(rep.Findings)], rep.Waived...) {
		who := strings.Join(f.Users, ",")
		if f.Anyone {
			who = "*"
		}
		severity, path := string(f.Severity), inert.Word(f.Path)
		if i >= len(rep.Findings) {
			severity = "waived"
		}
		if f.Line > 0 {
			path += fmt.Sprint(":", f.Line)
		}
		lines = append(lines, fmt.Sprint(severity, " ", f.Rule, " ", path, " ", f.Count, " ", cmp.Or(who, "-")))
	}
	return lines
}

func eachFixture(t *testing.T, test func(*testing.T, *fixtures.Fixture)) {
	for _, name := range fixtures.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, must(fixtures.Load(name)))
		})
	}
}

// with returns a file of CVSROOT as a section of a fixture.
func with(file string, lines ...string) string {
	return "\n-- CVSROOT/" + file + " --\n" + strings.ReplaceAll(strings.Join(lines, "\n"), `\`, `\\`)
}

func withConfig(lines ...string) string {
	return with("config", append([]string{"SystemAuth=no", "LockDir=/var/lock/cvs", "UseNewInfoFmtStrings=yes"}, lines...)...)
}
