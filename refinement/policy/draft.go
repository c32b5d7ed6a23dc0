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
	var b strings.Builder
	fmt.Fprintf(&b, `# A policy for %s, inferred from its directories and the group table.
# It describes the repository as it is. Correct it to say what you intend.
version = %d

# role-accounts: each role has an account that nobody logs in to.
# shared-groups: people are in Unix groups.
profile = %s

# admin is above every role, and public below every role. "above" orders the rest.
# A written policy expects each role's holders in the groups of all roles below it.
`, inert.Text(repository), version, strconv.Quote(string(p.Profile)))
	for _, name := range p.Order.Roles() {
		if role, ok := p.Roles[name]; ok {
			p.draftRole(&b, name, role)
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
			fmt.Fprintf(&b, "%s = { read = %s, write = %s }\n", quote(string(m.Path)), quote(string(m.Read)), quote(string(m.Write)))
		}
	}
	return b.String()
}

func (p *Policy) draftRole(b *strings.Builder, name rbac.Role, role Role) {
	key := string(name)
	if !bareKey.MatchString(key) {
		key = quote(key)
	}
	fmt.Fprintf(b, "[roles.%s]\n", key)
	if role.Account.Name != "" {
		fmt.Fprintf(b, "account = %s\n", quote(role.Account.Name))
	}
	fmt.Fprintf(b, "group = %s\n", quote(role.Group.Name))
	var above, members []string
	for _, lower := range p.Order.Covers(name) {
		if name != rbac.Admin && lower != rbac.Public {
			above = append(above, quote(string(lower)))
		}
	}
	if above != nil {
		fmt.Fprintf(b, "above = [%s]\n", strings.Join(above, ", "))
	}
	for _, m := range role.Members {
		members = append(members, quote(m.Name))
	}
	if role.Members != nil {
		fmt.Fprintf(b, "members = [%s]\n", strings.Join(members, ", "))
	}
	b.WriteByte('\n')
}
