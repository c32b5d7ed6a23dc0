package policy_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"cvsaudit/rbac"
	"cvsaudit/refinement/policy"
)

const head = "version = 1\nprofile = \"shared-groups\"\n"

const sample = head + `
[roles.staff]
group = "staff"
above = ["friend"]
members = ["ann",
           1002]

[roles.friend]
group = 2003

[modules]
"src" = "staff"
"caf\\xe9" = { read = "everyone", write = "friend" }

[[waivers]]
rule = "symlink"
path = "src/vendor"
reason = "moved to the second disk"
expires = 2027-06-30
`

func ExampleParse() {
	_, err := policy.Parse("policy.toml", []byte(head+"[modules]\nsrc = \"staf\"\n"))
	fmt.Println(err)
	// Output: policy.toml:4: unknown role "staf"
}

func parse(t *testing.T, text string) *policy.Policy {
	t.Helper()
	p, err := policy.Parse("p", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

var orders = cmp.AllowUnexported(rbac.Order{})

func TestReadsEveryField(t *testing.T) {
	order, _ := rbac.NewOrder(map[rbac.Role][]rbac.Role{"staff": {"friend"}, "friend": nil})
	want := &policy.Policy{
		File: "p", Profile: policy.SharedGroups, Order: order,
		Roles: map[rbac.Role]policy.Role{
			"staff":  {Group: policy.Ref{Name: "staff", Line: 5}, Members: []policy.Ref{{Name: "ann", Line: 7}, {Name: "1002", Line: 8}}},
			"friend": {Group: policy.Ref{Name: "2003", Line: 11}},
		},
		Modules: []policy.Module{
			{Path: "caf\xe9", Requirement: rbac.Requirement{Read: rbac.Everyone, Write: "friend"}, Line: 15},
			{Path: "src", Requirement: rbac.Requirement{Read: "staff", Write: "staff"}, Line: 14},
		},
		Waivers: []policy.Waiver{{
			Rule: "symlink", Path: "src/vendor", Reason: "moved to the second disk", Line: 17,
			Expires: time.Date(2027, 6, 30, 0, 0, 0, 0, time.Local),
		}},
	}
	if diff := cmp.Diff(want, parse(t, sample), orders); diff != "" {
		t.Error(diff)
	}
}

func TestReadsTheSameHoweverItWasSaved(t *testing.T) {
	utf16 := func(e unicode.Endianness, bom unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(e, bom).NewEncoder().String(strings.ReplaceAll(sample, "\n", "\r\n"))
		return text
	}
	for name, text := range map[string]string{
		"BOM":              "\ufeff" + sample,
		"CRLF":             strings.ReplaceAll(sample, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(sample, "\n", "\r"),
		"UTF-16LE":         utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":         utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no BOM":   utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"trailing slash":   strings.Replace(sample, `"src"`, `"./src/"`, 1),
		"no final newline": strings.TrimSpace(sample),
	} {
		if diff := cmp.Diff(parse(t, sample), parse(t, text), orders); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestFaultsNameLineAndCause(t *testing.T) {
	const role = "[roles.a]\ngroup = \"a\"\n"
	for text, want := range map[string]string{
		"":              `p: "version" is missing`,
		"version = '1'": `p:1: "version" must be a number without quotes`,
		head + "levels = ['a']\n[labels]\nx = { level = 'b' }":           `p:5: unknown level "b"`,
		head + role + "clearance = 'secret'":                             `p:5: unknown level "secret"`,
		head + "levels = ['a',\n'a']":                                    `p:4: the level "a" is listed twice`,
		head + "levels = ['a']\n[labels]\nx = 'a'\n'x,v' = 'a'":          `p:6: "x,v" has a label at line 5 already`,
		head + role + "[modules]\n'x,v' = 'a'\nx = 'a'":                  `p:7: "x" is the module of line 6 again`,
		head + role + "trusted = 'yes'":                                  `p:5: "trusted" must be true or false`,
		head + "[labels]\nx = { category = 'b' }":                        `p:4: unknown key "category"`,
		"version = 3\nnovelty = 1":                                       `p:1: unknown policy version "3"`,
		"version = 1\nprofile = \"x\"":                                   `p:2: unknown profile "x"`,
		head + "colour = 1":                                              `p:3: unknown key "colour"`,
		head + "# caf\xe9":                                               `p:3: the text is not UTF-8`,
		head + "[modules]\nsrc = staff":                                  `p:4: `,
		head + role + "group = \"b\"":                                    `p:5: `,
		head + role + "Above = []":                                       `p:5: unknown key "Above"`,
		head + role + "above = \"b\"":                                    `p:5: "above" must be a list`,
		head + role + "above = [\"b\"]":                                  `p:5: unknown role "b"`,
		head + role + "above = [\"a\"]":                                  `p:5: the role order has a cycle: a above a`,
		head + role + "above = [\"admin\"]":                              `p:5: the role order has a cycle: a above admin above a`,
		head + "[roles.a]":                                               `p:3: "group" is missing`,
		head + "[roles.everyone]":                                        `p:3: "everyone" stands for any account`,
		head + "[[roles]]":                                               `p:3: "roles" must be a table`,
		head + "[modules]\n\"../x\" = 'admin'":                           `p:4: "../x" is not a path inside`,
		head + "[modules]\nsrc.old = 'admin'":                            `p:4: unknown key "old"`,
		head + "[modules]\nCVSROOT = 'everyone'":                         `p:4: CVSROOT has fixed entitlements`,
		head + "[modules]\na='admin'\n'a/'='admin'":                      `p:5: "a/" is the module of line 4 again`,
		head + role + "[modules]\nx = { read = 'admin', write = 'a' }":   `p:6: "a" may write "x" but not read it`,
		head + "[[waivers]]\nrule = 'symlink'\npath = 'a'":               `p:3: "reason" is missing`,
		head + "[[waivers]]\nrule='a'\npath='a'\nreason=' '":             `p:6: "reason" is empty`,
		head + "[[waivers]]\nrule='a'\npath='a'\nreason='b'\nexpires=30": `p:7: "expires" must be a date`,
		"version = 1\nprofile = 'role-accounts'\n" + role:                `p:3: "account" is missing`,
	} {
		_, err := policy.Parse("p", []byte(text))
		if e, ok := errors.AsType[*policy.Error](err); !ok || !strings.HasPrefix(e.Error(), want) || e.Hint() == "" {
			t.Errorf("%q:\n got %v\nwant %s..., with a hint", text, err, want)
		}
	}
}

func FuzzDraftReadsBack(f *testing.F) {
	f.Add(sample)
	f.Add(head + "roles.a = { group = 'x\\y' }\nmodules = { '\"' = 'a', '.' = { read = 'everyone' } }")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := policy.Parse("p", []byte(text))
		if err != nil {
			return
		}
		again := parse(t, p.Draft("/r"))
		if diff := cmp.Diff(p.PermTab(), again.PermTab()) + cmp.Diff(p.Order, again.Order, orders); diff != "" {
			t.Error(diff)
		}
	})
}
