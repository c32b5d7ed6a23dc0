package render

import (
	"bufio"
	"fmt"
	"slices"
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
// worst findings as long output.
func nagios(w *bufio.Writer, r *Run) error {
	var summaries []string
	var entries, waived, incomplete, inferred int
	var elapsed time.Duration
	worstFirst := slices.SortedStableFunc(slices.Values(r.Results), func(a, b Result) int { return a.rank() - b.rank() })
	for _, res := range worstFirst {
		entries, waived, elapsed = entries+res.Entries, waived+res.countWaived(), elapsed+res.Elapsed
		if !res.Complete {
			incomplete++
		}
		summary := inert.Text(res.Repository) + ": " + res.counts()
		if res.Err != nil {
			summary = res.Err.Error()
		} else if res.Inferred() {
			summary, inferred = summary+" (inferred policy)", inferred+1
		}
		summaries = append(summaries, summary)
	}
	warnAbove := "0"
	if r.IgnoreWarnings {
		warnAbove = ""
	}
	fmt.Fprintf(
		w,
		"CVSAUDIT %s - %s | critical=%d;;0;0 warning=%d;%s;;0 incomplete=%d;;;0 waived=%d;;;0 entries=%d;;;0 "+
			"time=%.3fs;;;0 inferred=%d;;;0\n",
		r.Status(),
		withoutPipes(strings.Join(summaries, "; ")),
		r.count(report.Critical),
		r.count(report.Warning),
		warnAbove,
		incomplete,
		waived,
		entries,
		elapsed.Seconds(),
		inferred,
	)
	writeWorst(w, r)
	if more := r.count(report.Critical) + r.count(report.Warning) + r.count(report.Unknown) - nagiosDetails; more > 0 {
		fmt.Fprintf(w, "and %d more\n", more)
	}
	if r.TrailHead != "" {
		fmt.Fprintln(w, r.trailNote())
	}
	return nil
}

// rank orders results as Severity.Rank orders findings.
func (r Result) rank() int {
	rank := report.Warning.Rank() + 1
	if !r.Complete {
		rank = report.Unknown.Rank()
	}
	for _, c := range r.byRule() {
		rank = min(rank, c.severity.Rank())
	}
	return rank
}

func writeWorst(w *bufio.Writer, r *Run) {
	left := nagiosDetails
	for _, severity := range []report.Severity{report.Critical, report.Unknown, report.Warning} {
		for _, res := range r.Results {
			for _, f := range slices.Concat(res.Spooled.first, res.Findings) {
				if f.Severity == severity && left > 0 {
					left--
					heading := strings.ToUpper(string(severity)) + " " + string(f.Rule) + " " + inert.Text(res.absolute(f))
					fmt.Fprintln(w, withoutPipes(heading+": "+f.Message))
				}
			}
		}
	}
}
