package render

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"cvsaudit/refinement/report"
	"cvsaudit/refinement/review"
	"cvsaudit/scan/inert"
)

// Diff is the result of diff or of preview.
type Diff struct {
	*review.Diff
	Repository string
	IsPreview  bool
}

// Write writes it as text or as JSON.
func (d *Diff) Write(w io.Writer, asJSON bool) error {
	if asJSON {
		return d.writeJSON(w)
	}
	return buffered(w, func(b *bufio.Writer) error {
		d.writeChanges(b)
		for i, findings := range [][]report.Finding{d.Appear, d.Clear} {
			if len(findings) > 0 {
				fmt.Fprintf(b, "Findings that would %s:\n", []string{"appear", "clear"}[i])
				for _, f := range findings {
					fmt.Fprintf(b, "  %s  %s  %s%s\n    %s\n", f.Severity, f.Rule, place(f), extent(f), f.Message)
				}
				fmt.Fprintln(b)
			}
		}
		for _, note := range d.Notes {
			fmt.Fprintln(b, "note:", note)
		}
		fmt.Fprintln(b, d.summary())
		return nil
	})
}

func rightNames(r review.Rights) []string {
	all := []string{}
	if r.Read {
		all = append(all, "read")
	}
	if r.Write {
		all = append(all, "write")
	}
	return all
}

// changeGroup is the same change, for the same reason, to some people in some modules.
type changeGroup struct {
	review.Change
	who, modules []string
}

// groupChanges joins first the people of one module, and then the modules of the same people.
func groupChanges(changes iter.Seq[review.Change]) (groups []*changeGroup) {
	var byModule []*changeGroup
	index := map[review.Change]*changeGroup{}
	for c := range changes {
		who := cmp.Or(inert.Text(c.User), anyAccount)
		if c.Account != "" {
			who = "the login " + who
		}
		c.User, c.Account = "", ""
		if index[c] == nil {
			index[c] = &changeGroup{Change: c}
			byModule = append(byModule, index[c])
		}
		index[c].who = append(index[c].who, who)
	}
	clear(index)
	for _, g := range byModule {
		key := g.Change
		key.Module, key.User = "", strings.Join(g.who, "\n")
		if index[key] == nil {
			index[key], groups = g, append(groups, g)
		}
		index[key].modules = append(index[key].modules, moduleName(g.Module))
	}
	return groups
}

func (d *Diff) allChanges(yield func(review.Change) bool) {
	for _, list := range [][]review.Change{d.Anyone, d.Changes} {
		for _, c := range list {
			if !yield(c) {
				return
			}
		}
	}
}

func (d *Diff) writeChanges(w *bufio.Writer) {
	const width = 88
	groups := groupChanges(d.allChanges)
	rank := func(g *changeGroup) int { return -4*len(rightNames(g.Unintended)) - len(rightNames(g.Gained)) }
	slices.SortStableFunc(groups, func(a, b *changeGroup) int { return rank(a) - rank(b) })
	for _, g := range groups {
		var verbs []string
		for i, rights := range []review.Rights{g.Gained, g.Lost} {
			if kinds := rightNames(rights); len(kinds) > 0 {
				verbs = append(verbs, []string{"+", "-"}[i]+strings.Join(kinds, " "+[]string{"+", "-"}[i]))
			}
		}
		fmt.Fprintln(w, hanging(strings.Join(verbs, " ")+"  ", strings.Join(g.modules, ", "), width))
		fmt.Fprintln(w, hanging("  who      ", strings.Join(g.who, ", "), width))
		fmt.Fprintln(w, "  because  "+g.Because)
		if kinds := rightNames(g.Unintended); len(kinds) > 0 {
			fmt.Fprintln(w, "  policy   NOT INTENDED: "+strings.Join(kinds, ", "))
		}
		fmt.Fprintln(w)
	}
}

// hanging wraps a text beside its label.
func hanging(label, text string, width int) string {
	return label + strings.ReplaceAll(wrap(text, width-len(label)), "\n", "\n"+strings.Repeat(" ", len(label)))
}

func (d *Diff) summary() string {
	people, modules := map[string]bool{}, map[string]bool{}
	for _, c := range d.Changes {
		people[c.User] = true
	}
	for c := range d.allChanges {
		modules[c.Module] = true
	}
	verb, end := "changed", "."
	if d.IsPreview {
		verb, end = "would change", ". Nothing was run."
	}
	if len(modules) == 0 {
		return "Nobody's access to a module " + verb + end
	}
	return fmt.Sprintf("Access to %s %s, for %s%s",
		plural(len(modules), "module", "modules"), verb, plural(len(people), "account or login", "accounts or logins"), end)
}

type jsonChange struct {
	User       string   `json:"user,omitempty"`
	Module     string   `json:"module"`
	Gained     []string `json:"gained"`
	Lost       []string `json:"lost"`
	Account    string   `json:"login_of,omitempty"`
	Unintended []string `json:"unintended,omitempty"`
	Because    string   `json:"because"`
}

func changeOf(c review.Change) jsonChange {
	return jsonChange{
		name(c.User), name(c.Module), rightNames(c.Gained), rightNames(c.Lost), name(c.Account), rightNames(c.Unintended),
		c.Because,
	}
}

func (d *Diff) writeJSON(w io.Writer) error {
	type findings struct {
		Appear []jsonFinding `json:"appear"`
		Clear  []jsonFinding `json:"clear"`
	}
	doc := struct {
		Schema     int          `json:"schema"`
		Repository string       `json:"repository"`
		Complete   bool         `json:"complete"`
		Notes      []string     `json:"notes"`
		Anyone     []jsonChange `json:"anyone"`
		*findings
	}{schema, name(d.Repository), d.Complete, names(d.Notes), each(d.Anyone, changeOf), nil}
	if d.IsPreview {
		doc.findings = &findings{findingsOf(d.Repository, d.Appear), findingsOf(d.Repository, d.Clear)}
		for _, list := range [][]jsonFinding{doc.Appear, doc.Clear} {
			for i := range list {
				list[i].Remedy = "" // none was worked out
			}
		}
	}
	return writeJSONList(w, doc, "changes", inOrder(d.Changes), changeOf)
}
