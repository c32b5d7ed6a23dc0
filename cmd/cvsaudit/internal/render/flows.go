package render

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// Flows writes a table of flows as text, json or, for any other format, Graphviz.
func Flows(w io.Writer, t *refinement.FlowTable, format string) error {
	if format == "json" {
		return flowsJSON(w, t)
	}
	return buffered(w, func(b *bufio.Writer) error {
		if format != "text" {
			flowsDot(b, t)
			return nil
		}
		rows := [][]string{{"FROM", "TO", "CARRIED BY", ""}}
		for _, f := range t.Flows {
			note := ""
			if !f.Untrusted.Empty() {
				note = "DOWN, by " + few(f.Untrusted)
			} else if f.Down {
				note = "down, by trusted accounts only"
			}
			rows = append(rows, []string{classed(f.From, t.Labels[f.From]), classed(f.To, t.Labels[f.To]), few(f.Via), note})
		}
		return table(b, rows)
	})
}

// few names the first accounts of a set.
func few(p report.People) string {
	const shown = 4
	if p.Anyone || len(p.Users) <= shown {
		return people(report.People{Users: p.Users, Anyone: p.Anyone})
	}
	return fmt.Sprintf("%s and %d more", joinNames(p.Users[:shown-1]), len(p.Users)-shown+1)
}

func classed(name, class string) string {
	if class == "" {
		return inert.Text(name)
	}
	return inert.Text(name) + " (" + class + ")"
}

// dotLabel quotes printable lines for Graphviz, which reads entities in them too.
func dotLabel(lines ...string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "\n", `\n`)
	return `"` + escape.Replace(strings.TrimSpace(strings.Join(lines, "\n"))) + `"`
}

func flowsDot(w *bufio.Writer, t *refinement.FlowTable) {
	fmt.Fprintln(w, "digraph flows {\n\tnode [shape=box];")
	for i, m := range t.Modules {
		fmt.Fprintf(w, "\tm%d [label=%s];\n", i, dotLabel(inert.Text(m), t.Labels[m]))
	}
	for _, f := range t.Flows {
		style := ""
		if !f.Untrusted.Empty() {
			style = ", color=red"
		} else if f.Down {
			style = ", style=dashed"
		}
		from, _ := slices.BinarySearch(t.Modules, f.From)
		to, _ := slices.BinarySearch(t.Modules, f.To)
		fmt.Fprintf(w, "\tm%d -> m%d [label=%s%s];\n", from, to, dotLabel(few(f.Via)), style)
	}
	fmt.Fprintln(w, "}")
}

func flowsJSON(w io.Writer, t *refinement.FlowTable) error {
	type module struct {
		jsonPath
		Label string `json:"label,omitempty"`
	}
	type flow struct {
		From string `json:"from"`
		To   string `json:"to"`
		jsonPeople
		Down      bool       `json:"down"`
		Untrusted jsonPeople `json:"untrusted"`
	}
	doc := struct {
		Schema     int      `json:"schema"`
		Repository string   `json:"repository"`
		Complete   bool     `json:"complete"`
		Modules    []module `json:"modules"`
		Flows      []flow   `json:"flows"`
	}{schema, name(t.Repository), t.Complete, nil, []flow{}}
	for _, m := range t.Modules {
		doc.Modules = append(doc.Modules, module{pathOf(m), t.Labels[m]})
	}
	for _, f := range t.Flows {
		doc.Flows = append(doc.Flows, flow{name(f.From), name(f.To), peopleOf(f.Via), f.Down, peopleOf(f.Untrusted)})
	}
	return writeJSON(w, doc)
}

func linkName(l refinement.ChainLink) string { return cmp.Or(l.Name, "any account") }

// Chain writes a chain, in the formats of Flows.
func Chain(w io.Writer, c *refinement.Chain, format string) error {
	if format == "json" {
		return chainJSON(w, c)
	}
	return buffered(w, func(b *bufio.Writer) error {
		if format != "text" {
			chainDot(b, c)
			return nil
		}
		if c.Links == nil {
			fmt.Fprintf(b, "No chain of accounts and modules leads from %s to %s.\n", inert.Text(c.From), inert.Text(c.To))
		}
		for i, l := range c.Links {
			lead := "  who can write "
			if i == 0 {
				lead = ""
			} else if l.Account {
				lead = "  can be read by "
			}
			if l.Trusted {
				l.Class += ", trusted"
			}
			fmt.Fprintln(b, lead+classed(linkName(l), l.Class))
		}
		return nil
	})
}

func chainDot(w *bufio.Writer, c *refinement.Chain) {
	fmt.Fprintln(w, "digraph chain {")
	for i, l := range c.Links {
		shape, verb := "box", "writes"
		if l.Account {
			shape, verb = "ellipse", "read by"
		}
		fmt.Fprintf(w, "\tn%d [shape=%s, label=%s];\n", i, shape, dotLabel(inert.Text(linkName(l)), l.Class))
		if i > 0 {
			fmt.Fprintf(w, "\tn%d -> n%d [label=%q];\n", i-1, i, verb)
		}
	}
	fmt.Fprintln(w, "}")
}

func chainJSON(w io.Writer, c *refinement.Chain) error {
	type link struct {
		Kind    string `json:"kind"`
		Name    string `json:"name"`
		Class   string `json:"class,omitempty"`
		Trusted bool   `json:"trusted,omitempty"`
	}
	doc := struct {
		Schema     int    `json:"schema"`
		Repository string `json:"repository"`
		Complete   bool   `json:"complete"`
		From       string `json:"from"`
		To         string `json:"to"`
		Chain      []link `json:"chain"`
	}{schema, name(c.Repository), c.Complete, name(c.From), name(c.To), []link{}}
	for _, l := range c.Links {
		doc.Chain = append(
			doc.Chain,
			link{map[bool]string{true: "account", false: "module"}[l.Account], name(linkName(l)), l.Class, l.Trusted},
		)
	}
	return writeJSON(w, doc)
}

// flowDiagram draws one box for each class in use, the highest at the top.
func flowDiagram(res Result) *diagram {
	d := &diagram{Arrows: true}
	for row, c := range res.Classes {
		d.Boxes = append(d.Boxes, box{Label: c.Name, Detail: few(report.People{Users: c.Modules}), Row: row})
	}
	index := func(name string) int { return slices.IndexFunc(d.Boxes, func(b box) bool { return b.Label == name }) }
	for _, f := range res.Flows {
		d.Lines = append(d.Lines, line{From: index(f.From), To: index(f.To), Bad: !f.Untrusted.Empty()})
	}
	return d.layOut()
}
