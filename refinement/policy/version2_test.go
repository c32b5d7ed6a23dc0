package policy_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/refinement/policy"
)

func stored(t *testing.T, name string) *policy.Policy {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, string(text))
}

func moduleLines(p *policy.Policy) (lines []string) {
	for _, m := range p.Modules {
		lines = append(lines, fmt.Sprintf("%s pattern=%v read=%s write=%s %v", m.Path, m.Pattern, m.Read, m.Write, m.Grants))
	}
	return lines
}

func TestStoredVersion1Opens(t *testing.T) {
	p := stored(t, "version1.toml")
	want := []string{"old* pattern=false read=everyone write=friend <nil>", "src pattern=false read=staff write=staff <nil>"}
	if diff := cmp.Diff(want, moduleLines(p)); diff != "" || len(p.Roles) != 3 || len(p.Labels) != 1 || len(p.Waivers) != 1 {
		t.Errorf("%s%+v", diff, p)
	}
}

func TestStoredVersion2OpensAndIsDraftedAgain(t *testing.T) {
	p := stored(t, "version2.toml")
	want := []string{
		". pattern=false read=public write=admin &{[] [public] []}",
		"api pattern=false read=group:web, group:mobile, tools write=group:web, group:mobile &{[group:web group:mobile] [tools] []}",
		"mobile-* pattern=true read=group:mobile, user:contractor write=group:mobile, user:contractor &{[group:mobile user:contractor] [] []}",
		"www pattern=false read=everyone write=tools &{[tools] [public] [everyone]}",
	}
	for _, p := range []*policy.Policy{p, parse(t, p.Draft("/r"))} {
		if diff := cmp.Diff(want, moduleLines(p)); diff != "" {
			t.Error(diff)
		}
		if s := p.Server; s.Account.Name != "cvs" || s.LockDir.Name != "/var/lib/cvs-locks" || len(s.Backup) != 1 || len(p.Roles["tools"].Members) != 2 {
			t.Errorf("%+v", p)
		}
	}
}

func TestVersion2FaultsNameLineCauseAndNearestName(t *testing.T) {
	const two = "version = 2\nprofile = 'shared-groups'\nroles.tools.members = ['a']\n"
	for text, want := range map[string][2]string{
		two + "modules.a = []":                       {`p:4: the list for "a" is empty`, "group:NAME"},
		two + "modules.a.read = [\n]":                {`p:4: the list for "read" is empty`, "take the key out"},
		two + "modules.a = ['tools',\n'tols']":       {`p:5: unknown role "tols"`, `did you mean "tools"?`},
		two + "modules.a = 'web'":                    {`p:4: unknown role "web"`, `"group:web"`},
		two + "modules.a = 'grp:web'":                {`p:4: unknown kind of grantee`, `did you mean "group:web"?`},
		two + "modules.a = 'user:'":                  {`p:4: "user:" names no user`, "colon"},
		two + "modules.a = [['tools']]":              {`p:4: "a" must be a string`, "example"},
		two + "modules.a.wirte = 'tools'":            {`p:4: unknown key "wirte"`, `did you mean "write"?`},
		two + "modules.'a[' = 'tools'":               {`p:4: the pattern "a[" is malformed`, "close"},
		two + "modules.'CVSROOT/*' = 'tools'":        {`p:4: CVSROOT has fixed`, "admin"},
		two + "roles.b.members = []":                 {`p:4: "members" is empty`, "group"},
		two + "roles.b.above = ['tools']":            {`p:4: "group" is missing`, "group"},
		two + "server.backup = []":                   {`p:4: the list for "backup" is empty`, "account"},
		two + "server.lockdir = '/a'":                {`p:4: unknown key "lockdir"`, `did you mean "lock_dir"?`},
		two + "server.lock_dir = 'locks'":            {`p:4: "locks" is not an absolute path`, "/var/lib"},
		two + "modules.a\u00a0= 'tools'":             {`p:4: a no-break space (U+00A0)`, "plain"},
		two + "modules.a = ['tools',\u00a0'user:a']": {`p:4: a no-break space (U+00A0)`, "plain"},
		two + "modules.a = \u201ctools\u201d":        {`p:4: a curly quote (U+201C)`, "straight quotes"},
		head + "[server]":                            {`p:3: [server] needs policy version 2`, "version = 2"},
		head + "modules.a = ['admin']":               {`p:3: a list of grantees needs policy version 2`, "version = 2"},
		head + "modules.a.read = 'user:a'":           {`p:3: the grantee "user:a" needs policy version 2`, "version = 2"},
		head + "modules.a.may_read = 'admin'":        {`p:3: "may_read" needs policy version 2`, "version = 2"},
		head + "roles.a.members = ['a']":             {`p:3: "group" is missing, and a role with no group needs policy version 2`, "2"},
	} {
		_, err := policy.Parse("p", []byte(text))
		if e, ok := errors.AsType[*policy.Error](err); !ok || !strings.HasPrefix(e.Error(), want[0]) || !strings.Contains(e.Hint(), want[1]) {
			t.Errorf("%q:\n got %#v\nwant %q", text, err, want)
		}
	}
}
