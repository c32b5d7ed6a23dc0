package refinement_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
)

// version2 is the shared-groups site with a policy that has these lines from line 6.
func version2(tree, lines string) string {
	return "base: shared-groups\n-- tree --\n" + tree + "\n-- policy --\nversion = 2\nprofile = 'shared-groups'\n" +
		"roles.admin.group = 'cvsadm'\nroles.public.group = 'cvsusers'\nmodules.www = { write = 'group:dev', read = 'public' }\n" + lines + "\n"
}

const usualModules = "modules.kernel = 'group:core'\nmodules.tools = 'group:dev'\n"

func TestVersion2Verdicts(t *testing.T) {
	for name, c := range map[string]struct {
		tree, lines string
		want        []string
	}{
		"healthy":                     {"", usualModules, nil},
		"an admin in no team":         {"-- /etc/group --\ncore:x:2002:bob\ndev:x:2003:bob,carol,dave", usualModules, nil},
		"an admin who is named":       {"d 2770 0:0 own", usualModules + "modules.own = 'admin'", []string{"warning rbac_do_read own 1 ann", "warning rbac_do_write own 1 ann"}},
		"a plain key over a pattern":  {"", "modules.'*' = 'group:dev'\nmodules.kernel = 'group:core'", nil},
		"a plain key over a clash":    {"", "modules.'k*' = 'user:eve'\nmodules.'*l' = 'user:bob'\n" + usualModules, nil},
		"patterns that agree":         {"", "modules.'k*' = 'group:core'\nmodules.'*l' = ['group:core']\nmodules.tools = 'group:dev'", nil},
		"a deeper pattern over a key": {"", usualModules + "modules.'**/net' = { write = 'group:core', read = 'user:carol' }", []string{"warning rbac_do_read kernel/net 2 carol"}},
		"a misspelt alternative":      {"", "modules.kernel = 'group:core'\nmodules.'{tools,tols}' = 'group:dev'", []string{"warning policy_path tols 1 -"}},
		"the top must be listed":      {"", usualModules + "modules.'.' = { read = 'public' }", []string{"warning rbac_do_read . 1 ann,anoncvs,bob,carol,dave"}},
		"the top can be listed":       {"chmod 2750 .", usualModules + "modules.'.' = { read = 'public' }", nil},
		"only allowed to read":        {"", "modules.kernel = { write = 'group:core', may_read = 'user:eve' }\nmodules.tools = 'group:dev'", nil},
		"the server reads passwd":     {"chown :anoncvs CVSROOT/passwd", usualModules + "server.account = 'anoncvs'", nil},
		"the server cannot":           {"", usualModules + "server.account = 'anoncvs'", []string{"warning rbac_do_read CVSROOT/passwd 1 anoncvs"}},
		"a login on another account": {
			"setfacl u::r--,u:carol:r--,g::r--,m::r--,o::--- CVSROOT/passwd", usualModules + "server.account = 'carol'",
			[]string{"warning auth_table CVSROOT/passwd:1 1 anoncvs"},
		},
		"LockDir as meant": {"", usualModules + "server.lock_dir = '/var/lock/cvs'", nil},
		"LockDir moved":    {"", usualModules + "server.lock_dir = '/var/lib/locks'", []string{"warning lock_dir CVSROOT/config:2 1 -"}},
		"a backup that is shut out": {"chmod 2750 .", usualModules + "modules.'.'.read = 'public'\nserver.backup = 'dave'", []string{
			"warning rbac_do_read CVSROOT/passwd 1 dave", "warning rbac_do_read kernel 5 dave",
		}},
	} {
		f := fixture(version2(c.tree, c.lines))
		repo := inMemory(t, f)
		if diff := cmp.Diff(strings.Join(c.want, "\n"), strings.Join(brief(check(t, repo, policyOf(f))), "\n")); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		sameAudit(t, f, repo)
	}
}

func TestPolicyThatDoesNotFitTheHost(t *testing.T) {
	for lines, want := range map[string][2]string{
		"modules.tools = ['group:dev',\n'group:coer']":           {`:7: unknown group "coer"`, `did you mean "core"?`},
		"modules.tools = 'user:Carol'":                           {`:6: unknown account "Carol"`, `did you mean "carol"?`},
		"modules.tools = 'user:nobody-like-it'":                  {`:6: unknown account`, "or create it"},
		"modules.tools = 'user:dev'":                             {`:6: unknown account "dev"`, "that is a group"},
		"server.backup = ['daev']":                               {`:6: unknown account "daev"`, `did you mean "dave"?`},
		"server.account = 'anoncsv'":                             {`:6: unknown account "anoncsv"`, `did you mean "anoncvs"?`},
		"modules.'tols*' = 'group:dev'":                          {`:6: the pattern "tols*" matches nothing`, `did you mean it to match "tools"?`},
		"modules.'*/nte' = 'group:dev'":                          {`:6: the pattern "*/nte" matches nothing`, `"kernel/net"?`},
		"modules.'CVS*' = 'group:dev'":                           {`:6: the pattern "CVS*" matches nothing`, "directories only"},
		"modules.'k*' = 'group:core'\nmodules.'*l' = 'user:bob'": {`:7: the pattern "*l" and the pattern "k*" of line 6 both match kernel`, "a line of its own"},
	} {
		f := fixture(version2("", lines))
		_, err := refinement.Check(t.Context(), inMemory(t, f), policyOf(f), refinement.Options{})
		if e, ok := errors.AsType[*policy.Error](err); !ok || !strings.Contains(e.Error(), want[0]) || !strings.Contains(e.Hint(), want[1]) {
			t.Errorf("%q:\n got %#v\nwant %q", lines, err, want)
		}
	}
}

func TestPatternNeedNotMatchTheBaseline(t *testing.T) {
	f := fixture(version2("d 2777 0:dev new-1", usualModules+"modules.'new-*' = 'group:dev'"))
	options := refinement.Options{Baseline: inMemory(t, fixture(version2("", "")))}
	if found := brief(must(refinement.Check(t.Context(), inMemory(t, f), policyOf(f), options))); len(found) != 2 {
		t.Errorf("%q", found)
	}
}
