package render

import (
	"bufio"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"iter"
	"slices"
	"strings"
	"time"

	"cvsaudit/refinement/review"
	"cvsaudit/scan/inert"
)

//go:embed review.html
var reviewSource string

const (
	// usualUnused is what the page calls unused when no time is asked for.
	usualUnused = 365 * Day
	// gridColumns is the most modules that fit across a printed page.
	gridColumns = 40
	// shortList is the most lines that a list shows before it folds.
	shortList = 6
)

type reviewPage struct {
	*review.Review
	Version    string
	UnusedDays int
	// Unintended and Unused are the lists at the top.
	Unintended, Unused           []reviewLine
	Accounts, UnintendedAccounts int
	Grids                        []reviewGrid
	Logins                       []loginLine
}

// reviewLine is some people with the same access to the same modules.
type reviewLine struct{ Who, Modules, Access, Detail string }

type loginLine struct {
	Name, Account string
	ReadOnly      bool
	Last          time.Time
}

type reviewGrid struct {
	Modules []string
	// Rows yields each account's row, so that no grid is held whole.
	Rows iter.Seq[template.HTML]
}

func reviewHTML(w *bufio.Writer, r *review.Review, version string) error {
	page, err := template.New("page").Funcs(template.FuncMap{
		"text": inert.Text, "plural": plural, "words": unbroken, "notes": reviewNotes, "holding": holdingText,
		"head": func(lines []reviewLine) []reviewLine { return lines[:min(len(lines), shortList)] },
		"tail": func(lines []reviewLine) []reviewLine { return lines[min(len(lines), shortList):] },
	}).Parse(styleSource + reviewSource)
	if err != nil {
		return err
	}
	unusedFor := cmp.Or(r.UnusedFor, usualUnused)
	p := &reviewPage{Review: r, Version: version, UnusedDays: int(unusedFor / Day)}
	accounts := byAccount(r.Access)
	p.Accounts = len(accounts)
	p.findUnintended(accounts)
	for _, rows := range accounts {
		p.addUnused(rows, r.Time.Add(-unusedFor))
		p.addLogins(rows)
	}
	slices.SortStableFunc(p.Unused, func(a, b reviewLine) int { return cmp.Compare(lastKey(a.Detail), lastKey(b.Detail)) })
	for modules := range slices.Chunk(r.Modules, gridColumns) {
		p.Grids = append(p.Grids, reviewGrid{each(modules, moduleName), p.gridRows(accounts, modules)})
	}
	return page.Execute(w, p)
}

// lastKey sorts "never" before every date.
func lastKey(last string) string { return strings.TrimPrefix(last, never) }

// byAccount splits sorted rows.
func byAccount(rows []review.Access) (accounts [][]review.Access) {
	for start, i := 0, 1; i <= len(rows); i++ {
		if i == len(rows) || rows[i].Person != rows[start].Person {
			accounts, start = append(accounts, rows[start:i]), i
		}
	}
	return accounts
}

func personText(p *review.Person) string {
	if p.FullName == "" {
		return inert.Text(p.User)
	}
	return inert.Text(p.FullName + " (" + p.User + ")")
}

// namesPerLine is the most people that one line names. The grid has them all.
const namesPerLine = 80

// excess is one source of one kind of unintended access.
type excess struct {
	kind, source string
	who, modules []string
}

// findUnintended has a line for each source, with all whom it gives too much and where.
func (p *reviewPage) findUnintended(accounts [][]review.Access) {
	var all []*excess
	index := map[[2]string]*excess{}
	for _, rows := range append([][]review.Access{p.Anyone}, accounts...) {
		isAtFault := false
		for i := range rows {
			a := &rows[i]
			for _, kind := range withIntent(a, review.Unintended) {
				key := [2]string{kind, firstSource(a, kind == "write")}
				if index[key] == nil {
					index[key] = &excess{kind: kind, source: key[1]}
					all = append(all, index[key])
				}
				index[key].add(cmp.Or(personText(a.Person), anyAccount), a.Module)
				isAtFault = a.User != ""
			}
		}
		if isAtFault {
			p.UnintendedAccounts++
		}
	}
	slices.SortStableFunc(all, func(a, b *excess) int { return cmp.Or(cmp.Compare(b.kind, a.kind), len(b.who)-len(a.who)) })
	for _, e := range all {
		who := strings.Join(e.who[:min(len(e.who), namesPerLine)], ", ")
		if e.who[0] == anyAccount {
			who = anyAccount
		} else if len(e.who) > namesPerLine {
			who += fmt.Sprintf(" and %d more, marked in the grid", len(e.who)-namesPerLine)
		}
		p.Unintended = append(
			p.Unintended,
			reviewLine{who, strings.Join(each(e.modules, moduleName), ", "), e.kind, e.source},
		)
	}
}

const anyAccount = "any account"

func (e *excess) add(who, module string) {
	if len(e.who) == 0 || e.who[len(e.who)-1] != who {
		e.who = append(e.who, who)
	}
	if i, present := slices.BinarySearch(e.modules, module); !present {
		e.modules = slices.Insert(e.modules, i, module)
	}
}

// firstSource prefers what is on the module itself.
func firstSource(a *review.Access, write bool) string {
	for _, isAbove := range []bool{false, true} {
		for _, s := range a.Through {
			if (s.Write || !write) && (s.Above != "") == isAbove {
				return sourceText(s)
			}
		}
	}
	return ""
}

// addUnused lists the intended access that an account has not used. The rest is on the other list.
func (p *reviewPage) addUnused(rows []review.Access, since time.Time) {
	var modules [2][]string
	var last time.Time
	for i := range rows {
		a := &rows[i]
		if a.Last().After(last) {
			last = a.Last()
		}
		writes := a.Write.Has && a.Write.Intent != review.Unintended
		reads := a.Read.Has && a.Read.Intent != review.Unintended
		if a.UnusedSince(since) && writes {
			modules[0] = append(modules[0], moduleName(a.Module))
		} else if a.UnusedSince(since) && reads && a.Read.Recorded {
			modules[1] = append(modules[1], moduleName(a.Module))
		}
	}
	if modules[0] != nil || modules[1] != nil {
		p.Unused = append(p.Unused, reviewLine{
			personText(rows[0].Person), strings.Join(modules[0], ", "), strings.Join(modules[1], ", "),
			lastUse(review.Right{Has: true, Recorded: true, Last: last}),
		})
	}
}

func (p *reviewPage) addLogins(rows []review.Access) {
	for i, l := range rows[0].Logins {
		line := loginLine{Name: l.Name, Account: rows[0].User, ReadOnly: l.ReadOnly}
		for _, a := range rows {
			line.Last = slices.MaxFunc([]time.Time{line.Last, a.Logins[i].LastRead, a.Logins[i].LastWrite}, time.Time.Compare)
		}
		p.Logins = append(p.Logins, line)
	}
}

func (p *reviewPage) gridRows(accounts [][]review.Access, modules []string) iter.Seq[template.HTML] {
	return func(yield func(template.HTML) bool) {
		for _, rows := range accounts {
			var b strings.Builder
			next := 0
			for i := range rows {
				if column, isShown := slices.BinarySearch(modules, rows[i].Module); isShown {
					b.WriteString(strings.Repeat("<td>", column-next) + p.cell(&rows[i]))
					next = column + 1
				}
			}
			head := `<tr><th scope="row">` + string(unbroken(personText(rows[0].Person))) + "</th>"
			if next > 0 && !yield(template.HTML(head+b.String()+strings.Repeat("<td>", len(modules)-next)+"\n")) {
				return
			}
		}
	}
}

// shade is the class of a cell, by the age of its last use.
func (p *reviewPage) shade(a *review.Access) string {
	switch age := p.Time.Sub(a.Last()); {
	case a.Last().IsZero() && a.UnusedSince(p.Time):
		return "never"
	case a.Last().IsZero():
		return "unrecorded"
	case age <= 90*Day:
		return "quarter"
	case age <= 365*Day:
		return "year"
	}
	return "older"
}

func (p *reviewPage) cell(a *review.Access) string {
	class, letter, title := p.shade(a), "R", ""
	if a.Write.Has {
		letter = "W"
	}
	if len(withIntent(a, review.Unintended)) > 0 {
		class += " bad"
	}
	if !a.Last().IsZero() {
		title = ` title="` + a.Last().Format(time.DateOnly) + `"`
	}
	return `<td class="` + class + `"` + title + ">" + letter
}
