package policy

import (
	"fmt"
	"slices"
	"strings"

	"cvsaudit/scan/inert"
)

func (p *Policy) draftVersion2(repository string) string {
	var b strings.Builder
	fmt.Fprintf(&b, `# A policy for %s, inferred from its directories, ACLs and groups.
# It describes the repository as it is. Correct it to say what you intend.
version = 2
profile = %q
`, inert.Text(repository), p.Profile)
	p.draftServer(&b)

	b.WriteString("\n# admin runs CVSROOT. A role with no group lists its members instead.\n[roles]\n")
	for _, name := range p.Order.Roles() {
		if _, ok := p.Roles[name]; ok {
			// An order read from the groups adds nothing to what those groups give.
			withOrder := !p.Inferred || p.Profile == RoleAccounts
			fmt.Fprintf(&b, "%s = { %s }\n", roleKey(name), strings.Join(p.roleSettings(name, withOrder), ", "))
		}
	}
	b.WriteString(`
# Each grant names a role, group:NAME, user:NAME or everyone (any account), or a list.
# The deepest path wins, and "." is the top with all that no other line covers.
`)
	if slices.ContainsFunc(p.Modules, func(m Module) bool { return m.Grants != nil && m.Grants.MayRead != nil }) {
		b.WriteString("# read and write must work through CVS; may_read is only allowed.\n")
	}
	b.WriteString("[modules]\n")
	for _, m := range p.Modules {
		fmt.Fprintf(&b, "%s = %s\n", quote(m.key()), m.draftGrants())
	}
	return b.String()
}

func (p *Policy) draftServer(b *strings.Builder) {
	var settings []string
	if name := p.Server.Account.Name; name != "" {
		settings = append(settings, "account = "+quote(name))
	}
	if name := p.Server.LockDir.Name; name != "" {
		settings = append(settings, "lock_dir = "+quote(name))
	}
	if p.Server.Backup != nil {
		settings = append(settings, "backup = "+quoteList(namesOf(p.Server.Backup))+" # reads every file")
	}
	if p.Server.ReadOnly {
		settings = append(settings, "read_only = true")
	}
	if settings != nil {
		fmt.Fprintf(b, "\n[server]\n%s\n", strings.Join(settings, "\n"))
	}
}

var literalMarks = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]", "{", "[{]", "}", "[}]", "]", `\]`, `\`, `\\`)

// key returns a module's path, so written that no name is taken for a pattern.
func (m Module) key() string {
	if m.Pattern || !strings.ContainsAny(string(m.Path), patternMarks) {
		return string(m.Path)
	}
	return literalMarks.Replace(string(m.Path))
}

func (m Module) draftGrants() string {
	g := m.Grants
	if g == nil {
		g = &Grants{Write: []Grantee{{Role: m.Write}}, Read: []Grantee{{Role: m.Read}}}
	}
	if g.Write != nil && g.Read == nil && g.MayRead == nil {
		return draftGrantees(g.Write)
	}
	var settings []string
	add := func(key string, grantees []Grantee) {
		if len(grantees) > 0 {
			settings = append(settings, key+" = "+draftGrantees(grantees))
		}
	}
	add("write", g.Write)
	add("read", g.Read)
	add("may_read", g.MayRead)
	if settings == nil {
		return "{} # admin alone"
	}
	return "{ " + strings.Join(settings, ", ") + " }"
}

func draftGrantees(grantees []Grantee) string {
	names := make([]string, len(grantees))
	for i, g := range grantees {
		names[i] = g.String()
	}
	if len(names) == 1 {
		return quote(names[0])
	}
	return quoteList(names)
}
