package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/refinement/policy"
)

func output(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if run(t.Context(), args, &stdout, &stderr); stderr.Len() > 0 {
		t.Fatal(stderr.String())
	}
	return stdout.String()
}

func page(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("../../" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// blocks returns a page's fenced blocks in one language.
func blocks(t *testing.T, name, language string) (found []string) {
	t.Helper()
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page(t, name), -1) {
		found = append(found, m[1])
	}
	if found == nil {
		t.Fatalf("%s has no %s block", name, language)
	}
	return found
}

func TestRulesPageIsCurrent(t *testing.T) {
	if diff := cmp.Diff(page(t, "docs/rules.md"), output(t, "rules", "--format", "markdown")); diff != "" {
		t.Errorf("run: go run ./cmd/cvsaudit rules --format markdown > docs/rules.md\n%s", diff)
	}
}

func TestExamplePolicyParses(t *testing.T) {
	if _, err := policy.Parse("docs/policy.md", []byte(strings.Join(blocks(t, "docs/policy.md", "toml"), "\n"))); err != nil {
		t.Error(err)
	}
}

// wantShown checks that a page's first text block is what a command prints.
func wantShown(t *testing.T, name, printed string) {
	t.Helper()
	if os.Getenv("UPDATE_DOCS") != "" {
		text := strings.Replace(page(t, name), "```text\n"+blocks(t, name, "text")[0], "```text\n"+printed, 1)
		if err := os.WriteFile("../../"+name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(blocks(t, name, "text")[0], printed); diff != "" {
		t.Errorf("%s is out of date; UPDATE_DOCS=1 rewrites it:\n%s", name, diff)
	}
}

func TestVerifyPageShowsRealOutput(t *testing.T) {
	site := snapshotArgs(t, "base: five-roles\n-- tree --\nchmod 2771 {src,src/lib,src/Attic,course,papers,www}\n", fixtures.Repository)
	wantShown(t, "docs/verify.md", output(t, append([]string{"verify"}, site...)...))
}

func TestREADMEShowsRealOutput(t *testing.T) {
	shown := blocks(t, "README.md", "text")[0]
	if printed := output(t, "demo"); !strings.Contains(printed, "\n\n"+shown+"\n") {
		t.Errorf("README.md shows a finding that the demo does not print:\n%s", printed)
	}
}

func TestLabelsPageShowsRealOutput(t *testing.T) {
	text := "base: five-roles\n-- policy --\n" + blocks(t, "docs/labels.md", "toml")[0]
	site := snapshotArgs(t, text, fixtures.Repository)
	findings := strings.ReplaceAll(output(t, append([]string{"check", "--quiet"}, site...)...), site[2], "policy.toml")
	chain := output(t, append(append([]string{"flows"}, site...), "papers", "anonymous")...)
	wantShown(t, "docs/labels.md", "$ cvsaudit check /srv/cvs --policy policy.toml\n"+findings+"\n$ cvsaudit flows /srv/cvs --policy policy.toml papers anonymous\n"+chain)
}

func TestLinksWork(t *testing.T) { wantLinksToWork(t, "../..") }

// wantLinksToWork checks the file and the heading of each link in a README and its manual.
func wantLinksToWork(t *testing.T, top string) {
	t.Helper()
	link, heading := regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`), regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, name := range append(must(filepath.Glob(top+"/docs/*.md")), top+"/README.md") {
		for _, m := range link.FindAllStringSubmatch(string(must(os.ReadFile(name))), -1) {
			target := name
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(name), m[1])
			}
			text, err := os.ReadFile(target)
			isAnchor := func(h []string) bool {
				return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == m[2]
			}
			if err != nil || m[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(string(text), -1), isAnchor) {
				t.Errorf("%s: the link %s leads nowhere", name, m[0][1:])
			}
		}
	}
}
