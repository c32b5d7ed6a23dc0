package render

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"cvsaudit/cmd/cvsaudit/internal/trail"
	"cvsaudit/scan/inert"
)

// Trail is the records of a trail up to where it does not hold.
type Trail struct {
	Records []*trail.Record
	Err     error
}

// Write writes it as text or as JSON.
func (t *Trail) Write(w io.Writer, asJSON bool) error {
	head := ""
	if len(t.Records) > 0 {
		head = t.Records[len(t.Records)-1].Digest
	}
	if asJSON {
		doc := struct {
			Schema int    `json:"schema"`
			Holds  bool   `json:"holds"`
			Head   string `json:"head"`
			Line   int    `json:"broken_line,omitempty"`
		}{schema, t.Err == nil, head, 0}
		if broken, ok := errors.AsType[*trail.Break](t.Err); ok {
			doc.Line = broken.Line
		}
		return writeJSONList(w, doc, "records", inOrder(t.Records), func(r *trail.Record) *trail.Record { return r })
	}
	return buffered(w, func(b *bufio.Writer) error {
		for _, r := range t.Records {
			writeRecord(b, r)
		}
		if t.Err == nil {
			fmt.Fprintf(
				b,
				"The trail holds, with %s. Its head is %s\n",
				plural(len(t.Records), "record", "records"),
				cmp.Or(head, "empty"),
			)
		}
		return nil
	})
}

func writeRecord(w *bufio.Writer, r *trail.Record) {
	// A record's texts were made safe when it was written, but whoever can write the file can make one.
	safe := func(text string) string { return strings.ReplaceAll(inert.Text(text), `\\`, `\`) }
	if r.Torn != "" {
		fmt.Fprintln(w, "(a line that was cut short)")
	}
	who := r.User
	if r.SudoUser != "" {
		who = r.SudoUser + " as " + who
	}
	fmt.Fprintf(
		w,
		"%d  %s  %s\n",
		r.Number,
		r.Time.Format(time.RFC3339),
		safe(who+"  "+r.Outcome+"  "+strings.Join(r.Command, " ")),
	)
	for _, input := range r.Inputs {
		fmt.Fprintf(w, "     read %.12s %s\n", safe(input.SHA256), safe(input.File))
	}
	if r.Error != "" {
		fmt.Fprintln(w, "     error", safe(r.Error))
	}
}
