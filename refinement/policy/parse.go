package policy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"cvsaudit/rbac"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var roleName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_. -]*$`)

// Parse reads a policy. It accepts byte-order marks, UTF-16 and any line ends.
// Its errors are of type *Error. Whether the accounts and groups exist is
// checked when the policy meets a host.
func Parse(file string, data []byte) (*Policy, error) {
	top, err := parseDocument(data)
	if err == nil {
		p := parser{Policy: &Policy{File: file, Roles: map[rbac.Role]Role{}}}
		if p.parse(top); p.err == nil {
			return p.Policy, nil
		}
		err = p.err
	}
	err.File = file
	return nil, err
}

type parser struct {
	decoder
	*Policy
}

func (p *parser) parse(top *value) {
	if v := top.child("version"); p.is(v, unstable.Integer, "a number without quotes", "version = 1") && v.text != strconv.Itoa(version) {
		p.fail(v.line, fmt.Sprintf("unknown policy version %q", v.text), "this cvsaudit reads version = 1; a later policy needs a later cvsaudit")
	}
	p.only(top, "version", "profile", "roles", "modules", "waivers", "levels", "labels")
	p.required(top, "version", "1")
	profile := p.required(top, "profile", `"shared-groups"`)
	if p.Profile = Profile(p.text(profile)); profile != nil && p.Profile != RoleAccounts && p.Profile != SharedGroups {
		p.fail(profile.line, fmt.Sprintf("unknown profile %q", p.Profile), `it is "role-accounts" or "shared-groups"`)
	}
	p.parseLevels(top.child("levels"))
	p.parseRoles(top.child("roles"))
	for _, v := range p.entries(top.child("labels")) {
		p.parseLabel(v)
	}
	for _, v := range p.entries(top.child("modules")) {
		p.parseModule(v)
	}
	slices.SortFunc(p.Modules, func(a, b Module) int { return cmp.Compare(a.Path, b.Path) })
	if v := top.child("waivers"); p.is(v, unstable.Array, "a list of tables", "[[waivers]]") {
		for _, item := range v.items {
			p.parseWaiver(item)
		}
	}
}

func (p *parser) parseRoles(roles *value) {
	for _, v := range p.entries(roles) {
		if name := rbac.Role(v.key); name == rbac.Everyone {
			p.fail(v.line, `"everyone" stands for any account and cannot be a role`, "use it in [modules] without defining it")
		} else if !roleName.MatchString(v.key) {
			p.fail(v.line, fmt.Sprintf("%q cannot name a role", v.key), "use letters, digits, - and _")
		}
		p.only(v, "account", "group", "above", "members", "clearance", "trusted")
		if p.Profile == RoleAccounts {
			p.required(v, "account", strconv.Quote("cvs"+v.key))
		}
		p.Roles[rbac.Role(v.key)] = Role{
			Account:   p.ref(v.child("account")),
			Group:     p.ref(p.required(v, "group", strconv.Quote(v.key))),
			Members:   p.refs(v.child("members")),
			Clearance: p.class(v.child("clearance")),
			Trusted:   p.is(v.child("trusted"), unstable.Bool, "true or false", "trusted = true") && v.child("trusted").text == "true",
		}
	}
	if _, ok := p.Roles[rbac.Admin]; !ok && p.Profile == RoleAccounts {
		p.fail(0, "the role-accounts profile needs a role named admin", "add [roles.admin], with its account and group")
	}
	above := map[rbac.Role][]rbac.Role{}
	for _, v := range p.entries(roles) {
		above[rbac.Role(v.key)] = nil
		for _, lower := range p.list(v.child("above")) {
			if role := p.role(lower); role != rbac.Everyone {
				above[rbac.Role(v.key)] = append(above[rbac.Role(v.key)], role)
			}
			if lower.text == v.key {
				p.fail(lower.line, (&rbac.CycleError{Roles: []rbac.Role{rbac.Role(v.key), rbac.Role(v.key)}}).Error(), "a role cannot be above itself")
			}
		}
	}
	var err error
	p.Order, err = rbac.NewOrder(above)
	if cycle, ok := errors.AsType[*rbac.CycleError](err); ok {
		line := 0
		for _, r := range cycle.Roles {
			if v := roles.child(string(r)).child("above"); v != nil && line == 0 {
				line = v.line
			}
		}
		p.fail(line, cycle.Error(), "take one of these out of its above list; admin is always above all roles, and public below all")
	}
}

// role reads the name of a role that exists.
func (p *parser) role(v *value) rbac.Role {
	name := rbac.Role(p.text(v))
	if _, ok := p.Roles[name]; v != nil && !ok && name != rbac.Admin && name != rbac.Everyone {
		known := []string{string(rbac.Admin), string(rbac.Everyone)}
		for r := range maps.Keys(p.Roles) {
			known = append(known, string(r))
		}
		slices.Sort(known)
		p.fail(v.line, fmt.Sprintf("unknown role %q", name), "the roles are "+strings.Join(slices.Compact(known), ", "))
	}
	return name
}

func (p *parser) parseModule(v *value) {
	m := Module{Path: rbac.Name(p.path(v.key, v.line)), Line: v.line}
	if v.kind == unstable.Table {
		for _, item := range v.items {
			if item.key != "read" && item.key != "write" {
				p.fail(item.line, fmt.Sprintf("unknown key %q", item.key), "the keys here are read, write; a path with a dot in it needs quotes")
			}
		}
		m.Write = cmp.Or(p.role(v.child("write")), rbac.Admin)
		m.Read = cmp.Or(p.role(v.child("read")), m.Write)
	} else {
		m.Read = p.role(v)
		m.Write = m.Read
	}
	first, _, _ := strings.Cut(string(m.Path), "/")
	switch {
	case first == cvsroot.Dir && m.Read == rbac.Admin && m.Write == rbac.Admin:
		return
	case first == cvsroot.Dir:
		p.fail(v.line, "CVSROOT has fixed entitlements and cannot be a module", "take the line out: only admin may write CVSROOT")
	case !p.Order.Leq(m.Read, m.Write):
		p.fail(v.line, fmt.Sprintf("%q may write %q but not read it", m.Write, m.Path), "CVS cannot commit without reading; the write role must be at or above the read role")
	}
	if i := slices.IndexFunc(p.Modules, func(o Module) bool { return samePath(o.Path, m.Path) }); i >= 0 {
		p.fail(v.line, fmt.Sprintf("%q is the module of line %d again", v.key, p.Modules[i].Line), "keep one of the two")
	}
	p.Modules = append(p.Modules, m)
}

// samePath reports whether two keys name one thing, as a file and its ,v do.
func samePath(a, b rbac.Name) bool { return a == b || a+",v" == b || a == b+",v" }

func (p *parser) parseWaiver(v *value) {
	p.only(v, "rule", "path", "users", "reason", "expires")
	w := Waiver{
		Rule:   report.RuleID(p.text(p.required(v, "rule", `"symlink"`))),
		Path:   p.text(p.required(v, "path", `"src/vendor"`)),
		Reason: p.text(p.required(v, "reason", `"why this is accepted"`)),
		Line:   v.line,
	}
	if path.IsAbs(w.Path) {
		w.Path = path.Clean(rawBytes(w.Path))
	} else {
		w.Path = p.path(w.Path, v.line)
	}
	users := p.refs(v.child("users"))
	if users != nil && len(users) == 0 {
		p.fail(v.child("users").line, `"users" is empty`, "name some, or leave the key out to waive the finding for all")
	}
	for _, u := range users {
		w.Users = append(w.Users, u.Name)
	}
	if expires := v.child("expires"); expires != nil {
		var err error
		if w.Expires, err = time.ParseInLocation(time.DateOnly, expires.text, time.Local); err != nil {
			p.fail(expires.line, `"expires" must be a date`, "for example: expires = 2027-06-30")
		}
	}
	p.Waivers = append(p.Waivers, w)
}
