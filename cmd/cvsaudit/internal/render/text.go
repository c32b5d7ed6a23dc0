package render

import (
	"bufio"
	"fmt"
	"strings"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

func text(w *bufio.Writer, r *Run) error {
	for _, res := range r.Results {
		if res.Err != nil {
			if r.ShowsErrors {
				fmt.Fprintf(w, "error: %s\n", res.Err)
			}
			continue
		}
		if len(r.Results) > 1 && res.countAll()+res.countWaived() > 0 {
			fmt.Fprintf(w, "== %s ==\n\n", inert.Text(res.Repository))
		}
		if err := writeFindings(w, res, r.Colour); err != nil {
			return err
		}
		for _, note := range res.Notes {
			fmt.Fprintf(w, "note: %s\n", note)
		}
		fmt.Fprintf(w, "%s: %s\n", inert.Text(res.Repository), res.summary())
	}
	if r.TrailHead != "" {
		fmt.Fprintln(w, r.trailNote())
	}
	return nil
}

func writeFindings(w *bufio.Writer, res Result, colour bool) error {
	if err := writeOverview(w, res, colour); err != nil {
		return err
	}
	err := res.blocks()(func(b block) error {
		_, err := fmt.Fprintf(w, "%s\n%s\n", b.heading(colour), indent(b.body(), "  "))
		return err
	})
	if err != nil {
		return err
	}
	return res.waived()(func(f report.Finding) error {
		_, err := fmt.Fprintf(w, "waived  %s  %s%s: %s\n", f.Rule, place(f), extent(f), f.Reason)
		return err
	})
}

var colours = map[report.Severity]string{report.Critical: "1;31", report.Warning: "1;33", report.Unknown: "1;35"}

// longReport is the number of blocks from which a report opens with a summary.
const longReport = 6

// writeOverview lists the causes, worst first. Its lines are indented, so that
// only a block's heading starts with a severity.
func writeOverview(w *bufio.Writer, res Result, colour bool) error {
	causes := res.countCauses()
	if causes < longReport {
		return nil
	}
	fmt.Fprintf(w, "%d causes, worst first:\n\n", causes)
	defer fmt.Fprintln(w)
	return res.blocks()(func(b block) error {
		severity := coloured(b.Severity(), string(b.Severity()), colour)
		gap := strings.Repeat(" ", len(report.Critical)-len(b.Severity()))
		_, err := fmt.Fprintf(w, "  %s%s  %s  (%s)\n", severity, gap, b.Places(), b.Rules())
		return err
	})
}

func coloured(s report.Severity, text string, colour bool) string {
	if colour {
		return "\x1b[" + colours[s] + "m" + text + "\x1b[0m"
	}
	return text
}

func (b block) heading(colour bool) string {
	severity := coloured(b.Severity(), strings.ToUpper(string(b.Severity())), colour)
	return fmt.Sprintf("%s  %s  %s%s", severity, b.Rules(), b.Places(), b.Extent())
}

// body is the lines of a block below its heading.
func (b block) body() string {
	text := strings.Join(b.Messages(), "\n") + "\n"
	for _, row := range b.Rows() {
		text += fmt.Sprintf("%-8s %s\n", row.Label, row.Text)
	}
	return text
}

func indent(text, by string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		b.WriteString(by + line)
	}
	return b.String()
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

func printable(names []string) []string { return each(names, inert.Text) }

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
	if parts == nil && r.Withheld {
		parts = []string{"nothing to show at this clearance"}
	} else if parts == nil {
		parts = []string{"no findings"}
	}
	if r.Drift {
		parts[len(parts)-1] += " since the baseline"
	}
	if n := r.countWaived(); n > 0 {
		parts = append(parts, fmt.Sprintf("%d waived", n))
	}
	if r.Withheld {
		parts = append(parts, "something withheld")
	}
	return strings.Join(parts, ", ")
}

func (r Result) summary() string {
	against := "policy " + inert.Text(r.Policy)
	if r.Policy == "" {
		against = "inferred " + r.Profile + " policy; cvsaudit init prints it"
	}
	extent := plural(r.Entries, "entry", "entries")
	if causes := r.countCauses(); causes < r.countAll() {
		extent = plural(causes, "cause", "causes") + "; " + extent
	}
	return fmt.Sprintf("%s (%s; %s)", r.counts(), extent, against)
}
