package render

import (
	"fmt"
	"slices"
	"strings"

	"cvsaudit/refinement/repair"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// mostNames is the most accounts that one line of a plan's text names.
const mostNames = 200

// access says who gains and who loses what. Modules that change alike for the same
// accounts share a line.
func (f *Fix) access() string {
	if f.Len() == 0 {
		return ""
	}
	if len(f.Effects) == 0 {
		return "\nNo account gains or loses access.\n"
	}
	type change struct{ verb, who string }
	var order []change
	modules := map[change][]string{}
	for i := 0; i < len(f.Effects); i++ {
		e := f.Effects[i]
		c := change{"lose " + e.Access, everyName(e.People)}
		if e.Gained {
			c.verb = "gain " + e.Access
		}
		// Reading and writing mostly go together.
		if i+1 < len(f.Effects) && sameButForAccess(e, f.Effects[i+1]) {
			i++
			c.verb += " and " + f.Effects[i].Access
		}
		if modules[c] == nil {
			order = append(order, c)
		}
		modules[c] = append(modules[c], moduleName(e.Module))
	}
	text := "\nWho gains and who loses, in all or part of a module:\n"
	for _, c := range order {
		text += indent(wrap(c.verb+" on "+strings.Join(modules[c], ", ")+":", 74)+"\n", "  ")
		text += indent(wrap(c.who, 70)+"\n", "      ")
	}
	for _, note := range f.Notes {
		text += "\n" + wrap(note, 76) + "\n"
	}
	return text
}

func sameButForAccess(a, b repair.Effect) bool {
	return a.Module == b.Module && a.Gained == b.Gained && a.Anyone == b.Anyone && slices.Equal(a.Users, b.Users)
}

func moduleName(module string) string {
	if module == "." {
		return "the top"
	}
	return inert.Text(module)
}

// everyName names the accounts themselves, even where they are all there are.
func everyName(p report.People) string {
	names := printable(p.Users[:min(len(p.Users), mostNames)])
	if more := len(p.Users) - mostNames; more > 0 {
		names = append(names, fmt.Sprintf("%d more that --format json lists", more))
	}
	if p.Anyone {
		names = append(names, "any account in no group")
	}
	text := strings.Join(names, ", ")
	if len(p.Logins) > 0 && len(p.Logins) <= mostNames {
		text += " (by pserver: " + joinNames(p.Logins) + ")"
	}
	return text
}

type jsonEffect struct {
	Module string `json:"module"`
	Access string `json:"access"`
	Gained bool   `json:"gained"`
	jsonPeople
}

func effectsOf(effects []repair.Effect) []jsonEffect {
	out := make([]jsonEffect, len(effects))
	for i, e := range effects {
		out[i] = jsonEffect{name(e.Module), e.Access, e.Gained, peopleOf(e.People)}
	}
	return out
}
