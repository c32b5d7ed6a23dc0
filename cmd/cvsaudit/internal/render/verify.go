package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cvsaudit/refinement/report"
	"cvsaudit/refinement/verify"
	"cvsaudit/scan/inert"
)

// VerifyStatus is the exit code of an audit that had the counterexamples for findings.
func VerifyStatus(r *verify.Result) Status {
	var findings []report.Finding
	for _, c := range r.Counterexamples {
		findings = append(findings, c.Finding)
	}
	return statusOf(findings, r.Complete)
}

// Verify writes the result of a search.
func Verify(w io.Writer, r *verify.Result, asJSON, colour bool) error {
	if asJSON {
		return verifyJSON(w, r)
	}
	return buffered(w, func(b *bufio.Writer) error {
		for _, c := range r.Counterexamples {
			writeCounterexample(b, c, colour)
		}
		found := plural(len(r.Counterexamples), "counterexample", "counterexamples")
		if len(r.Counterexamples) == 0 {
			found = "no counterexample"
		}
		fmt.Fprintf(
			b,
			"%s: %s in %s, to depth %d, with CVSUMASK=%s (%s).\n",
			inert.Text(r.Repository),
			found,
			plural(
				r.States, "state", "states",
			),
			r.Depth,
			r.Umask.String()[1:],
			plural(r.Situations, "distinct situation", "distinct situations"),
		)
		if !r.Complete {
			fmt.Fprintf(b, "The search is incomplete: %s.\n", r.Shortfall)
		}
		fmt.Fprintln(b, "The search is bounded: longer sequences, and changes by the administrator, were not tried.")
		return nil
	})
}

func writeCounterexample(w *bufio.Writer, c verify.Counterexample, colour bool) {
	when := "already"
	if len(c.Steps) > 0 {
		when = "after " + plural(len(c.Steps), "step", "steps")
	}
	fmt.Fprintf(w, "%s  %s\n", block{c.Finding}.heading(colour), when)
	for i, s := range c.Steps {
		writeStep(w, fmt.Sprintf("%d. as", i+1), s)
	}
	w.WriteString(indent(block{c.Finding}.body(), "  "))
	if len(c.Modules) > 1 {
		fmt.Fprintf(w, "  affects  %s\n", joinNames(c.Modules))
	}
	if c.Witness.Command != "" {
		writeStep(w, "to see it, as", c.Witness)
	}
	fmt.Fprintln(w)
}

func writeStep(w *bufio.Writer, lead string, s verify.Step) {
	// The break comes only at the fixed text that follows a checkout.
	fmt.Fprintf(
		w,
		"  %s %s:\n       %s\n",
		lead,
		inert.Text(s.Account),
		strings.Replace(s.Command, " && cd w && export ", " && cd w &&\n       export ", 1),
	)
}

func verifyJSON(w io.Writer, r *verify.Result) error {
	type step struct {
		Account string `json:"account"`
		Command string `json:"command"`
	}
	type counterexample struct {
		jsonFinding
		Steps   []step   `json:"steps"`
		Witness *step    `json:"witness,omitempty"`
		Modules []string `json:"modules"`
	}
	doc := struct {
		Schema          int              `json:"schema"`
		Repository      string           `json:"repository"`
		Umask           string           `json:"cvsumask"`
		Depth           int              `json:"depth"`
		Situations      int              `json:"situations"`
		States          int              `json:"states"`
		Complete        bool             `json:"complete"`
		Shortfall       string           `json:"shortfall,omitempty"`
		Counterexamples []counterexample `json:"counterexamples"`
	}{schema, name(r.Repository), r.Umask.String()[1:], r.Depth, r.Situations, r.States, r.Complete, r.Shortfall, []counterexample{}}
	for _, c := range r.Counterexamples {
		out := counterexample{
			jsonFinding: findingsOf(r.Repository, []report.Finding{c.Finding})[0],
			Steps:       []step{},
			Modules:     names(c.Modules),
		}
		for _, s := range c.Steps {
			out.Steps = append(out.Steps, step{name(s.Account), s.Command})
		}
		if c.Witness.Command != "" {
			out.Witness = &step{name(c.Witness.Account), c.Witness.Command}
		}
		doc.Counterexamples = append(doc.Counterexamples, out)
	}
	return writeJSON(w, doc)
}
