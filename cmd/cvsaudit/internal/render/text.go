package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

func text(w *bufio.Writer, r *Run) error {
	for _, res := range r.Results {
		if res.Err != nil {
			continue // it has been reported on stderr
		}
		if len(r.Results) > 1 && len(res.Findings)+len(res.Waived) > 0 {
			fmt.Fprintf(w, "== %s ==\n\n", inert.Text(res.Repository))
		}
		for _, f := range res.Findings {
			fmt.Fprintln(w, heading(f, r.Colour))
			writeBody(w, f)
			fmt.Fprintln(w)
		}
		for _, f := range res.Waived {
			fmt.Fprintf(w, "waived  %s  %s%s: %s\n", f.Rule, place(f), extent(f), f.Reason)
		}
		for _, note := range res.Notes {
			fmt.Fprintf(w, "note: %s\n", note)
		}
		fmt.Fprintf(w, "%s: %s\n", inert.Text(res.Repository), res.summary())
	}
	return nil
}

var colours = map[report.Severity]string{report.Critical: "1;31", report.Warning: "1;33", report.Unknown: "1;35"}

func heading(f report.Finding, colour bool) string {
	severity := strings.ToUpper(string(f.Severity))
	if colour {
		severity = "\x1b[" + colours[f.Severity] + "m" + severity + "\x1b[0m"
	}
	return fmt.Sprintf("%s  %s  %s%s", severity, f.Rule, place(f), extent(f))
}

func writeBody(w io.Writer, f report.Finding) {
	for line := range strings.Lines(body(f)) {
		fmt.Fprint(w, "  ", line)
	}
}

// body is the lines of a finding below its heading.
func body(f report.Finding) string {
	text := f.Message + "\n"
	for _, row := range [][2]string{
		{"changed", f.Change}, {"because", f.Because}, {"such as", joinNames(f.Examples)}, {"cvs says", f.CVSError}, {"fix", f.Remedy},
	} {
		if row[1] != "" {
			text += fmt.Sprintf("%-8s %s\n", row[0], row[1])
		}
	}
	return text
}

// place is a finding's path and line, safe to print.
func place(f report.Finding) string {
	if f.Line > 0 {
		return fmt.Sprintf("%s:%d", inert.Text(f.Path), f.Line)
	}
	return inert.Text(f.Path)
}

func extent(f report.Finding) string {
	switch {
	case f.Count <= 1:
		return ""
	case f.Line > 0:
		return fmt.Sprintf("  (%d lines)", f.Count)
	}
	return fmt.Sprintf("  (%d paths)", f.Count)
}

func joinNames(names []string) string { return strings.Join(printable(names), ", ") }

func printable(names []string) []string {
	out := make([]string, len(names))
	for i, n := range names {
		out[i] = inert.Text(n)
	}
	return out
}

func plural(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// counts is like "2 critical, 1 warning".
func (r Result) counts() string {
	var parts []string
	if n := r.count(report.Critical); n > 0 {
		parts = append(parts, fmt.Sprintf("%d critical", n))
	}
	if n := r.count(report.Warning); n > 0 {
		parts = append(parts, plural(n, "warning", "warnings"))
	}
	if !r.Complete {
		parts = append(parts, "audit incomplete")
	}
	if parts == nil {
		parts = []string{"no findings"}
	}
	if r.Drift {
		parts[len(parts)-1] += " since the baseline"
	}
	if len(r.Waived) > 0 {
		parts = append(parts, fmt.Sprintf("%d waived", len(r.Waived)))
	}
	return strings.Join(parts, ", ")
}

func (r Result) summary() string {
	against := "policy " + inert.Text(r.Policy)
	if r.Policy == "" {
		against = "inferred " + r.Profile + " policy; cvsaudit init prints it"
	}
	return fmt.Sprintf("%s (%s; %s)", r.counts(), plural(r.Entries, "entry", "entries"), against)
}
