package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"cvsaudit/rbac"
)

// Grantee is a role, a Unix group or an account. One of its fields is set.
type Grantee struct {
	Role        rbac.Role
	Group, User Ref
}

const (
	groupPrefix = "group:"
	userPrefix  = "user:"
)

// String returns the grantee as a policy spells it.
func (g Grantee) String() string {
	switch {
	case g.Group.Name != "":
		return groupPrefix + g.Group.Name
	case g.User.Name != "":
		return userPrefix + g.User.Name
	}
	return string(g.Role)
}

// Grants say who may use a module of a version 2 policy. Whoever may write may
// read too.
type Grants struct {
	Write, Read []Grantee
	// MayRead are allowed to read, but nothing is promised to them.
	MayRead []Grantee
}

// Requirement names the lists as roles. In the paper's terms a list is an unnamed
// role just below its members.
func (g *Grants) Requirement(order rbac.Order) rbac.Requirement {
	return rbac.Requirement{
		Read:  listRole(order, slices.Concat(g.Write, g.Read, g.MayRead)),
		Write: listRole(order, g.Write),
	}
}

// listRole joins the names of the lowest of the grantees.
func listRole(order rbac.Order, grantees []Grantee) rbac.Role {
	var names []string
	for _, g := range grantees {
		implied := slices.ContainsFunc(grantees, func(low Grantee) bool {
			return low.Role != g.Role && (order.Leq(low.Role, g.Role) || g.Role == rbac.Admin)
		})
		if name := g.String(); !implied && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if names == nil {
		return rbac.Admin
	}
	return rbac.Role(strings.Join(names, ", "))
}

// parseGrants reads a module's value: grantees, or a table of them.
func (p *parser) parseGrants(v *value) *Grants {
	if v.kind != unstable.Table {
		return &Grants{Write: p.grantees(v)}
	}
	p.onlyInModule(v, "read", "write", "may_read")
	return &Grants{
		Write:   p.grantees(v.child("write")),
		Read:    p.grantees(v.child("read")),
		MayRead: p.grantees(v.child("may_read")),
	}
}

// grantees reads one grantee, or a list of them.
func (p *parser) grantees(v *value) (all []Grantee) {
	for _, item := range p.oneOrMore(v, "name a role, group:NAME or user:NAME, or take the key out") {
		all = append(all, p.grantee(item))
	}
	return all
}

func (p *parser) grantee(v *value) Grantee {
	text := p.text(v)
	kind, name, qualified := strings.Cut(text, ":")
	ref := Ref{rawBytes(name), v.line}
	switch {
	case !qualified:
		return Grantee{Role: p.role(v)}
	case kind+":" != groupPrefix && kind+":" != userPrefix:
		p.failNear(
			v.line,
			fmt.Sprintf("unknown kind of grantee in %q", text),
			text,
			[]string{groupPrefix + name, userPrefix + name},
			"a grantee is a role, group:NAME, user:NAME or everyone",
		)
	case strings.TrimSpace(name) == "":
		p.fail(v.line, fmt.Sprintf("%q names no %s", text, kind), "put the name right after the colon")
	case kind+":" == groupPrefix:
		return Grantee{Group: ref}
	}
	return Grantee{User: ref}
}
