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
)

var roleName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_. -]*$`)

// Parse reads a policy. It accepts byte-order marks, UTF-16 and any line ends.
// Its errors are of type *Error. Whether the accounts and groups exist is
// checked when the policy meets a host.
func Parse(file string, data []byte) (*Policy, error) {
	top, err := parseDocument(data)
	if err == nil {
		p := parser{Policy: &Policy{File: file, Roles: map[rbac.Role]Role{}}}
		p.parse(top)
		if p.err == nil {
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
	p.parseVersion(top.child("version"))
	p.only(top, "version", "profile", "server", "roles", "modules", "waivers", "levels", "labels")
	p.required(top, "version", strconv.Itoa(newestVersion))
	profile := p.required(top, "profile", `"shared-groups"`)
	p.Profile = Profile(p.text(profile))
	if profile != nil && p.Profile != RoleAccounts && p.Profile != SharedGroups {
		p.failNear(profile.line, fmt.Sprintf("unknown profile %q", p.Profile), string(p.Profile),
			[]string{string(RoleAccounts), string(SharedGroups)}, `it is "role-accounts" or "shared-groups"`)
	}
	p.parseServer(top.child("server"))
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

func (p *parser) parseVersion(v *value) {
	if !p.is(v, unstable.Integer, "a number without quotes", "version = 2") {
		return
	}
	switch v.text {
	case "1":
	case "2":
		p.Version = 2
	default:
		p.fail(v.line, fmt.Sprintf("unknown policy version %q", v.text),
			"this cvsaudit reads version = 1 and version = 2; a later policy needs a later cvsaudit")
	}
}

func (p *parser) needsVersion2(line int, what string) {
	if p.Version < 2 {
		p.fail(line, what+" needs policy version 2, and this file says version = 1", "change that line to version = 2")
	}
}

// checkHolders checks that a role says who holds it.
func (p *parser) checkHolders(v *value) {
	members := v.child("members")
	switch {
	case p.Profile == RoleAccounts:
		p.required(v, "account", strconv.Quote("cvs"+v.key))
	case v.child("group") != nil:
	case members != nil && p.Version < 2:
		p.fail(v.line, `"group" is missing, and a role with no group needs policy version 2`,
			"add a line such as: group = "+strconv.Quote(v.key)+"; or change the version to 2")
	case members != nil && members.kind == unstable.Array && len(members.items) == 0:
		p.fail(members.line, `"members" is empty, and the role has no group`, "name some, or give the role a group")
	case p.Version >= 2 && (members != nil || v.child("account") != nil):
		return
	}
	p.required(v, "group", strconv.Quote(v.key))
}

func (p *parser) parseRoles(roles *value) {
	for _, v := range p.entries(roles) {
		if name := rbac.Role(v.key); name == rbac.Everyone {
			p.fail(v.line, `"everyone" stands for any account and cannot be a role`, "use it in [modules] without defining it")
		} else if !roleName.MatchString(v.key) {
			p.fail(v.line, fmt.Sprintf("%q cannot name a role", v.key), "use letters, digits, - and _")
		}
		p.only(v, "account", "group", "above", "members", "clearance", "trusted")
		p.checkHolders(v)
		p.Roles[rbac.Role(v.key)] = Role{
			Account:   p.ref(v.child("account")),
			Group:     p.ref(v.child("group")),
			Members:   p.refs(v.child("members")),
			Clearance: p.class(v.child("clearance")),
			Trusted: p.is(v.child("trusted"), unstable.Bool, "true or false", "trusted = true") &&
				v.child("trusted").text == "true",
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
				p.fail(
					lower.line,
					(&rbac.CycleError{Roles: []rbac.Role{rbac.Role(v.key), rbac.Role(v.key)}}).Error(),
					"a role cannot be above itself",
				)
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
		p.fail(
			line,
			cycle.Error(),
			"take one of these out of its above list; admin is always above all roles, and public below all",
		)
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
		known = slices.Compact(known)
		advice := "the roles are " + strings.Join(known, ", ")
		if p.Version >= 2 && v.key != "above" {
			advice += fmt.Sprintf("; a Unix group is written %q, and an account %q", groupPrefix+name, userPrefix+name)
		}
		p.failNear(v.line, fmt.Sprintf("unknown role %q", name), string(name), known, advice)
	}
	return name
}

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
