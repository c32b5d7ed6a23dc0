package refinement_test

import (
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/repair"
	"cvsaudit/refinement/report"
	"cvsaudit/refinement/verify"
)

// intent is a server with what its owners intend, by module and account.
type intent struct {
	*testbed.Host
	t                *testing.T
	policy           *policy.Policy
	accounts         []string // without the admins
	readers, writers map[string][]string
	backup           string
}

func (in *intent) modules() []string { return slices.Sorted(maps.Keys(in.writers)) }

func (in *intent) fix() *repair.Plan {
	plan := must(repair.Make(in.Context(), in.Open(), in.policy))
	must(plan.Apply(in.Context(), filepath.Join(in.t.TempDir(), "journal")))
	return plan
}

func (in *intent) wantSilence(when string) {
	in.t.Helper()
	if found := brief(check(in.t, in.Open(), in.policy)); found != nil {
		in.t.Fatalf("%s: %q", when, found)
	}
}

// contents lists a module's live files and its directories, without nested modules.
func (in *intent) contents(module string) (files, dirs []string) {
	in.Must(fs.WalkDir(os.DirFS(in.Root+fixtures.Repository), module, func(name string, e fs.DirEntry, err error) error {
		switch working, versioned := strings.CutSuffix(name, ",v"); {
		case e.IsDir() && (name != module && in.writers[name] != nil || e.Name() == "Attic" || e.Name() == "CVS"):
			return fs.SkipDir
		case e.IsDir():
			dirs = append(dirs, name)
		case versioned:
			files = append(files, working)
		}
		return err
	}))
	return files, dirs
}

// wantCVSAgrees has real cvs check out and commit, as one in every so many accounts
// in every module.
func (in *intent) wantCVSAgrees(r *rand.Rand, oneIn int) {
	in.t.Helper()
	for _, module := range in.modules() {
		files, _ := in.contents(module)
		for _, user := range in.accounts {
			if r.IntN(oneIn) > 0 {
				continue
			}
			got := in.Over(user).Checkout(module)
			sent := len(files) - len(slices.DeleteFunc(slices.Clone(files), func(f string) bool { return slices.Contains(got.Files, f) }))
			if reads := slices.Contains(in.readers[module], user); reads && (sent != len(files) || !got.OK) || !reads && sent > 0 {
				in.t.Fatalf("%s got %d of %d files in %s, and may read: %v\n%s", user, sent, len(files), module, reads, got.Text)
			}
			commit := in.Over(user).Commit(files[r.IntN(len(files))], fmt.Sprintln(r.Int()))
			if commit.OK != slices.Contains(in.writers[module], user) {
				in.t.Fatalf("%s committed in %s: %v\n%s", user, module, commit.OK, commit.Text)
			}
		}
	}
}

func (in *intent) wantWholeBackup() {
	in.t.Helper()
	const list = "tar -cf /tmp/$NAME.tar -C /srv cvs; tar -tf /tmp/$NAME.tar\n"
	sorted := func(user string) []string { return slices.Sorted(strings.Lines(in.Sh(user, "NAME="+user+"\n"+list))) }
	if !slices.Equal(sorted(in.backup), sorted("root")) {
		in.t.Fatal("the backup is not whole")
	}
}

// work has committers do what they ordinarily do.
func (in *intent) work(r *rand.Rand, umask string, operations int) {
	in.t.Helper()
	pick := func(from []string) string { return from[r.IntN(len(from))] }
	for i := range operations {
		module := pick(in.modules())
		files, dirs := in.contents(module)
		user, name := pick(in.writers[module]), fmt.Sprint("n", umask, "-", i)
		var reply testbed.Reply
		switch client := in.Over(user).Under(umask); r.IntN(7) {
		case 0, 1:
			reply = client.Commit(path.Join(pick(dirs), name), "new\n")
		case 2:
			reply = client.AddDir(path.Join(pick(dirs), name))
		case 3:
			reply = client.Rtag(name, module)
		case 4:
			reply = client.Watch(pick(files))
		case 5:
			if len(files) > 1 {
				reply = client.Commit(pick(files), "")
				break
			}
			fallthrough
		default:
			reply = client.Commit(pick(files), name+"\n")
		}
		if !reply.OK {
			in.t.Fatalf("operation %d by %s in %s:\n%s", i, user, module, reply.Text)
		}
	}
}

func (in *intent) wantVerifyAgrees() {
	in.t.Helper()
	for _, options := range []verify.Options{{Umask: 0o002, Depth: 2, Budget: 200_000}, {Umask: 0o007, Depth: 2, Budget: 200_000}} {
		for _, c := range must(verify.Run(in.Context(), in.Open(), in.policy, options)).Counterexamples {
			in.t.Errorf("under %s verify finds %+v", options.Umask, c)
		}
	}
}

func TestLivedInServerIsMendedInOneRunAndStaysSo(t *testing.T) {
	for seed := range effort.Seeds(2) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			site, r := testbed.NewLivedIn(seed), rand.New(rand.NewPCG(seed, 7))
			in := &intent{
				Host: testbed.NewServer(t, site.Mended), t: t, policy: must(policy.Parse("policy.toml", []byte(site.Policy))),
				readers: site.Readers, writers: site.Writers, backup: "backup",
				accounts: slices.DeleteFunc(site.Accounts, func(name string) bool { return slices.Contains(site.Admins, name) }),
			}
			in.Install("cat", "tar")
			if plan := in.fix(); len(plan.Remains)+len(plan.Skipped)+len(plan.Notes) > 0 {
				t.Fatalf("the plan leaves %+v, skips %+v and notes %q", plan.Remains, plan.Skipped, plan.Notes)
			}
			in.wantSilence("after the repair")
			adminGroup := fmt.Sprint("g:", must2(in.Open().Accounts.Group("cvsadmin")).GID, ":")
			for name, a := range in.Attrs() {
				if strings.Contains(a.ACL.String()+a.Default.String(), adminGroup) {
					t.Fatalf("admin has an ACL on %s: %s", name, a)
				}
			}
			in.wantCVSAgrees(r, effort.Either(40, 8))
			for _, umask := range []string{"002", "007"} {
				in.work(r, umask, effort.Either(40, 200))
				in.wantSilence("after work under " + umask)
				in.wantCVSAgrees(r, effort.Either(80, 16))
				in.wantWholeBackup()
			}
			in.wantVerifyAgrees()
			logged := len(in.Read("/srv/cvs/CVSROOT/commitlog"))
			reply := in.Over("contractor").Commit("mobile-android/last.c", "x\n")
			if !strings.Contains(reply.Text, "precommit ran") || len(in.Read("/srv/cvs/CVSROOT/commitlog")) <= logged {
				t.Errorf("the triggers did not run:\n%s", reply.Text)
			}
			if found := brief(check(t, in.Open(), nil)); found != nil {
				t.Errorf("with no policy: %q", found)
			}
		})
	}
}

func must2[T any](v T, ok bool) T {
	if !ok {
		panic("not found")
	}
	return v
}

// randomIntent draws who may use each module of the shared-groups site, with teams
// that overlap, single accounts, and some who are not in the group of all users.
func randomIntent(t *testing.T, r *rand.Rand) *intent {
	members := map[string][]string{
		"group:core": {"ann", "bob"}, "group:dev": {"ann", "bob", "carol", "dave"}, "group:qa": {"dave", "eve"}, "lead": {"carol"},
		"group:empty": nil, "user:eve": {"eve"}, "user:frank": {"frank"}, "user:bob": {"bob"}, "pair": {"carol", "frank", "gina"},
	}
	draw := func(least int) (grantees []string) {
		for range least + r.IntN(3) {
			grantees = append(grantees, slices.Sorted(maps.Keys(members))[r.IntN(len(members))])
		}
		return grantees
	}
	text := "version = 2\nprofile = 'shared-groups'\nserver.backup = ['hank']\nroles.admin.group = 'cvsadm'\n" +
		"roles.pair.members = ['frank', 'gina']\nroles.lead = { group = 'carol', above = ['pair'] }\n"
	if r.IntN(2) == 0 {
		text += "roles.public.group = 'cvsusers'\n"
	}
	in := &intent{t: t, accounts: []string{"bob", "carol", "dave", "eve", "frank", "gina", "anoncvs"}, backup: "hank"}
	in.readers, in.writers = map[string][]string{}, map[string][]string{}
	lists := map[string][2][]string{}
	for _, module := range []string{"kernel", "kernel/net", "tools", "www"} {
		outer := lists[path.Dir(module)] // no mode keeps those who use a module out of one inside it
		write, read := slices.Concat(outer[0], draw(0), []string{[]string{"group:core", "group:qa", "user:frank"}[r.IntN(3)]}), slices.Concat(outer[1], draw(1))
		lists[module] = [2][]string{write, read}
		text += fmt.Sprintf("modules.%q = { write = ['%s'], read = ['%s'] }\n", module, strings.Join(write, "', '"), strings.Join(read, "', '"))
		for i, grantee := range slices.Concat(write, read) {
			in.readers[module] = append(in.readers[module], members[grantee]...)
			if i < len(write) {
				in.writers[module] = append(in.writers[module], members[grantee]...)
			}
		}
	}
	t.Log(text)
	in.policy = must(policy.Parse("policy.toml", []byte(text)))
	in.Host = testbed.NewServer(t, "base: shared-groups\n-- /etc/passwd --\nfrank:x:1006:1006::/:/bin/sh\ngina:x:1007:1007::/:/bin/sh\n"+
		"hank:x:1008:1008::/:/bin/sh\n-- /etc/group --\nfrank:x:1006:\ngina:x:1007:\nhank:x:1008:\nqa:x:2005:dave,eve\nempty:x:2006:\n"+
		"-- tree --\nrm CVSROOT/passwd\nd 2775 bob:core kernel/lib\nf 0444 bob:core kernel/lib/a.c,v\n")
	return in
}

func TestRandomGrantsAreEnforcedAndLast(t *testing.T) {
	for seed := range effort.Seeds(10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 8))
			in := randomIntent(t, r)
			in.Install("tar")
			in.fix()
			in.wantSilence("after the repair")
			in.work(r, "002", 20)
			in.work(r, "007", 20)
			in.wantSilence("after work")
			in.wantCVSAgrees(r, 1)
			in.wantWholeBackup()
			in.wantVerifyAgrees()
		})
	}
}

// This is TestPredictionsAgreeWithCVS for version 2 policies.
func TestPredictionsForGrantsAgreeWithCVS(t *testing.T) {
	t.Parallel()
	outcomes := map[bool]int{}
	for seed := range effort.Either[uint64](10, 20) {
		r := rand.New(rand.NewPCG(seed, 9))
		pick := func(from ...string) string { return from[r.IntN(len(from))] }
		in := randomIntent(t, r)
		in.fix()
		in.Install("chmod", "chgrp", "setfacl")
		for range 1 + r.IntN(3) {
			in.Sh("root", "cd /srv/cvs; "+pick("setfacl -b", "setfacl -m m::r-x", "setfacl -m u:frank:--x", "chgrp dev", "chmod g-r", "chmod +t")+" "+
				pick(".", "kernel", "kernel/net", "tools", "tools/lint.c,v", "www", "www/index.html,v", "/var/lock/cvs"))
		}
		for _, module := range []string{"kernel/net", "tools", "www"} {
			files, rcs := versioned(in.Host, module)
			compare := func(rule report.RuleID, user string, try func() (testbed.Reply, bool)) {
				predicted := predictsFailure(checkEach(t, in.Open(), in.policy), rule, module, user)
				if reply, whole := try(); predicted == (reply.OK && whole) {
					t.Fatalf("seed %d: %s of %s for %s: predicted failure %v\n%s", seed, rule, module, user, predicted, reply.Text)
				}
				outcomes[predicted]++
			}
			reader, writer := pick(in.readers[module]...), pick(in.writers[module]...)
			compare("rbac_do_read", reader, func() (testbed.Reply, bool) {
				reply := in.Over(reader).Checkout("-r", testbed.Tag, module)
				return reply, slices.Equal(reply.Files, files)
			})
			compare("rbac_do_write", writer, func() (testbed.Reply, bool) {
				reply := in.Over(writer).Rtag("-r", testbed.Tag, "new", module)
				return reply, !slices.ContainsFunc(rcs, func(name string) bool { return !strings.Contains(in.Read(name), "new:") })
			})
		}
	}
	t.Logf("%d predictions: %d failed, %d worked", outcomes[true]+outcomes[false], outcomes[true], outcomes[false])
	if outcomes[true] < effort.AtLeast(15) || outcomes[false] < effort.AtLeast(15) {
		t.Errorf("too few of one outcome: %v", outcomes)
	}
}

func mendedWith(t *testing.T, tree, lines string) (*intent, *repair.Plan) {
	text := version2(tree, lines)
	in := &intent{Host: testbed.New(t, text), t: t, policy: policyOf(fixture(text))}
	return in, in.fix()
}

func TestDefaultACLThatGivesTooMuchIsFoundAndMended(t *testing.T) {
	const tree = "rm tools/{lint.c,build.sh},v\nd 2771 0:dev {tools,tools/a}\n" +
		"d 2771 0:dev tools/b default=u::rwx,u:anoncvs:rwx,g::rwx,m::rwx,o::---"
	f := fixture(version2(tree, usualModules))
	found := must(verify.Run(t.Context(), inMemory(t, f), policyOf(f), verify.Options{Umask: 0o007, Depth: 1, Budget: 10_000})).Counterexamples
	if !slices.ContainsFunc(found, func(c verify.Counterexample) bool {
		return c.Rule == "rbac_write" && strings.HasPrefix(c.Path, "tools/b/")
	}) {
		t.Errorf("%+v", found)
	}
	in, plan := mendedWith(t, tree, usualModules)
	if in.wantVerifyAgrees(); len(plan.Clears) > 0 {
		t.Errorf("it was not clean before: %+v", plan.Clears)
	}
}

func TestWhatFixMakesIsInferredAgain(t *testing.T) {
	in, _ := mendedWith(t, with("passwd", "a:abNANd1rDfiNc:anoncvs"), usualModules+
		"modules.'kernel/net' = ['group:core', 'group:dev']\nserver.account = 'anoncvs'")
	in.wantSilence("after the repair")
	if found := brief(check(t, in.Open(), nil)); found != nil {
		t.Errorf("with no policy: %q", found)
	}
}

func TestACLTooLargeForTheFilesystemIsNotBegun(t *testing.T) {
	var passwd, grantees []string
	for i := range 260 {
		passwd, grantees = append(passwd, fmt.Sprintf("u%d:x:%d:100::/:/bin/sh", i, 5000+i)), append(grantees, fmt.Sprintf("'user:u%d'", i))
	}
	in, plan := mendedWith(t, "-- /etc/passwd --\n"+strings.Join(passwd, "\n"),
		"modules.kernel = 'group:core'\nmodules.tools = { write = 'group:dev', read = ["+strings.Join(grantees, ", ")+"] }")
	tooLarge := func(k repair.Skip) bool { return k.Path == "/var/lock/cvs" && strings.Contains(k.Reason, "larger ACL") }
	if !slices.ContainsFunc(plan.Skipped, tooLarge) || in.Attrs()["/var/lock/cvs"].Mode != 0o2770 {
		t.Errorf("%+v", plan.Skipped)
	}
}
