package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cvsaudit/rbac"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// Who writes a census.
func Who(w io.Writer, c *refinement.Census, asJSON bool) error {
	if asJSON {
		return whoJSON(w, c)
	}
	return buffered(w, func(b *bufio.Writer) error {
		rows := [][]string{{"PATH", "ACCESS", "INTENDED", "WHO CAN"}}
		for _, m := range c.Modules {
			rows = append(rows, []string{inert.Text(m.Path), "read", intended(m, m.Read, false), whoCan(m.Read)},
				[]string{"", "write", intended(m, m.Write, true), whoCan(m.Write)})
		}
		if err := table(b, rows); err != nil {
			return err
		}
		if len(c.Logins) > 0 {
			rows = [][]string{{"LOGIN", "ACCOUNT", "ROLE", "OVER PSERVER"}}
			for _, l := range c.Logins {
				rows = append(rows, []string{inert.Text(l.Name), inert.Text(l.Account), roleList(l.Roles), loginState(l)})
			}
			fmt.Fprintln(b)
			if err := table(b, rows); err != nil {
				return err
			}
		}
		for _, note := range censusNotes(c) {
			fmt.Fprintf(b, "\n%s\n", wrap(note, 78))
		}
		return nil
	})
}

func censusNotes(c *refinement.Census) []string {
	notes := c.Notes
	if c.SystemAuth {
		notes = append(
			notes,
			"SystemAuth is on: if a pserver runs, any account that is not a login in CVSROOT/passwd can use its system password.",
		)
	}
	if c.Inferred {
		notes = append(notes, inferredNote)
	}
	return notes
}

const inferredNote = "The policy was inferred; cvsaudit init prints it."

func intended(m report.Module, a report.Access, writing bool) string {
	if m.Path == "CVSROOT" && !writing {
		return "any role"
	}
	return inert.Text(string(a.Required))
}

func people(p report.People) string {
	text := joinNames(p.Users)
	switch {
	case p.Anyone:
		text = "any account"
	case text == "":
		text = "only root"
	}
	if len(p.Logins) > 0 {
		noun := strings.TrimLeft(plural(len(p.Logins), "login", "logins"), "0123456789 ")
		text += " (" + noun + " " + joinNames(p.Logins) + ")"
	}
	return text
}

func whoCan(a report.Access) string {
	const width = 64
	text := wrap(people(a.Can), width)
	if !a.Excess.Empty() {
		text += "\n" + wrap("NOT INTENDED: "+people(a.Excess), width)
	}
	if !a.Missing.Empty() {
		text += "\n" + wrap("CVS FAILS FOR: "+people(a.Missing), width)
	}
	return text
}

func roleList(roles []rbac.Role) string {
	if len(roles) == 0 {
		return "no role"
	}
	return strings.Join(names(roles), ", ")
}

func loginState(l refinement.Login) string {
	state := "may commit"
	switch {
	case !l.Works:
		return "cannot log in"
	case l.ReadOnly:
		state = "read-only"
	}
	if l.Anonymous {
		state += ", no password"
	}
	return state
}

type jsonLogin struct {
	Name      string   `json:"name"`
	Account   string   `json:"account"`
	Roles     []string `json:"roles"`
	Works     bool     `json:"works"`
	ReadOnly  bool     `json:"read_only"`
	Anonymous bool     `json:"anonymous"`
}

func loginOf(l refinement.Login) jsonLogin {
	return jsonLogin{name(l.Name), name(l.Account), names(l.Roles), l.Works, l.ReadOnly, l.Anonymous}
}

func whoJSON(w io.Writer, c *refinement.Census) error {
	type side struct {
		Required rbac.Role `json:"required"`
		jsonPeople
		Excess  jsonPeople `json:"excess"`
		Missing jsonPeople `json:"missing"`
	}
	type module struct {
		jsonPath
		Read  side `json:"read"`
		Write side `json:"write"`
	}
	sideOf := func(a report.Access) side {
		return side{a.Required, peopleOf(a.Can), peopleOf(a.Excess), peopleOf(a.Missing)}
	}
	doc := struct {
		Schema     int         `json:"schema"`
		Repository string      `json:"repository"`
		Inferred   bool        `json:"inferred"`
		Complete   bool        `json:"complete"`
		SystemAuth bool        `json:"system_auth"`
		Modules    []module    `json:"modules"`
		Logins     []jsonLogin `json:"logins"`
		Notes      []string    `json:"notes"`
	}{schema, name(c.Repository), c.Inferred, c.Complete, c.SystemAuth, []module{}, []jsonLogin{}, names(c.Notes)}
	for _, m := range c.Modules {
		doc.Modules = append(doc.Modules, module{pathOf(m.Path), sideOf(m.Read), sideOf(m.Write)})
	}
	for _, l := range c.Logins {
		doc.Logins = append(doc.Logins, loginOf(l))
	}
	return writeJSON(w, doc)
}
