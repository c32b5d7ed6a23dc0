package repair_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/repair"
	"cvsaudit/refinement/report"
)

// site is a host on disk with its policy.
type site struct {
	*testbed.Host
	t      *testing.T
	policy *policy.Policy
}

func newSite(t *testing.T, text string) *site { return siteOf(t, testbed.New(t, text), text) }

func siteOf(t *testing.T, h *testbed.Host, text string) *site {
	return &site{h, t, must(policy.Parse("policy.toml", []byte(must(fixtures.Parse("test", text)).Policy)))}
}

func (s *site) plan() *repair.Plan { return must(repair.Make(s.Context(), s.Open(), s.policy)) }

func (s *site) journal() string { return filepath.Join(s.t.TempDir(), "journal") }

func (s *site) findings(each bool) []report.Finding {
	return must(refinement.Check(s.Context(), s.Open(), s.policy, refinement.Options{Each: each})).Findings
}

// state is every attribute in the repository and under LockDir.
func (s *site) state() string { return s.Listing("/srv") + s.Listing("/var") }

// attrTexts is every path's attributes, in a form that compares well.
func (s *site) attrTexts() map[string]string { return undone(s.Attrs(), new(repair.Plan)) }

// undone returns the attributes that undoing a plan must bring back: the old
// ones, less the set-id bits of the files that it changed.
func undone(old map[string]posixmodel.Attr, plan *repair.Plan) map[string]string {
	texts := map[string]string{}
	for name, a := range old {
		if a.Kind == posixmodel.File && slices.Contains(changedPaths(plan), strings.TrimPrefix(name, fixtures.Repository+"/")) {
			a.Mode &^= posixmodel.Setuid | posixmodel.Setgid
		}
		texts[name] = string(must(a.MarshalText()))
	}
	return texts
}

func (s *site) runScript(p *repair.Plan) string {
	s.t.Helper()
	closing, opening, err := p.Commands(s.Context())
	s.Must(err)
	script := strings.Join(append(closing, opening...), "\n")
	if out, err := exec.CommandContext(s.Context(), "sh", "-ec", script).CombinedOutput(); err != nil {
		s.t.Fatalf("%v: %s\n%s", err, out, script)
	}
	return script
}

func (s *site) wantMended(when string) {
	s.t.Helper()
	if found, again := s.findings(false), s.plan(); len(found) > 0 || len(again.Changes) > 0 {
		s.t.Fatalf("%s: findings %+v, and a second plan of %d changes", when, found, len(again.Changes))
	}
}

// excess lists who has access that the policy does not allow.
func (s *site) excess() map[string]bool {
	all := map[string]bool{}
	for _, f := range s.findings(true) {
		for _, user := range f.Users {
			if f.Rule == "rbac_read" || f.Rule == "rbac_write" {
				all[fmt.Sprint(f.Rule, " ", f.Path, " ", user)] = true
			}
		}
	}
	return all
}

// stepper is a context that calls step before each system call that changes a
// file, and ends the run when that returns false.
type stepper struct {
	context.Context
	stop context.CancelFunc
	step func() bool
}

func stepping(t *testing.T, step func() bool) context.Context {
	ctx, stop := context.WithCancel(t.Context())
	return &stepper{ctx, stop, step}
}

func (s *stepper) Err() error {
	if s.Context.Err() == nil && !s.step() {
		s.stop()
	}
	return s.Context.Err()
}

// The healthy sites that get damaged. The last two need ACLs or 2771.
var bases = []struct {
	text                 string
	users, groups, paths []string
}{
	{"base: five-roles\n-- tree --\n", fiveRoles, fiveRoles, []string{"src", "src/lib", "src/configure,v", "papers", "www", "www/index.html,v", "course"}},
	{"base: shared-groups\n-- tree --\n", people, teams, []string{"kernel", "kernel/net", "kernel/vm.c,v", "tools", "tools/build.sh,v", "www"}},
	{"base: five-roles\n-- policy + --\n'src/lib' = 'friend'\n'course/sheet1.tex' = 'hiwi'\n'docs' = { read = 'friend', write = 'staff' }\n-- tree --\n" +
		"d 2770 0:0 {docs,docs/a}\nf 0440 0:0 docs/a/f{1..6},v\n", fiveRoles, fiveRoles, []string{"src", "src/lib", "src/main.c,v", "docs", "docs/a", "docs/a/f1,v"}},
	{"base: shared-groups\n-- policy --\nversion = 1\nprofile = 'shared-groups'\nroles.core.group = 'core'\nroles.web.group = 'eve'\n" +
		"modules = { kernel = 'core', tools = { read = 'core' }, www = { read = 'everyone', write = 'web' } }\n-- tree --\n",
		people, teams, []string{"kernel", "kernel/net", "tools", "tools/build.sh,v", "www", "www/index.html,v"}},
}

var (
	fiveRoles = []string{"cvsadmin", "cvsstaff", "cvshiwi", "cvsfriend", "cvspublic", "root", "1005"}
	people    = []string{"ann", "bob", "carol", "eve", "anoncvs", "root", "4242"}
	teams     = []string{"cvsadm", "core", "dev", "cvsusers", "eve", "root", "4242"}
)

// damaged returns a site after random changes of owner, mode and ACL.
func damaged(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 4))
	base := bases[seed%uint64(len(bases))]
	pick := func(from []string) string { return from[r.IntN(len(from))] }
	paths := append([]string{".", "CVSROOT", "CVSROOT/passwd", "CVSROOT/history", "CVSROOT/config", "/var/lock/cvs"}, base.paths...)
	text := base.text + "d 2770 0:0 /var/lock/cvs/{www,CVSROOT}\n"
	for range 1 + r.IntN(6) {
		target := pick([]string{"", "-R "}) + "%s " + pick(paths) + "\n"
		switch r.IntN(4) {
		case 0:
			text += "chmod " + fmt.Sprintf(target, fmt.Sprintf("%04o", r.IntN(0o10000)|r.IntN(0o1000)))
		case 1, 2:
			text += "chown " + fmt.Sprintf(target, pick(base.users)+":"+pick(base.groups))
		case 3:
			acl := fmt.Sprintf("u::rwx,u:%s:%s,g::r-x,g:%s:%s,m::rwx,o::---", pick(base.users), pick([]string{"rwx", "---"}), pick(base.groups), pick([]string{"rwx", "r--"}))
			text += "setfacl " + fmt.Sprintf(target, acl)
			if r.IntN(2) == 0 {
				text += fmt.Sprintf("d 2777 0:0 %s default=%s\n", base.paths[0], acl)
			}
		}
	}
	return text
}
