package refinement_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

func ExampleCheck() {
	ctx := context.Background()
	site := must(fixtures.Parse("example", "base: five-roles\n-- tree --\nchown -R :cvsfriend src"))
	host := must(scan.FromBilly(must(site.Memory()).As(posixmodel.Cred{}), nil))
	repo := must(host.Open(ctx, "/srv/cvs"))
	rep := must(refinement.Check(ctx, repo, must(policy.Parse("policy.toml", []byte(site.Policy))), refinement.Options{}))
	f := rep.Findings[0]
	fmt.Printf("%s %s\n%s\n%s\n%s\n", f.Rule, f.Path, f.Message, f.Because, f.Remedy)
	// Output:
	// rbac_write src
	// cvsfriend (logins carol, dave) can write these paths; the policy requires staff.
	// src is drwxrws--- cvsstaff:cvsfriend, and cvsfriend is in that group (rwx)
	// chgrp -h cvsstaff /srv/cvs/src
}

func TestFixturesGiveTheirFindings(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) {
		rep := check(t, inMemory(t, f), policyOf(f))
		if diff := cmp.Diff(f.Findings, brief(rep)); diff != "" {
			t.Errorf("-want +got:\n%s", diff)
		}
		for _, finding := range rep.Findings {
			text := finding.Message + finding.Because + finding.Remedy + finding.CVSError
			if finding.Message == "" || finding.Because == "" || finding.Remedy == "" || strings.ContainsAny(text, "\r\n\x1b\x00") || strings.Contains(text, "%!") {
				t.Errorf("the finding does not say why and how to mend, in plain text: %+v", finding)
			}
		}
	})
}

// Each rule has a fixture of its own name that fires it, and a near miss.
func TestEveryRuleHasItsFixtures(t *testing.T) {
	for _, rule := range refinement.Rules() {
		for name, fires := range map[string]bool{string(rule.ID): true, string(rule.ID) + "-near-miss": false} {
			f, err := fixtures.Load(name)
			if err != nil {
				t.Error(err)
			} else if slices.ContainsFunc(f.Findings, func(line string) bool { return strings.Fields(line)[1] == string(rule.ID) }) != fires {
				t.Errorf("%s expects %q", name, f.Findings)
			}
		}
	}
}

func TestHealthySitesAreCleanUnderTheInferredPolicy(t *testing.T) {
	for name, profile := range map[string]policy.Profile{"five-roles": policy.RoleAccounts, "shared-groups": policy.SharedGroups} {
		repo := inMemory(t, must(fixtures.Load(name)))
		inferred := must(refinement.Infer(t.Context(), repo))
		printed := must(policy.Parse("init", []byte(inferred.Draft(repo.Path))))
		if found := append(brief(check(t, repo, nil)), brief(check(t, repo, printed))...); found != nil || printed.Profile != profile {
			t.Errorf("%s: %q with\n%s", name, found, inferred.Draft(repo.Path))
		}
	}
}

func TestInferenceRecoversTheFiveRolePolicy(t *testing.T) {
	f := must(fixtures.Load("five-roles"))
	want, got := policyOf(f), must(refinement.Infer(t.Context(), inMemory(t, f)))
	if want.Draft("") != got.Draft("") {
		t.Error(cmp.Diff(want.Draft(""), got.Draft("")))
	}
}

func TestInferenceKeepsAdminApartFromAGroupThatHasModules(t *testing.T) {
	p := must(refinement.Infer(t.Context(), inMemory(t, must(fixtures.Load("admin_shared")))))
	if p.PermTab()["tools"].Write != "dev" || p.Roles["admin"].Group.Name != "dev" {
		t.Error(p.Draft(""))
	}
}

func TestEachAgreesWithFolding(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) {
		users := func(each bool) (all []string) {
			seen := map[string]bool{}
			for _, finding := range must(refinement.Check(t.Context(), inMemory(t, f), policyOf(f), refinement.Options{Each: each})).Findings {
				key := fmt.Sprint(finding.Rule, finding.Path)
				if each && strings.HasPrefix(string(finding.Rule), "rbac_") && finding.Line == 0 && (seen[key] || finding.Count != 1) {
					t.Errorf("%s is not one finding of one path", key)
				}
				seen[key] = true
				for _, u := range append(finding.Users, "") {
					all = append(all, string(finding.Rule)+" "+u)
				}
			}
			slices.Sort(all)
			return slices.Compact(all)
		}
		if diff := cmp.Diff(users(false), users(true)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestRemediesOpenNothingElse(t *testing.T) {
	for text, want := range map[string]string{
		"base: shared-groups\n-- policy + --\n'.' = 'dev'\n":                           "no mode is safe here",
		"base: labels\n-- tree --\nchmod 0620 CVSROOT/history\n":                       "chmod 0220 ",
		"base: labels\n-- policy + --\nwww = { level = 'open', categories = ['x'] }\n": "no account is cleared for open {x}",
	} {
		f := fixture(text)
		if got := check(t, inMemory(t, f), policyOf(f)).Findings[0]; !strings.HasPrefix(got.Remedy, want) {
			t.Errorf("%s: %+v", text, got)
		}
	}
}
