package withhold

import (
	"bufio"
	"encoding/json"
	"html"
	"io"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/inert"
)

// bounded puts a slash in place of every run of what cannot be inside a word, and at both ends, so
// that a name is found only as a whole.
func bounded(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool {
		return r < utf8.RuneSelf && !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
	})
	return "/" + strings.Join(words, "/") + "/"
}

// spellings returns a name as each output writes it.
func spellings(name string) []string {
	shown := inert.Text(name)
	inJSON, _ := json.Marshal(name) // any string can be
	all := []string{
		name, shown, inert.Word(name), inert.Shell(name), strconv.Quote(name), string(inJSON), html.EscapeString(shown),
		(&url.URL{Path: name}).EscapedPath(),
	}
	for i, spelling := range all {
		all[i] = bounded(spelling)
	}
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

// namesOf returns what gives a label's path away: all of it, or its last name as a link may have it. They
// come from the policy alone, so that nothing inside the module decides what is withheld.
func namesOf(l policy.Label) []string {
	if bounded(string(l.Path)) == "//" { // the top, or a name that is all punctuation
		return []string{"/"}
	}
	return append(spellings(string(l.Path)), spellings(path.Base(string(l.Path)))...)
}

// ClassOf returns the join of the labels whose paths a text names.
func ClassOf(in io.Reader, p *policy.Policy) (class blp.Class, err error) {
	const longestLine = 64 << 20
	names := make([][]string, len(p.Labels))
	for i, l := range p.Labels {
		names[i] = namesOf(l)
	}
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, longestLine)
	for lines.Scan() {
		line := bounded(strings.ReplaceAll(lines.Text(), "<wbr>", ""))
		for i, l := range p.Labels {
			isNamed := func(name string) bool { return strings.Contains(line, name) }
			if !class.Dominates(l.Class) && slices.ContainsFunc(names[i], isNamed) {
				class = class.Join(l.Class)
			}
		}
	}
	return class, lines.Err()
}
