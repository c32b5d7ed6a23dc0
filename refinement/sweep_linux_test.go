package refinement_test

import (
	"errors"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
)

// busySite has every file that CVS looks for in CVSROOT, and uses each.
var busySite = `base: shared-groups
-- tree --
f 0444 0:cvsadm CVSROOT/{verifymsg,notify,postadmin,posttag,postwatch,preproxy,postproxy,rcsinfo,cvsignore,cvswrappers,users,writers}
f 0555 0:cvsadm CVSROOT/hook
d 1777 0:0 /var/cvs-tmp
d 2770 0:dev tools/{Attic,CVS,lib}
f 0444 0:dev tools/{Attic/old,lib/a,b}.c,v
f 0664 0:dev tools/CVS/fileattr
d 2770 0:cvsusers /var/lock/cvs/{CVSROOT,tools,tools/lib}
-- tools/CVS/fileattr --
Flint.c	_watched=;_watchers=carol>edit+commit
` + withConfig("TmpDir=/var/cvs-tmp") + with("hook", "#!/bin/sh", `echo "ran $1"`) +
	with("passwd", "anonymous::anoncvs", "dave-at-home:abNANd1rDfiNc:dave") + with("writers", "dave-at-home") +
	with("rcsinfo", "DEFAULT /dev/null") + with("modules", "lint tools/lib") + with("cvsignore", "*.junk") + with("cvswrappers", "*.png -k 'b'") + with("users", "carol:carol@example.org") +
	with("commitinfo", "ALL $CVSROOT/CVSROOT/hook commitinfo %p") + with("verifymsg", "DEFAULT $CVSROOT/CVSROOT/hook verifymsg %l") +
	with("taginfo", "ALL $CVSROOT/CVSROOT/hook taginfo %p") + with("loginfo", "ALL cat >/dev/null; $CVSROOT/CVSROOT/hook loginfo") +
	with("posttag", "ALL $CVSROOT/CVSROOT/hook posttag %p") + with("postwatch", "ALL $CVSROOT/CVSROOT/hook postwatch %p") +
	with("notify", "ALL cat >/dev/null; $CVSROOT/CVSROOT/hook notify:%s") + "\n"

// workflow is one thing that a user does. It works if the reply holds all of want.
type workflow struct {
	name string
	do   func(testbed.Client) testbed.Reply
	want []string
	// needs are the paths without which it has no meaning.
	needs []string
}

const inTools = "Directory .\n/srv/cvs/tools\n"

var workflows = []workflow{
	{"checkout", func(c testbed.Client) testbed.Reply { return c.Checkout("tools") }, []string{"U tools/lint.c", "U tools/lib/a.c", "U tools/build.sh"},
		[]string{"tools/lint.c,v", "tools/build.sh,v", "tools/lib"}},
	{"checkout by name", func(c testbed.Client) testbed.Reply { return c.Checkout("lint") }, []string{"a.c"}, []string{"CVSROOT/modules", "tools/lib"}},
	{"checkout by tag", func(c testbed.Client) testbed.Reply { return c.Checkout("-r", testbed.Tag, "tools") }, []string{"old.c"}, []string{"tools/Attic"}},
	{"checkout to a path", func(c testbed.Client) testbed.Reply { return c.Checkout("-N", "-d", "x", "tools") }, []string{"b.c"}, nil},
	{"checkout of another module", func(c testbed.Client) testbed.Reply { return c.Checkout("www") }, []string{"U www/index.html"},
		[]string{"www/index.html,v"}},
	{"rls", func(c testbed.Client) testbed.Reply { return c.Ask("rlist", "", "tools") }, []string{"b.c"}, nil},
	{"edit", func(c testbed.Client) testbed.Reply {
		return c.Ask("noop", inTools+"Entry /lint.c/1.1///\nNotify lint.c\nE\tThu Jan  1 00:00:00 2026 GMT\thost\t/wc\tEUC\n")
	}, []string{"ran notify:carol@example.org"}, []string{"CVSROOT/notify", "CVSROOT/users", "tools/CVS", "tools/CVS/fileattr"}},
	{"watch", func(c testbed.Client) testbed.Reply { return c.Watch("tools/b.c") }, []string{"ran postwatch"}, []string{"CVSROOT/postwatch"}},
	{"tag", func(c testbed.Client) testbed.Reply {
		return c.Ask("tag", inTools+"Entry /b.c/1.1///\nUnchanged b.c\n", "t1", "b.c")
	}, []string{"ran taginfo", "ran posttag"}, []string{"CVSROOT/taginfo", "CVSROOT/posttag"}},
	{"rtag", func(c testbed.Client) testbed.Reply { return c.Rtag("t2", "tools") }, nil, nil},
	{"rtag of a module with no twin yet", func(c testbed.Client) testbed.Reply { return c.Rtag("t3", "www") }, nil, []string{"www"}},
	{"commit", func(c testbed.Client) testbed.Reply { return c.Commit("tools/lint.c", "x\n") },
		[]string{"ran commitinfo", "ran verifymsg", "ran loginfo"}, []string{"CVSROOT/commitinfo", "CVSROOT/verifymsg", "CVSROOT/loginfo"}},
	{"add", func(c testbed.Client) testbed.Reply { return c.Commit("tools/new.c", "x\n") }, nil, nil},
	{"add a directory", func(c testbed.Client) testbed.Reply { return c.AddDir("tools/new") }, nil, nil},
	{"remove", func(c testbed.Client) testbed.Reply { return c.Commit("tools/b.c", "") }, nil, nil},
	{"import", func(c testbed.Client) testbed.Reply {
		return c.Ask("import", "Directory .\n/srv/cvs/tools/vendor\nModified a.c\nu=rw\n2\nx\n", "-m", "m", "tools/vendor", "v", "r")
	}, nil, nil},
}

// failures runs every workflow, and returns those that fail or complain.
func failures(c testbed.Client, removed string) (failed []string) {
	for _, w := range workflows {
		r := w.do(c)
		if removed == "CVSROOT/history" { // that turns recording off, at the price of a warning
			r.Text = historyWarning.ReplaceAllString(r.Text, "")
		}
		lacks := func(text string) bool { return !strings.Contains(r.Text, text) }
		if (!r.OK || !lacks("Permission denied") || slices.ContainsFunc(w.want, lacks)) && !slices.Contains(w.needs, removed) {
			failed = append(failed, w.name+": "+r.Text[max(0, len(r.Text)-200):])
		}
	}
	return failed
}

func newBusySite(t *testing.T) host {
	h := testbed.NewServer(t, busySite)
	h.Install("cat")
	return h
}

func bySSH(h host) testbed.Client     { return h.Over("dave") }
func byPserver(h host) testbed.Client { return h.Pserver("dave-at-home", "secret") }

var (
	historyWarning = regexp.MustCompile("cannot open history file.*")
	tracedPath     = regexp.MustCompile(`"(/[^"]*)"`)
	// passing matches what CVS makes and removes again, or what the workflows add.
	passing = regexp.MustCompile(`/(#cvs\.|,|cvs-serv|new|vendor|x$)|tmp/cvs`)
)

// traced returns the absolute paths that the real cvs looks at in all workflows.
func traced(t *testing.T) []string {
	paths := map[string]bool{}
	for _, client := range []func(host) testbed.Client{bySSH, byPserver} {
		h := newBusySite(t)
		h.Install("strace")
		h.Must(os.Rename(h.Root+"/bin/cvs", h.Root+"/bin/real-cvs"))
		h.Must(os.WriteFile(h.Root+"/bin/cvs", []byte("#!/bin/sh\nexec strace -f -A -o /tmp/trace -e trace=%file real-cvs \"$@\"\n"), 0o755))
		if failed := failures(client(h), ""); failed != nil {
			t.Fatalf("on the healthy site: %q", failed)
		}
		for _, m := range tracedPath.FindAllStringSubmatch(h.Read("/tmp/trace"), -1) {
			if !passing.MatchString(m[1]) {
				paths[path.Clean(m[1])] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(paths))
}

// isListed reports whether the manual's page names a path, or a directory above it that
// is not in the repository.
func isListed(page, name string) bool {
	if file, inAdmin := strings.CutPrefix(name, "/srv/cvs/CVSROOT/"); inAdmin {
		return strings.Contains(page, "`"+file+"`")
	}
	top := strings.SplitN(name+"/", "/", 3)[1]
	return top == "srv" || top == "var" || top == "" || strings.Contains(page, "`/"+top+"`")
}

// damages changes a path in each way. outsider is anoncvs, which may read www alone.
var damages = map[string]func(name string, mode uint32) error{
	"missing":       func(name string, _ uint32) error { return errors.Join(os.RemoveAll(name), os.RemoveAll(name+",v")) },
	"unreadable":    func(name string, mode uint32) error { return unix.Chmod(name, mode&^0o444) },
	"unwritable":    func(name string, mode uint32) error { return unix.Chmod(name, mode&^0o222) },
	"an outsider's": func(name string, _ uint32) error { return os.Lchown(name, 910, -1) },
}

func TestEveryPathThatCVSOpensIsJudgedOrListed(t *testing.T) {
	t.Parallel()
	page, site := string(must(os.ReadFile("../docs/cvs-files.md"))), newBusySite(t)
	if found := brief(check(t, site.Open(), policyOf(fixture(busySite)))); found != nil {
		t.Fatalf("on the healthy site: %q", found)
	}
	swept := 0
	for _, name := range traced(t) {
		if !isListed(page, name) {
			t.Errorf("the manual does not list %s", name)
		}
		var st unix.Stat_t
		if !strings.HasPrefix(name, "/srv/cvs") && !strings.HasPrefix(name, "/var/") || unix.Stat(site.Root+name, &st) != nil {
			continue
		}
		for _, how := range slices.Sorted(maps.Keys(damages)) {
			damage := damages[how]
			if swept++; how == "missing" && slices.Contains(nothingLeft, name) || swept%effort.Either(7, 1) != 0 {
				continue
			}
			t.Run(name+" "+how, func(t *testing.T) {
				t.Parallel()
				sweep(t, name, how, func(h host) error { return damage(h.Root+name, st.Mode&0o7777) })
			})
		}
	}
	if swept < 4*30 {
		t.Errorf("only %d cases", swept)
	}
}

// nothingLeft are the paths without which there is no repository, or nothing to work on.
var nothingLeft = []string{"/srv/cvs", "/srv/cvs/CVSROOT", "/srv/cvs/tools", "/srv/cvs/www", "/srv/cvs/tools/b.c,v", "/srv/cvs/tools/lib/a.c,v", "/srv/cvs/tools/Attic/old.c,v"}

func sweep(t *testing.T, name, how string, damage func(host) error) {
	var wrong, found []string
	removed := ""
	if how == "missing" {
		removed = strings.TrimPrefix(name, "/srv/cvs/")
	}
	clients := []func(host) testbed.Client{bySSH, byPserver}
	// Once it has let a login in, pserver differs only in these files. A server may be for ssh alone.
	ofPserver := slices.Contains([]string{"passwd", "readers", "writers", "config"}, path.Base(name))
	if !ofPserver || removed == "CVSROOT/passwd" {
		clients = clients[:1]
	}
	for _, client := range clients {
		h := newBusySite(t)
		h.Must(damage(h))
		found = brief(check(t, h.Open(), policyOf(fixture(busySite))))
		if how == "an outsider's" && takesOver(h, name) {
			wrong = append(wrong, "the outsider can change it")
		}
		if h.Pserver("anonymous", "").Commit("www/index.html", "x").OK {
			wrong = append(wrong, "the anonymous login commits")
		}
		if (strings.HasPrefix(name, "/var/lock/") || name == "/srv/cvs/CVSROOT") && !h.Over("ann").Rtag("t", "CVSROOT").OK {
			wrong = append(wrong, "admin cannot write CVSROOT")
		}
		if wrong = append(wrong, failures(client(h), removed)...); wrong != nil {
			break
		}
	}
	if (wrong == nil) != (found == nil) {
		t.Errorf("with CVS: %q\nthe audit finds %q", wrong, found)
	}
}

// takesOver reports whether the outsider can reach what it owns, and gains by that. Every
// user can already write the logs and the locks.
func takesOver(h host, name string) (can bool) {
	if strings.HasPrefix(name, "/var/lock/") || path.Base(name) == "history" || path.Base(name) == "val-tags" {
		return false
	}
	h.As(h.Cred("anoncvs"), func() {
		var st unix.Stat_t
		can = unix.Stat(name, &st) == nil && unix.Chmod(name, st.Mode&0o7777) == nil
	})
	return can
}
