package render

import (
	"bufio"
	_ "embed"
	"html/template"
	"slices"
	"strings"

	"cvsaudit/rbac"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

//go:embed report.html
var pageSource string

// html writes one page that needs no script, style sheet or image beside it.
func html(w *bufio.Writer, r *Run) error {
	page, err := template.New("page").Funcs(template.FuncMap{
		"text": inert.Text, "plural": plural, "lower": strings.ToLower,
		"blocks": blocksOf, "long": func(blocks []block) bool { return len(blocks) >= longReport },
		"roleDiagram": roleDiagram, "grid": grid, "flowDiagram": flowDiagram, "few": few, "counts": Result.counts,
		"status": func(res Result) string { return statusOf(res.Findings, res.Complete).String() },
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	return page.Execute(w, r)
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

func grid(res Result) accessGrid {
	var g accessGrid
	for _, role := range res.Roles {
		g.Roles = append(g.Roles, role.Name)
	}
	g.Roles = append(g.Roles, rbac.Everyone)
	for _, m := range res.Modules {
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
	}
	return g
}
