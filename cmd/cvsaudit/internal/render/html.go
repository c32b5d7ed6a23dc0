package render

import (
	"bufio"
	_ "embed"
	"html/template"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"cvsaudit/rbac"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

//go:embed report.html
var pageSource string

//go:embed style.html
var styleSource string

// html writes one page that needs no script, style sheet or image beside it.
func html(w *bufio.Writer, r *Run) error {
	page, err := template.New("page").Funcs(template.FuncMap{
		"text": inert.Text, "plural": plural, "lower": strings.ToLower,
		"blocks": blocksOf, "long": func(blocks []block) bool { return len(blocks) >= longReport },
		"roleDiagram": roleDiagram, "grid": grid, "flowDiagram": flowDiagram, "few": few, "counts": Result.counts,
		"words": unbroken, "intended": intended,
		"roleNames": func(roles []rbac.Role) string { return strings.Join(names(roles), ", ") },
		"status": func(res Result) string {
			if res.Withheld {
				return r.Status().String()
			}
			return statusOf(res.Findings, res.Complete).String()
		},
	}).Parse(styleSource + pageSource)
	if err != nil {
		return err
	}
	return page.Execute(w, r)
}

// longestName is the most characters that are sure to fit in a column.
const longestName = 48

var breakable = regexp.MustCompile(`\S[-?]\S`)

// unbroken escapes a text, and marks the words that a browser would break at a hyphen.
func unbroken(text string) template.HTML {
	words := strings.Split(text, " ")
	for i, word := range words {
		words[i] = unbrokenWord(word, ",/")
	}
	return template.HTML(strings.Join(words, " "))
}

// unbrokenWord lets a long word, such as an ACL or a path, break after a separator.
func unbrokenWord(word, separators string) string {
	isLong := utf8.RuneCountInString(word) > longestName
	switch {
	case isLong && separators != "":
		parts := strings.SplitAfter(word, separators[:1])
		for i, part := range parts {
			parts[i] = unbrokenWord(part, separators[1:])
		}
		return strings.Join(parts, "<wbr>")
	case isLong:
		return `<span class="long">` + template.HTMLEscapeString(word) + "</span>"
	case breakable.MatchString(word):
		return `<span class="name">` + template.HTMLEscapeString(word) + "</span>"
	}
	return template.HTMLEscapeString(word)
}

// roleDiagram draws the order with each role below all that are above it.
func roleDiagram(roles []report.Role) *diagram {
	d := new(diagram)
	for _, role := range roles {
		detail := plural(len(role.Holders.Users), "account", "accounts")
		if len(role.Holders.Logins) > 0 {
			detail += ", " + plural(len(role.Holders.Logins), "login", "logins")
		}
		d.Boxes = append(d.Boxes, box{Label: string(role.Name), Detail: detail})
	}
	for i, role := range roles { // they come highest first
		for _, lower := range role.Above {
			j := slices.IndexFunc(roles, func(r report.Role) bool { return r.Name == lower })
			d.Boxes[j].Row = max(d.Boxes[j].Row, d.Boxes[i].Row+1)
			d.Lines = append(d.Lines, line{From: i, To: j})
		}
	}
	return d.layOut()
}

type accessGrid struct {
	Roles []rbac.Role
	Rows  []gridRow
}

type gridRow struct {
	Path, Intended string
	Cells          [][]mark
}

// mark is one kind of access in one cell.
type mark struct {
	Standing report.Standing
	Text     string
}

// The largest grid that fits a printed page.
const (
	gridRows       = 24
	gridCharacters = 120
)

// grid returns nil where one column for each role would not fit a page, or would
// leave out the grantees that are no roles.
func grid(res Result) *accessGrid {
	g := new(accessGrid)
	for _, role := range res.Roles {
		g.Roles = append(g.Roles, role.Name)
	}
	g.Roles = append(g.Roles, rbac.Everyone)
	var longestPath, longestIntent, columns int
	for _, role := range g.Roles {
		columns += max(len(role), len("read write")) + 2
	}
	for _, m := range res.Modules {
		isRole := func(a report.Access) bool { return a.Required == rbac.Admin || slices.Contains(g.Roles, a.Required) }
		if !isRole(m.Read) || !isRole(m.Write) {
			return nil
		}
		row := gridRow{Path: inert.Text(m.Path), Intended: intended(m, m.Write, true)}
		if read := intended(m, m.Read, false); read != row.Intended {
			row.Intended = "read: " + read + ", write: " + row.Intended
		}
		for _, role := range g.Roles {
			var marks []mark
			for i, a := range []report.Access{m.Read, m.Write} {
				if s := a.ByRole[role]; s != report.Denied {
					marks = append(marks, mark{s, []string{"read", "write"}[i]})
				}
			}
			row.Cells = append(row.Cells, marks)
		}
		g.Rows = append(g.Rows, row)
		longestPath = max(longestPath, min(len(row.Path), longestName/2))
		longestIntent = max(longestIntent, len(row.Intended))
	}
	if len(g.Rows) > gridRows || longestPath+longestIntent+columns > gridCharacters {
		return nil
	}
	return g
}
