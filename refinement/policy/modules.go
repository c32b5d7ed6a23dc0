package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/pelletier/go-toml/v2/unstable"

	"cvsaudit/rbac"
	"cvsaudit/scan/cvsroot"
)

// patternMarks make a key of version 2 a pattern.
const patternMarks = "*?[{"

func (p *parser) parseModule(v *value) {
	m := Module{Path: rbac.Name(p.path(v.key, v.line)), Line: v.line}
	if p.Version >= 2 {
		m.Grants = p.parseGrants(v)
		m.Requirement = m.Grants.Requirement(p.Order)
		m.Pattern = strings.ContainsAny(string(m.Path), patternMarks)
	} else {
		m.Requirement = p.parseRequirement(v)
	}
	first, _, _ := strings.Cut(string(m.Path), "/")
	switch {
	case first == cvsroot.Dir && m.Read == rbac.Admin && m.Write == rbac.Admin:
		return
	case first == cvsroot.Dir:
		p.fail(
			v.line, "CVSROOT has fixed entitlements and cannot be a module", "take the line out: only admin may write CVSROOT",
		)
	case m.Pattern && !doublestar.ValidatePattern(string(m.Path)):
		p.fail(
			v.line,
			fmt.Sprintf("the pattern %q is malformed", v.key),
			"close each [ and {; to match such a mark itself, write [[] or [{]",
		)
	case m.Grants == nil && !p.Order.Leq(m.Read, m.Write):
		p.fail(v.line, fmt.Sprintf("%q may write %q but not read it", m.Write, m.Path),
			"CVS cannot commit without reading; the write role must be at or above the read role")
	}
	if i := slices.IndexFunc(p.Modules, func(o Module) bool { return samePath(o.Path, m.Path) }); i >= 0 {
		p.fail(v.line, fmt.Sprintf("%q is the module of line %d again", v.key, p.Modules[i].Line), "keep one of the two")
	}
	p.Modules = append(p.Modules, m)
}

// parseRequirement reads a module's value in version 1: a role, or a table of two.
func (p *parser) parseRequirement(v *value) (need rbac.Requirement) {
	if v.kind != unstable.Table {
		role := p.soleRole(v)
		return rbac.Requirement{Read: role, Write: role}
	}
	if mayRead := v.child("may_read"); mayRead != nil {
		p.needsVersion2(mayRead.line, `"may_read"`)
	}
	p.onlyInModule(v, "read", "write")
	need.Write = cmp.Or(p.soleRole(v.child("write")), rbac.Admin)
	need.Read = cmp.Or(p.soleRole(v.child("read")), need.Write)
	return need
}

// soleRole reads a role where version 2 would take grantees.
func (p *parser) soleRole(v *value) rbac.Role {
	switch {
	case v == nil:
	case v.kind == unstable.Array:
		p.needsVersion2(v.line, "a list of grantees")
	case strings.HasPrefix(v.text, groupPrefix) || strings.HasPrefix(v.text, userPrefix):
		p.needsVersion2(v.line, fmt.Sprintf("the grantee %q", v.text))
	}
	return p.role(v)
}

func (p *parser) onlyInModule(v *value, keys ...string) {
	for _, item := range v.items {
		if !slices.Contains(keys, item.key) {
			p.failNear(item.line, fmt.Sprintf("unknown key %q", item.key), item.key, keys,
				"the keys here are "+strings.Join(keys, ", ")+"; a path with a dot in it needs quotes")
		}
	}
}

// samePath reports whether two keys name one thing, as a file and its ,v do.
func samePath(a, b rbac.Name) bool { return a == b || a+",v" == b || a == b+",v" }
