package render

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"cvsaudit/refinement/review"
	"cvsaudit/scan/inert"
)

// Day is the unit of --unused.
const Day = 24 * time.Hour

// Review writes a review as text, json, csv or html.
func Review(w io.Writer, r *review.Review, format, version string) error {
	switch format {
	case "json":
		return reviewJSON(w, r)
	case "csv":
		return reviewCSV(w, r)
	case "html":
		return buffered(w, func(b *bufio.Writer) error { return reviewHTML(b, r, version) })
	}
	return buffered(w, func(b *bufio.Writer) error { return reviewText(b, r) })
}

func rightsOf(a *review.Access) review.Rights {
	return review.Rights{Read: a.Read.Has, Write: a.Write.Has}
}

// withIntent returns the rights that the policy has this to say of.
func withIntent(a *review.Access, intent review.Intent) []string {
	return rightNames(
		review.Rights{Read: a.Read.Has && a.Read.Intent == intent, Write: a.Write.Has && a.Write.Intent == intent},
	)
}

func intentText(a *review.Access) string {
	if kinds := withIntent(a, review.Unintended); len(kinds) > 0 {
		return "NO: " + strings.Join(kinds, ", ")
	}
	if kinds := withIntent(a, review.Waived); len(kinds) > 0 {
		return "waived: " + strings.Join(kinds, ", ")
	}
	return "yes"
}

// The answers in place of a date.
const (
	never       = "never"
	notRecorded = "not recorded"
)

func lastUse(r review.Right) string {
	switch {
	case !r.Last.IsZero():
		return r.Last.Format(time.DateOnly)
	case !r.Has:
		return ""
	case r.Recorded:
		return never
	}
	return notRecorded
}

func sourceText(s review.Source) string {
	text := map[review.SourceKind]string{
		review.ByGroup: "group ", review.ByACLGroup: "ACL group ", review.ByACLUser: "ACL entry",
		review.ByOwnership: "ownership", review.ByOther: `"other"`, review.ByLogin: "login ",
	}[s.Kind] + inert.Text(s.Name)
	if s.Above == "." {
		return text + " on the top"
	} else if s.Above != "" {
		return text + " on " + inert.Text(s.Above)
	}
	return text
}

func sourcesText(sources []review.Source) string {
	return strings.Join(each(sources, sourceText), ", ")
}

func reviewText(w *bufio.Writer, r *review.Review) error {
	rows := len(r.Access)
	if r.UnusedFor == 0 {
		rows += len(r.Anyone)
	}
	row := func(i int) *review.Access {
		if i < len(r.Access) {
			return &r.Access[i]
		}
		return &r.Anyone[i-len(r.Access)]
	}
	cells := func(i int) []string {
		if i == 0 {
			return []string{"ACCOUNT", "MODULE", "ACCESS", "INTENDED", "LAST WRITE", "LAST READ", "THROUGH"}
		}
		a := row(i - 1)
		access, write, read := strings.Join(rightNames(rightsOf(a)), " "), lastUse(a.Write), lastUse(a.Read)
		if a.User == "" {
			write, read = "", ""
		}
		return []string{
			cmp.Or(inert.Text(a.User), anyAccount), moduleName(a.Module), access, intentText(a),
			cmp.Or(write, "-"), cmp.Or(read, "-"), sourcesText(a.Through),
		}
	}
	if rows > 0 {
		longTable(w, rows+1, cells)
	} else if r.UnusedFor > 0 && !r.WritesRecorded {
		fmt.Fprintln(w, "Which access is unused is not known, since use is not recorded.")
	} else {
		fmt.Fprintln(w, "There is no such access.")
	}
	writeHoldings(w, r)
	fmt.Fprintln(w)
	for _, note := range reviewNotes(r) {
		fmt.Fprintln(w, hanging("note: ", note, 88))
	}
	return nil
}

func reviewNotes(r *review.Review) []string {
	if r.Policy == "" {
		return append(slices.Clone(r.Notes), inferredNote)
	}
	return r.Notes
}

func holdingText(h review.Holding) string {
	name := inert.Text(h.Name)
	if h.Count > 1 {
		name = fmt.Sprintf("%d paths in %s, such as %s", h.Count, name, joinNames(h.Paths[:min(len(h.Paths), 3)]))
	}
	switch h.Kind {
	case review.HoldsGroup:
		return "the group " + name
	case review.HoldsACL:
		return "an ACL entry on " + name
	case review.HoldsPaths:
		return "ownership of " + name
	case review.HoldsLogin:
		return "the login " + name
	}
	return fmt.Sprintf("line %d of the policy %s", h.Line, name)
}

func writeHoldings(w *bufio.Writer, r *review.Review) {
	if r.User == "" {
		return
	}
	if len(r.Holdings) == 0 {
		fmt.Fprintf(w, "\n%s has no group, ACL entry, path, login or line of the policy to remove.\n", inert.Text(r.User))
		return
	}
	fmt.Fprintf(w, "\nWhat %s holds, and how to remove it:\n", inert.Text(r.User))
	for _, h := range r.Holdings {
		label := "fix   "
		if h.Command == "" {
			label = "advice"
		}
		fmt.Fprintf(w, "\n%s\n  %s   %s\n", holdingText(h), label, h.Command+h.Advice)
	}
}

// formula matches where a spreadsheet could start one: in a cell, or after the separator of another locale.
var formula = regexp.MustCompile(`(^|[;,])( *[-=+@＝＋－＠])`)

func reviewCSV(w io.Writer, r *review.Review) error {
	yesNo := map[bool]string{true: "yes", false: "no"}
	cells := func(a *review.Access) []string {
		intended := strings.Replace(intentText(a), "NO", "no", 1)
		return []string{
			inert.Text(a.User), inert.Text(a.Module), yesNo[a.Read.Has], yesNo[a.Write.Has], intended,
			lastUse(a.Write), lastUse(a.Read), sourcesText(a.Through), inert.Text(a.FullName),
		}
	}
	return buffered(w, func(b *bufio.Writer) error {
		for i := range r.Access {
			if strings.ContainsFunc(strings.Join(cells(&r.Access[i]), ""), func(c rune) bool { return c > unicode.MaxASCII }) {
				b.WriteString("\ufeff") // without it Excel takes UTF-8 for a code page
				break
			}
		}
		out := csv.NewWriter(b)
		out.UseCRLF = true
		_ = out.Write( // the last line has any error
			[]string{"user", "module", "read", "write", "intended", "last_write", "last_read", "through", "name"},
		)
		for i := range r.Access {
			_ = out.Write(
				each(cells(&r.Access[i]), func(cell string) string { return formula.ReplaceAllString(cell, "$1'$2") }),
			)
		}
		out.Flush()
		return out.Error()
	})
}
