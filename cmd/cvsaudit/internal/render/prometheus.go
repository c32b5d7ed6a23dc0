package render

import (
	"bufio"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// prometheus writes gauges for node_exporter's textfile collector. They hold
// counts only, never the path of a finding or the name of an account.
func prometheus(w *bufio.Writer, r *Run) error {
	type sample func(labels string, value float64)
	gauge := func(name, help string, samples func(Result, sample)) {
		fmt.Fprintf(w, "# HELP cvsaudit_%s %s\n# TYPE cvsaudit_%[1]s gauge\n", name, help)
		var seen []string
		for _, res := range r.Results {
			if slices.Contains(seen, res.Repository) {
				continue // one repeated series would make the collector drop the file
			}
			seen = append(seen, res.Repository)
			repository := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(inert.Text(res.Repository))
			samples(res, func(labels string, value float64) {
				fmt.Fprintf(
					w, "cvsaudit_%s{repository=\"%s\"%s} %s\n", name, repository, labels, strconv.FormatFloat(value, 'f', -1, 64),
				)
			})
		}
	}
	gauge("complete", "Whether the whole repository could be audited.", func(res Result, add sample) {
		add("", map[bool]float64{true: 1}[res.Complete])
	})
	gauge("policy_inferred", "Whether the repository was audited with no written policy.", func(res Result, add sample) {
		if res.Err == nil {
			add("", map[bool]float64{true: 1}[res.Inferred()])
		}
	})
	if r.Whole != nil {
		gauge("withheld", "Whether something was withheld from these counts.", func(res Result, add sample) {
			add("", map[bool]float64{true: 1}[res.Withheld])
		})
	}
	gauge("findings", "Findings that are not waived.", func(res Result, add sample) {
		for _, s := range []report.Severity{report.Critical, report.Warning, report.Unknown} {
			if res.Err == nil { // a zero would be a claim
				add(fmt.Sprintf(",severity=%q", s), float64(res.count(s)))
			}
		}
	})
	gauge("rule_findings", "Findings of each rule that has any.", func(res Result, add sample) {
		for _, c := range res.byRule() {
			add(fmt.Sprintf(",rule=%q,severity=%q", c.rule, c.severity), float64(c.findings))
		}
	})
	gauge(
		"waived_findings",
		"Findings that the policy waives.",
		func(res Result, add sample) { add("", float64(res.countWaived())) },
	)
	gauge("entries", "Files and directories audited.", func(res Result, add sample) { add("", float64(res.Entries)) })
	gauge(
		"duration_seconds",
		"How long the audit took.",
		func(res Result, add sample) { add("", float64(res.Elapsed.Milliseconds())/1000) },
	)
	gauge(
		"last_run_timestamp_seconds", "When the audit ran.", func(_ Result, add sample) { add("", float64(r.Time.Unix())) },
	)
	if r.TrailHead != "" {
		fmt.Fprintln(w, "#", r.trailNote())
	}
	return nil
}
