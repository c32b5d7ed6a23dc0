package render

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/repair"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// Fix is a plan with either its commands or the outcome of applying it.
type Fix struct {
	*repair.Plan
	Policy, Journal  string
	Closing, Opening []string
	Outcome          *repair.Outcome
}

// Status is that of an audit after the changes, and at least a warning if the
// run had to leave something out.
func (f *Fix) Status() Status {
	incomplete := slices.ContainsFunc(f.Remains, func(g report.Finding) bool { return g.Severity == report.Unknown })
	status := statusOf(f.Remains, !incomplete)
	if f.Outcome != nil && len(f.Outcome.Skipped) > 0 {
		return max(status, Warning)
	}
	return status
}

func (f *Fix) skipped() []repair.Skip {
	if f.Outcome == nil {
		return f.Skipped
	}
	return slices.Concat(f.Skipped, f.Outcome.Skipped)
}

// Write writes the script, or the account of a run.
func (f *Fix) Write(w io.Writer, asJSON bool) error {
	if asJSON {
		return f.writeJSON(w)
	}
	return buffered(w, func(b *bufio.Writer) error {
		if f.Outcome != nil {
			fmt.Fprintf(
				b,
				"Changed %s in %s. To take that back: cvsaudit undo %s\n%s%s",
				plural(
					f.Outcome.Changed, "path", "paths",
				),
				inert.Text(f.Repository),
				inert.Shell(f.Journal),
				f.access(),
				f.findings(),
			)
		} else {
			f.writeScript(b)
		}
		return nil
	})
}

func (f *Fix) writeScript(w *bufio.Writer) {
	head := fmt.Sprintf("Changes %s to bring %s into line with %s.\n",
		plural(f.Len(), "path", "paths"), inert.Text(f.Repository), inert.Text(f.Policy))
	if f.Len() == 0 {
		head = "Nothing to change in " + inert.Text(f.Repository) + ".\n"
	}
	fmt.Fprintln(w, "#!/bin/sh")
	for line := range strings.Lines(head + f.access() + f.findings()) {
		fmt.Fprintln(w, strings.TrimSpace("# "+line))
	}
	if f.Len() > 0 {
		fmt.Fprint(w, "#\n# While others can write the tree, fix --apply is safer: a script can be led\n",
			"# along a planted link, and leaves no journal.\nset -e\n")
	}
	writeStage(w, "Take away what must go, before anything is opened.", f.Closing)
	writeStage(w, "Give what is due.", f.Opening)
}

func writeStage(w *bufio.Writer, title string, commands []string) {
	if len(commands) > 0 {
		fmt.Fprintf(w, "\n# %s\n%s\n", title, strings.Join(commands, "\n"))
	}
}

// findings says what the plan clears, and what it leaves to the administrator.
func (f *Fix) findings() string {
	var b strings.Builder
	if len(f.Clears) > 0 {
		b.WriteString("\nCleared:\n")
	}
	var last string
	for _, g := range f.Clears {
		if line := fmt.Sprintf("  %s  %s%s\n", g.Rule, place(g), extent(g)); line != last {
			b.WriteString(line)
			last = line
		}
	}
	if len(f.Remains) == 0 {
		b.WriteString("\nNo finding remains.\n")
	} else {
		b.WriteString("\nRemaining, and left to you:\n")
	}
	for _, remaining := range blocksOf(f.Remains) {
		fmt.Fprintf(&b, "  %s\n%s", remaining.heading(false), indent(remaining.body(), "    "))
	}
	return b.String() + leftAlone(f.skipped())
}

func leftAlone(skipped []repair.Skip) string {
	const shown = 20
	if len(skipped) == 0 {
		return ""
	}
	text := "\nLeft alone:\n"
	for _, s := range skipped[:min(len(skipped), shown)] {
		text += fmt.Sprintf("  %s: %s\n", inert.Text(s.Path), s.Reason)
	}
	if len(skipped) > shown {
		text += fmt.Sprintf("  and %d more, which --format json lists\n", len(skipped)-shown)
	}
	return text
}

type jsonSkip struct {
	jsonPath
	Reason string `json:"reason"`
}

func skipsOf(skipped []repair.Skip) []jsonSkip {
	out := make([]jsonSkip, len(skipped))
	for i, s := range skipped {
		out[i] = jsonSkip{pathOf(s.Path), s.Reason}
	}
	return out
}

type jsonAttr struct {
	UID     posixmodel.UID `json:"uid"`
	GID     posixmodel.GID `json:"gid"`
	Mode    string         `json:"mode"`
	ACL     string         `json:"acl,omitempty"`
	Default string         `json:"default_acl,omitempty"`
}

func attrOf(a posixmodel.Attr) jsonAttr {
	return jsonAttr{a.UID, a.GID, a.Mode.String(), a.ACL.String(), a.Default.String()}
}

func (f *Fix) writeJSON(w io.Writer) error {
	type change struct {
		jsonPath
		Old jsonAttr `json:"old"`
		New jsonAttr `json:"new"`
	}
	doc := struct {
		Schema     int           `json:"schema"`
		Repository string        `json:"repository"`
		Applied    bool          `json:"applied"`
		Effects    []jsonEffect  `json:"effects"`
		Clears     []jsonFinding `json:"clears"`
		Remains    []jsonFinding `json:"remains"`
		Skipped    []jsonSkip    `json:"skipped"`
		Notes      []string      `json:"notes"`
	}{schema, name(f.Repository), f.Outcome != nil, effectsOf(f.Effects),
		findingsOf(f.Repository, f.Clears), findingsOf(f.Repository, f.Remains), skipsOf(f.skipped()), names(f.Notes)}
	return writeJSONList(w, doc, "changes", f.Each, func(c repair.Change) change {
		return change{pathOf(c.Path), attrOf(c.Old), attrOf(c.New)}
	})
}

// Undo writes the outcome of an undo.
func Undo(w io.Writer, o *repair.Outcome, asJSON bool) error {
	if asJSON {
		return writeJSON(w, struct {
			Schema   int        `json:"schema"`
			Restored int        `json:"restored"`
			Skipped  []jsonSkip `json:"skipped"`
		}{schema, o.Changed, skipsOf(o.Skipped)})
	}
	text := "Restored " + plural(o.Changed, "path", "paths") + ".\n"
	if o.Changed > 0 {
		text += "The old permissions now govern what was committed since, too. cvsaudit check shows who can get at it.\n"
	}
	_, err := io.WriteString(w, text+leftAlone(o.Skipped))
	return err
}
