package main

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/scan/inert"
)

// hostile is the name of the repository, of a module, of a file and of a login.
const hostile = "x\n\x1b[2J\xe9<img src=x onerror=alert(1)>]]>&\"'|a=1\\\u202e"

// hostileReport audits a repository full of that name, and a second that fails.
// It has three critical findings, one warning and one waived.
func hostileReport(t *testing.T, format string) string {
	t.Helper()
	name := strings.ReplaceAll(inert.Word(hostile), "'", `\x27`)
	text := fmt.Sprintf("base: shared-groups\n-- tree --\nl /srv/cvs /%[1]s\nd 0777 0:dev %[1]s\nf 0444 0:dev %[1]s/%[1]s,v\nl x tools/%[1]s\n"+
		"-- CVSROOT/passwd --\n%[2]s::carol\nanonymous::anoncvs\n-- policy + --\n'%[1]s' = 'dev'\n[[waivers]]\nrule = 'symlink'\npath = 'tools'\nreason = \"<script>\\u001b\"\n",
		name, strings.ReplaceAll(name, `\x0a`, ""))
	var stdout, stderr strings.Builder
	status := run(t.Context(), append([]string{"check", "--format", format, "/missing" + hostile}, snapshotArgs(t, text, "/"+hostile)...), &stdout, &stderr)
	for _, out := range []string{stdout.String(), stderr.String()} {
		if status != 2 || !utf8.ValidString(out) || strings.ContainsFunc(out, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Fatalf("status %d, and output that may not be inert:\n%q", status, out)
		}
	}
	return stdout.String()
}

// consume feeds input to a real program, and returns what it prints.
func consume(t *testing.T, input string, command ...string) string {
	t.Helper()
	testbed.NeedPrograms(t, command[0])
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	var stderr strings.Builder
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s\n%s", command[0], err, out, &stderr, input[:min(len(input), 2000)])
	}
	return string(out)
}

// needLibrary is testbed.NeedPrograms for a library that a command loads.
func needLibrary(t *testing.T, command ...string) {
	t.Helper()
	if err := exec.CommandContext(t.Context(), command[0], command[1:]...).Run(); err != nil && os.Getenv("CI") == "" {
		t.Skipf("needs %q to work", command)
	}
}

func TestTextIsInert(t *testing.T) {
	if out := hostileReport(t, "text"); !strings.Contains(out, "CRITICAL  rbac_write, rbac_read  "+inert.Text(hostile)+"  (2 paths)\n") {
		t.Error(out)
	}
}

func TestJSONKeepsTheBytes(t *testing.T) {
	var doc struct {
		Repositories []struct{ Error string }
		Findings     []struct {
			Exact []byte `json:"path_base64"`
		}
		Waived []struct{ Reason string }
	}
	must(0, json.Unmarshal([]byte(hostileReport(t, "json")), &doc))
	if len(doc.Findings) != 4 || string(doc.Findings[0].Exact) != hostile || len(doc.Waived) != 1 || doc.Repositories[0].Error == "" {
		t.Errorf("%+v", doc)
	}
}

func TestNagiosPerformanceData(t *testing.T) {
	out := hostileReport(t, "nagios")
	status, _, _ := strings.Cut(out, "\n")
	if !strings.HasPrefix(status, "CVSAUDIT CRITICAL - ") || strings.Count(out, "|") != 1 || strings.Count(out, "\n") != 5 {
		t.Error(out)
	}
	needLibrary(t, "perl", "-MMonitoring::Plugin::Performance", "-e1")
	_, data, _ := strings.Cut(status, "|")
	got := consume(t, data, "perl", "-MMonitoring::Plugin::Performance", "-e",
		`print $_->label, "=", $_->value, ":", $_->threshold->get_status($_->value), " " for Monitoring::Plugin::Performance->parse_perfstring(<>)`)
	if !strings.HasPrefix(got, "critical=3:2 warning=1:1 incomplete=1:0 waived=1:0 entries=32:0 time=") {
		t.Error(got)
	}
}

func TestPrometheusAcceptsTheMetricsAndAlerts(t *testing.T) {
	out := hostileReport(t, "prometheus")
	consume(t, out, "promtool", "check", "metrics")
	consume(t, "", "promtool", "test", "rules", "packaging/alerts_test.yml")
	for _, metric := range regexp.MustCompile(`cvsaudit_\w+`).FindAllString(page(t, "cmd/cvsaudit/packaging/alerts.yml"), -1) {
		if !strings.Contains(out, "\n"+metric+"{") {
			t.Errorf("an alert uses %s, which is not written", metric)
		}
	}
	if !regexp.MustCompile(`(?m)^cvsaudit_findings\{.*severity="critical"\} 3$`).MatchString(out) || strings.Contains(out, "carol") {
		t.Error(out)
	}
}

func TestJUnitParses(t *testing.T) {
	const python = "/usr/bin/python3" // the one that sees the system's packages
	out := hostileReport(t, "junit")
	needLibrary(t, python, "-c", "import junitparser")
	got := consume(t, out, python, "-c", `
import sys, junitparser
for suite in junitparser.JUnitXml.fromstring(sys.stdin.buffer.read()):
    print(suite.tests, suite.failures, suite.errors, suite.skipped, [type(r).__name__ for case in suite for r in case.result])`)
	if want := "1 0 1 0 ['Error']\n6 4 0 1 ['Failure', 'Failure', 'Failure', 'Failure', 'Skipped']\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestSARIFMeetsItsSchema(t *testing.T) {
	log := must(sarif.FromString(hostileReport(t, "sarif"), sarif.WithStrictValidation()))
	run := log.Runs[0]
	uri := must(url.Parse(*run.Results[0].Locations[0].PhysicalLocation.ArtifactLocation.URI))
	if len(run.Results) != 5 || len(run.Results[4].Suppressions) != 1 || *run.Invocations[0].ExecutionSuccessful || uri.Path != "/"+hostile+"/"+hostile {
		t.Errorf("%d results; the first is at %q", len(run.Results), uri.Path)
	}
}

// rendered returns the document as Chromium has parsed it.
func rendered(t *testing.T, html string) string {
	t.Helper()
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, "page.html"), []byte(html), 0o644))
	command := []string{"chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + dir + "/profile", "--dump-dom", "file://" + dir + "/page.html"}
	if os.Geteuid() == 0 {
		command = append(command, "--no-sandbox")
	}
	return consume(t, "", command...)
}

func TestHTMLInChromium(t *testing.T) {
	t.Parallel()
	report := func(fixture string, more ...string) string {
		return output(t, append(append([]string{"check", "--format", "html"}, more...), snapshotArgs(t, fixture, fixtures.Repository)...)...)
	}
	many := effort.Either(300, 5000)
	for name, c := range map[string]struct {
		html                 string
		blocks, roles, extra int
	}{
		"hostile": {hostileReport(t, "html"), 4, 4, 2},
		"clean":   {report("base: five-roles"), 0, 5, 0},
		"large":   {report(fmt.Sprintf("base: five-roles\n-- tree --\nf 0440 0:cvsstaff src/f{1..%d},v", many), "--each"), many, 5, 0},
	} {
		dom := rendered(t, c.html)
		got := [3]int{strings.Count(dom, "<article>"), strings.Count(dom, "<rect "), strings.Count(dom, `title="excess"`)}
		if got != [3]int{c.blocks, c.roles, c.extra} {
			t.Errorf("%s: blocks, roles and excess marks are %v", name, got)
		}
		if active := regexp.MustCompile(`<(script|img|link|iframe)|<[^>]*\s(src|href|on\w+)=`).FindString(dom); active != "" {
			t.Errorf("%s: the page holds %q", name, active)
		}
	}
}
