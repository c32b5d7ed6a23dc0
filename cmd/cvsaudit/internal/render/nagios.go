package render

import (
	"bufio"
	"fmt"
	"strings"
	"time"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// nagiosDetails keeps the output near the few kilobytes that NRPE passes on.
const nagiosDetails = 10

// withoutPipes escapes the character that starts performance data.
var withoutPipes = strings.NewReplacer("|", `\x7c`, "\n", "; ").Replace

// NagiosError returns the status line for a run that could not start.
func NagiosError(err error) string { return "CVSAUDIT UNKNOWN - " + withoutPipes(err.Error()) }

// nagios writes a monitoring plugin's status line with performance data, and the
// first findings as long output.
func nagios(w *bufio.Writer, r *Run) error {
	var summaries, details []string
	var entries, waived, incomplete int
	var elapsed time.Duration
	for _, res := range r.Results {
		entries, waived, elapsed = entries+res.Entries, waived+len(res.Waived), elapsed+res.Elapsed
		if !res.Complete {
			incomplete++
		}
		if res.Err != nil {
			summaries = append(summaries, res.Err.Error())
			continue
		}
		summaries = append(summaries, inert.Text(res.Repository)+": "+res.counts())
		for _, f := range res.Findings[:min(len(res.Findings), nagiosDetails)] {
			details = append(
				details,
				fmt.Sprintf("%s %s %s: %s", strings.ToUpper(string(f.Severity)), f.Rule, inert.Text(res.absolute(f)), f.Message),
			)
		}
	}
	warnAbove := "0"
	if r.IgnoreWarnings {
		warnAbove = ""
	}
	fmt.Fprintf(
		w,
		"CVSAUDIT %s - %s | critical=%d;;0;0 warning=%d;%s;;0 incomplete=%d;;;0 waived=%d;;;0 entries=%d;;;0 time=%.3fs;;;0\n",
		r.Status(),
		withoutPipes(strings.Join(summaries, "; ")),
		r.count(report.Critical),
		r.count(report.Warning),
		warnAbove,
		incomplete,
		waived,
		entries,
		elapsed.Seconds(),
	)
	for _, line := range details[:min(len(details), nagiosDetails)] {
		fmt.Fprintln(w, withoutPipes(line))
	}
	if more := r.count(report.Critical) + r.count(report.Warning) + r.count(report.Unknown) - nagiosDetails; more > 0 {
		fmt.Fprintf(w, "and %d more\n", more)
	}
	return nil
}
