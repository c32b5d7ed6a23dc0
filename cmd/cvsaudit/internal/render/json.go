package render

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// schema is the version of every JSON document.
const schema = 1

// writeJSON writes a document in which nothing can act on a terminal.
func writeJSON[T any](w io.Writer, document T) error {
	data, err := json.MarshalIndent(document, "", "  ")
	if err != nil {
		return err
	}
	return buffered(w, func(b *bufio.Writer) error {
		writeInert(b, data)
		return b.WriteByte('\n')
	})
}

// longList is a field of a document whose elements are converted and written one at a time.
type longList[J any] struct {
	field    string
	elements visiting[J]
}

// writeJSONList is writeJSON with a long list. It takes the place of the document's empty list of that
// name, or else comes last.
func writeJSONList[T, E, J any](w io.Writer, document T, field string, list visiting[E], convert func(E) J) error {
	return writeJSONLists(w, document, longList[J]{field, func(visit func(J) error) error {
		return list(func(element E) error { return visit(convert(element)) })
	}})
}

// writeJSONLists takes several, in the order of the document's fields.
func writeJSONLists[T, J any](w io.Writer, document T, lists ...longList[J]) error {
	data, err := json.MarshalIndent(document, "", "  ")
	if err != nil {
		return err
	}
	return buffered(w, func(b *bufio.Writer) error {
		rest := bytes.TrimSuffix(data, []byte("\n}"))
		for _, list := range lists {
			opening := fmt.Sprintf(",\n  %q: [", list.field)
			before, after, _ := bytes.Cut(rest, []byte(opening+"]"))
			writeInert(b, slices.Concat(before, []byte(opening)))
			if err := writeElements(b, list.elements); err != nil {
				return err
			}
			rest = after
		}
		writeInert(b, slices.Concat(rest, []byte("\n}\n")))
		return nil
	})
}

// writeElements writes what follows the opening of a list.
func writeElements[J any](b *bufio.Writer, elements visiting[J]) error {
	separator, end := "\n    ", "]"
	err := elements(func(element J) error {
		data, err := json.MarshalIndent(element, "    ", "  ")
		_, writeErr := b.WriteString(separator)
		writeInert(b, data)
		separator, end = ",\n    ", "\n  ]"
		return cmp.Or(err, writeErr)
	})
	if err == nil {
		b.WriteString(end)
	}
	return err
}

// visiting calls a function for each element of a list, until that fails.
type visiting[E any] = func(visit func(E) error) error

func inOrder[E any](list []E) visiting[E] {
	return func(visit func(E) error) (err error) {
		for i := 0; i < len(list) && err == nil; i++ {
			err = visit(list[i])
		}
		return err
	}
}

func writeInert(b *bufio.Writer, data []byte) {
	for _, r := range string(data) {
		if r == '\n' || unicode.IsPrint(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(b, `\u%04x`, unit)
		}
	}
}

// each converts a list. It never returns nil, so that an empty list is [] and not null.
func each[E, J any](list []E, convert func(E) J) []J {
	out := make([]J, len(list))
	for i, element := range list {
		out[i] = convert(element)
	}
	return out
}

// name returns raw bytes for a JSON string: as they are if they are UTF-8, and
// otherwise with \xNN escapes.
func name(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	return inert.Text(s)
}

func names[S ~string](list []S) []string {
	return each(list, func(s S) string { return name(string(s)) })
}

// jsonPath is a path, with its exact bytes beside it if it is not UTF-8.
type jsonPath struct {
	Path   string `json:"path"`
	Base64 string `json:"path_base64,omitempty"`
}

func pathOf(s string) jsonPath {
	if utf8.ValidString(s) {
		return jsonPath{Path: s}
	}
	return jsonPath{name(s), base64.StdEncoding.EncodeToString([]byte(s))}
}

type jsonPeople struct {
	Users  []string `json:"users"`
	Anyone bool     `json:"anyone"`
	Logins []string `json:"logins"`
}

func peopleOf(p report.People) jsonPeople {
	return jsonPeople{names(p.Users), p.Anyone, names(p.Logins)}
}

type jsonFinding struct {
	Rule       report.RuleID   `json:"rule"`
	Severity   report.Severity `json:"severity"`
	Repository string          `json:"repository"`
	jsonPath
	Line  int `json:"line,omitempty"`
	Count int `json:"count"`
	jsonPeople
	Examples  []string  `json:"examples,omitempty"`
	Message   string    `json:"message"`
	Because   string    `json:"because"`
	Remedy    string    `json:"remedy"`
	CVSError  string    `json:"cvs_error,omitempty"`
	Change    string    `json:"change,omitempty"`
	Reason    string    `json:"reason,omitempty"`
	Approver  string    `json:"approved_by,omitempty"`
	IsCommand bool      `json:"is_command"`
	Cause     int       `json:"cause,omitempty"`
	Used      []jsonUse `json:"used,omitempty"`
}

type jsonUse struct {
	User string    `json:"user"`
	Time time.Time `json:"time"`
	Path string    `json:"path"`
}

// account is a finding's message with its cause, for formats whose readers show
// one text.
func account(f report.Finding) string {
	text := f.Message
	for _, part := range [][2]string{{" Changed: ", f.Change}, {" Cause: ", f.Because}, {" CVS says: ", f.CVSError}} {
		if part[1] != "" {
			text += part[0] + part[1] + "."
		}
	}
	if len(f.Used) > 0 {
		text += " Used: " + strings.Join(block{f}.uses(), "; ") + "."
	}
	return text
}

// pasteable returns a remedy that is safe to hand to a shell: advice is a comment.
func pasteable(f report.Finding) string {
	if f.IsCommand {
		return f.Remedy
	}
	return "# " + f.Remedy
}

func findingOf(repository string, f report.Finding) jsonFinding {
	return jsonFinding{
		f.Rule, f.Severity, name(repository), pathOf(f.Path), f.Line, f.Count, peopleOf(f.People), printable(f.Examples),
		account(f), f.Because, pasteable(f), f.CVSError, f.Change, f.Reason, name(f.ApprovedBy), f.IsCommand, f.Cause,
		each(f.Used, func(u report.Use) jsonUse { return jsonUse{name(u.User), u.Time, name(u.Path)} }),
	}
}

func findingsOf(repository string, findings []report.Finding) []jsonFinding {
	return each(findings, func(f report.Finding) jsonFinding { return findingOf(repository, f) })
}

type jsonRepository struct {
	jsonPath
	Entries  int      `json:"entries"`
	Complete bool     `json:"complete"`
	Profile  string   `json:"profile,omitempty"`
	Inferred bool     `json:"inferred"`
	Notes    []string `json:"notes"`
	Error    string   `json:"error,omitempty"`
	Withheld bool     `json:"withheld,omitempty"`
}

type jsonReport struct {
	Schema       int              `json:"schema"`
	Repositories []jsonRepository `json:"repositories"`
	Findings     []jsonFinding    `json:"findings"`
	Waived       []jsonFinding    `json:"waived"`
	TrailHead    string           `json:"trail_head,omitempty"`
}

// maxReportSize bounds a report that comes from outside.
const maxReportSize = 256 << 20

// RebuildReport writes a JSON report again from its known fields alone. Its commands become comments,
// since they are a stranger's.
func RebuildReport(w io.Writer, in io.Reader) error {
	var doc jsonReport
	decoder := json.NewDecoder(io.LimitReader(in, maxReportSize))
	if err := decoder.Decode(&doc); err != nil || doc.Schema != schema || doc.Repositories == nil || decoder.More() {
		return errors.New("it is neither a snapshot nor a report of check in JSON")
	}
	for _, list := range [][]jsonFinding{doc.Findings, doc.Waived} {
		for i, f := range list {
			list[i].Remedy, list[i].IsCommand = "# "+inert.Text(strings.TrimPrefix(f.Remedy, "# ")), false
		}
	}
	return writeJSON(w, doc)
}

func checkJSON(w *bufio.Writer, r *Run) error {
	doc := jsonReport{schema, []jsonRepository{}, []jsonFinding{}, []jsonFinding{}, r.TrailHead}
	for _, res := range r.Results {
		repo := jsonRepository{
			jsonPath: pathOf(res.Repository), Entries: res.Entries, Complete: res.Complete, Profile: res.Profile,
			Inferred: res.Inferred(), Notes: names(res.Notes), Withheld: res.Withheld,
		}
		if res.Err != nil {
			repo.Error = res.Err.Error()
		}
		doc.Repositories = append(doc.Repositories, repo)
	}
	ofAll := func(field string, of func(Result) visiting[report.Finding]) longList[jsonFinding] {
		return longList[jsonFinding]{field, func(visit func(jsonFinding) error) error {
			return inOrder(r.Results)(func(res Result) error {
				return of(res)(func(f report.Finding) error { return visit(findingOf(res.Repository, f)) })
			})
		}}
	}
	return writeJSONLists(w, doc, ofAll("findings", Result.findings), ofAll("waived", Result.waived))
}
