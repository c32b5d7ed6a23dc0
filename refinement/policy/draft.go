package policy

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"cvsaudit/rbac"
	"cvsaudit/scan/inert"
)

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// quote writes any bytes as a TOML string that Parse reads back.
func quote(s string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(inert.Text(s)) + `"`
}

// Draft returns the profile, roles and modules as a commented file for a person
// to review.
func (p *Policy) Draft(repository string) string {
	if p.Version >= 2 {
		return p.draftVersion2(repository)
	}
	var b strings.Builder
	fmt.Fprintf(&b, `# A policy for %s, inferred from its directories and the group table.
# It describes the repository as it is. Correct it to say what you intend.
version = 1

# role-accounts: each role has an account that nobody logs in to.
# shared-groups: people are in Unix groups.
profile = %s

# admin is above every role, and public below every role. "above" orders the rest.
# A written policy expects each role's holders in the groups of all roles below it.
`, inert.Text(repository), strconv.Quote(string(p.Profile)))
	for _, name := range p.Order.Roles() {
		if _, ok := p.Roles[name]; ok {
			fmt.Fprintf(&b, "[roles.%s]\n%s\n\n", roleKey(name), strings.Join(p.roleSettings(name, true), "\n"))
		}
	}
	b.WriteString(`# The lowest role that may read and write each path. The longest match wins, and
# a path that nothing covers is admin's. "everyone" is any account on the host.
[modules]
`)
	for _, m := range p.Modules {
		if m.Read == m.Write {
			fmt.Fprintf(&b, "%s = %s\n", quote(string(m.Path)), quote(string(m.Read)))
		} else {
			fmt.Fprintf(
				&b, "%s = { read = %s, write = %s }\n", quote(string(m.Path)), quote(string(m.Read)), quote(string(m.Write)),
			)
		}
	}
	return b.String()
}

func roleKey(name rbac.Role) string {
	if bareKey.MatchString(string(name)) {
		return string(name)
	}
	return quote(string(name))
}

// roleSettings returns the lines of a role's table.
func (p *Policy) roleSettings(name rbac.Role, withOrder bool) (settings []string) {
	role := p.Roles[name]
	if role.Account.Name != "" {
		settings = append(settings, "account = "+quote(role.Account.Name))
	}
	if role.Group.Name != "" {
		settings = append(settings, "group = "+quote(role.Group.Name))
	}
	var above []string
	for _, lower := range p.Order.Covers(name) {
		if withOrder && name != rbac.Admin && lower != rbac.Public {
			above = append(above, string(lower))
		}
	}
	if above != nil {
		settings = append(settings, "above = "+quoteList(above))
	}
	if role.Members != nil {
		settings = append(settings, "members = "+quoteList(namesOf(role.Members)))
	}
	return settings
}

func quoteList(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote(name)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}
