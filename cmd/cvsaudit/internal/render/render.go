// Package render writes results in each output format. File and account names
// reach it as raw bytes, and leave it inert.
package render

import (
	"bufio"
	"io"
	"maps"
	"path"
	"slices"
	"time"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// Status is the exit code, as monitoring plugins define it.
type Status int

// The statuses.
const (
	OK Status = iota
	Warning
	Critical
	Unknown
)

func (s Status) String() string { return [...]string{"OK", "WARNING", "CRITICAL", "UNKNOWN"}[s] }

// Result is the audit of one repository, or the reason that there is none.
type Result struct {
	*report.Report
	Err     error // if set, the report holds only the repository's name
	Elapsed time.Duration
	// Withheld says that something of it went to the other output.
	Withheld bool
	// Spooled may be set only for a format that CanSpool.
	Spooled Spooled
}

// Inferred reports whether the repository was audited with no written policy.
func (r Result) Inferred() bool { return r.Err == nil && r.Policy == "" }

const withheldNote = "Something was withheld."

// notesOf is for the formats that have no fields for what it adds.
func (r *Run) notesOf(res Result) (notes []string) {
	if res.Inferred() {
		notes = append(notes, "The policy of "+inert.Text(res.Repository)+" was inferred.")
	}
	if res.Withheld {
		notes = append(notes, withheldNote)
	}
	if r.TrailHead != "" {
		notes = append(notes, r.trailNote())
	}
	return append(notes, res.Notes...)
}

func (r *Run) trailNote() string { return "The trail's head is " + r.TrailHead }

// Run is everything that one check found.
type Run struct {
	Results []Result
	Version string
	Time    time.Time
	Colour  bool
	// IgnoreWarnings keeps warnings out of the status.
	IgnoreWarnings bool
	// Whole is the status of the whole audit, if some of it is withheld.
	Whole *Status
	// ShowsErrors is for a text whose errors have not been reported on stderr.
	ShowsErrors bool
	// TrailHead is the digest of the run's record in the trail, or "".
	TrailHead string
}

// Status returns the run's exit code. Something critical outranks an incomplete
// audit, which outranks warnings.
func (r *Run) Status() Status {
	switch {
	case r.Whole != nil:
		return *r.Whole
	case r.count(report.Critical) > 0:
		return Critical
	case slices.ContainsFunc(r.Results, func(res Result) bool { return !res.Complete }):
		return Unknown
	case r.count(report.Warning) > 0 && !r.IgnoreWarnings:
		return Warning
	}
	return OK
}

func statusOf(findings []report.Finding, complete bool) Status {
	return (&Run{Results: []Result{{Report: &report.Report{Findings: findings, Complete: complete}}}}).Status()
}

func (r *Run) count(s report.Severity) (n int) {
	for _, res := range r.Results {
		n += res.count(s)
	}
	return n
}

// Clean reports whether there is nothing at all to report.
func (r *Run) Clean() bool {
	return !slices.ContainsFunc(r.Results, func(res Result) bool { return !res.Complete || res.countAll() > 0 })
}

// all returns the findings, then the waived ones.
func (r Result) all() []report.Finding { return slices.Concat(r.Findings, r.Waived) }

// absolute returns a finding's path from "/".
func (r Result) absolute(f report.Finding) string {
	if path.IsAbs(f.Path) {
		return f.Path
	}
	return path.Join(r.Repository, f.Path)
}

// format writes a run. The writer keeps its first error, so a format need not
// check each write.
type format func(w *bufio.Writer, r *Run) error

var formats = map[string]format{
	"text":       text,
	"json":       checkJSON,
	"nagios":     nagios,
	"prometheus": prometheus,
	"junit":      junit,
	"sarif":      sarif,
	"html":       html,
}

// MoreFormats lists the formats of Write beside text and json.
func MoreFormats() []string {
	return slices.DeleteFunc(
		slices.Sorted(maps.Keys(formats)), func(name string) bool { return name == "text" || name == "json" },
	)
}

// Write writes a run in the named format.
func Write(w io.Writer, name string, r *Run) error {
	return buffered(w, func(b *bufio.Writer) error { return formats[name](b, r) })
}

func buffered(w io.Writer, write func(*bufio.Writer) error) error {
	b := bufio.NewWriter(w)
	if err := write(b); err != nil {
		return err
	}
	return b.Flush()
}
