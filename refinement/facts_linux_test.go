package refinement_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
)

type host = *testbed.Host

// fact is one piece of CVS's behaviour: on the five-role site with these
// changes, the real program does what holds checks, and the audit, run
// beforehand, finds what the fact says.
type fact struct {
	name, changes string
	holds         func(h host) bool
	// finds is a rule, or "no " and a rule, or "nothing". After a colon comes
	// text that the finding's cause must hold.
	finds string
}

func checkFacts(t *testing.T, facts []fact) {
	t.Parallel()
	for _, f := range facts {
		t.Run(f.name, func(t *testing.T) {
			t.Parallel()
			text := "base: five-roles\n-- tree --\n" + f.changes + "\n"
			h := testbed.NewServer(t, text)
			rep := check(t, h.Open(), policyOf(fixture(text)))
			if !f.holds(h) {
				t.Error("the real cvs does not behave so")
			}
			rule, cause, _ := strings.Cut(f.finds, ": ")
			rule, absent := strings.CutPrefix(rule, "no ")
			found := slices.ContainsFunc(rep.Findings, func(g report.Finding) bool {
				return rule == "nothing" || string(g.Rule) == rule && strings.Contains(g.Because+" | "+g.CVSError, cause)
			})
			if found == (absent || rule == "nothing") {
				t.Errorf("want %s, got %+v", f.finds, rep.Findings)
			}
		})
	}
}

func failsWith(r testbed.Reply, text string) bool { return !r.OK && strings.Contains(r.Text, text) }
func worksWith(r testbed.Reply, text string) bool { return r.OK && strings.Contains(r.Text, text) }

// ls gives the mode, owner and group of a path in the repository.
func ls(h host, rel string) string {
	repo := h.Open()
	route := repo.Resolve("/srv/cvs/" + rel)
	a := route.Entry.Attr
	if route.Err != nil {
		return "missing"
	}
	return fmt.Sprintf("%s %s:%s", a.Mode, repo.Accounts.UserName(a.UID), repo.Accounts.GroupName(a.GID))
}

func staff(h host) testbed.Client  { return h.Over("cvsstaff") }
func friend(h host) testbed.Client { return h.Over("cvsfriend") }

// thenFinds audits again, after the real cvs has changed the tree.
func thenFinds(h host, rule report.RuleID) bool {
	rep := must(refinement.Check(h.Context(), h.Open(), policyOf(fixture("base: five-roles")), refinement.Options{}))
	return slices.ContainsFunc(rep.Findings, func(f report.Finding) bool { return f.Rule == rule })
}

const noLockDir = "\n-- CVSROOT/config --\nSystemAuth=no\nUseNewInfoFmtStrings=yes"

func TestFactsOfCheckoutAndCommit(t *testing.T) {
	checkFacts(t, []fact{
		{"CVSROOT unreadable", "chmod 2771 CVSROOT", func(h host) bool {
			return failsWith(staff(h).Checkout("src"), "/srv/cvs/CVSROOT") && !staff(h).Rtag("t", "src").OK
		}, "rbac_do_read: /srv/cvs/CVSROOT: Permission denied"},
		{"CVSROOT unsearchable", "chmod 2774 CVSROOT", func(h host) bool { return !staff(h).Checkout("src").OK }, "rbac_do_write: CVSROOT is drwxrwsr--"},
		{"no read lock", "chmod 2550 src" + noLockDir, func(h host) bool {
			return failsWith(staff(h).Checkout("src"), "failed to create lock directory for `/srv/cvs/src' (/srv/cvs/src/#cvs.lock): Permission denied")
		}, "rbac_do_read: failed to create lock directory for `/srv/cvs/src' (/srv/cvs/src/#cvs.lock): Permission denied"},
		{"LockDir gives the read lock", "chmod 2550 src", func(h host) bool { return len(staff(h).Checkout("src").Files) == 3 }, "no rbac_do_read"},
		{"unwritable directory", "chmod 2550 src", func(h host) bool {
			return failsWith(staff(h).Commit("src/main.c", "x"), "could not open lock file `/srv/cvs/src/,main.c,': Permission denied")
		}, "rbac_do_write: could not open lock file"},
		{"unreadable subdirectory", "chmod 2330 src/lib", func(h host) bool {
			return worksWith(staff(h).Checkout("src"), "cannot open directory /srv/cvs/src/lib: Permission denied")
		}, "rbac_do_read: cannot open directory /srv/cvs/src/lib: Permission denied"},
		{"unreadable file", "chmod 0000 src/main.c,v", func(h host) bool {
			r := staff(h).Checkout("src")
			return worksWith(r, "nothing known about `src/main.c'") && !slices.Contains(r.Files, "src/main.c")
		}, "rbac_do_read: nothing known about `src/main.c'"},
		{"nested module behind a closed directory", "d 2770 cvsfriend:cvsfriend src/shared\n-- policy + --\n'src/shared' = 'friend'", func(h host) bool {
			return failsWith(friend(h).Checkout("src/shared"), "cannot find module `src/shared' - ignored")
		}, "rbac_do_read: cannot find module"},
		{"unreadable Attic", "chmod 2330 src/Attic", func(h host) bool {
			return staff(h).Checkout("src").OK && failsWith(staff(h).Checkout("-r", testbed.Tag, "src"), "cannot open directory /srv/cvs/src/Attic")
		}, "rbac_do_read: cannot open directory /srv/cvs/src/Attic"},
		{"unwritable Attic", "chmod 2550 src/Attic", func(h host) bool {
			return strings.Contains(staff(h).Commit("src/main.c", "").Text, "cannot rename")
		}, "rbac_do_write: cannot rename"},
		{"another's read-only file", "f 0444 cvsstaff:cvsfriend papers/draft.tex,v", func(h host) bool {
			return friend(h).Commit("papers/draft.tex", "x").OK && ls(h, "papers/draft.tex,v") == "0444 cvsfriend:cvsfriend"
		}, "nothing"},
		{"sticky directory", "d 3770 cvsstaff:cvsfriend papers", func(h host) bool {
			return failsWith(friend(h).Commit("papers/refs.bib", "x"), "cannot rename file /srv/cvs/papers/,refs.bib, to /srv/cvs/papers/refs.bib,v: Operation not permitted")
		}, "rbac_do_write: Operation not permitted"},
		{"no setgid", "chmod 0770 papers", func(h host) bool {
			return staff(h).Commit("papers/draft.tex", "x").OK && ls(h, "papers/draft.tex,v") == "0440 cvsstaff:cvsstaff" &&
				!slices.Contains(friend(h).Checkout("papers").Files, "papers/draft.tex") && thenFinds(h, "rbac_do_read")
		}, "setgid"},
		{"added directories", "", func(h host) bool {
			return friend(h).AddDir("papers/new").OK && friend(h).Commit("papers/draft.tex", "").OK &&
				ls(h, "papers/new") == "2775 cvsfriend:cvsfriend" && ls(h, "papers/Attic") == "2775 cvsfriend:cvsfriend" && thenFinds(h, "attr_outside_root")
		}, "nothing"},
		{"added files", "chmod 2771 src", func(h host) bool {
			h.Sh("cvsstaff", "umask 077; cvs -Q co src; cd src; echo x > new.c; cvs -Q add new.c; cvs -Q ci -m m")
			return ls(h, "src/new.c,v") == "0444 cvsstaff:cvsstaff" && staff(h).Commit("src/new.c", "y").OK &&
				ls(h, "src/new.c,v") == "0444 cvsstaff:cvsstaff" && thenFinds(h, "rbac_read")
		}, "nothing"},
		{"execute bits", "", func(h host) bool { return strings.Contains(staff(h).Checkout("src/configure").Text, "u=rwx") }, "nothing"},
		{"watch on", "", func(h host) bool {
			h.Sh("cvsstaff", "cvs -Q co src; cvs -Q watch on src")
			return ls(h, "src/CVS/fileattr") == "0664 cvsstaff:cvsstaff" && ls(h, "src/CVS") == "2775 cvsstaff:cvsstaff" && !thenFinds(h, "rbac_read")
		}, "nothing"},
		{"import takes the top's group", "d 0777 0:0 /import\nf 0644 0:0 /import/a", func(h host) bool {
			h.Sh("cvsadmin", "cd /import; cvs -Q import -m m new v r")
			return ls(h, "new") == "2775 cvsadmin:cvspublic" && thenFinds(h, "rbac_write")
		}, "nothing"},
		{"renaming a closed directory", "d 2770 cvsstaff:cvsstaff papers/closed\n-- policy + --\n'papers/closed' = 'staff'", func(h host) (renamed bool) {
			h.As(h.Cred("cvsfriend"), func() { renamed = os.Rename("/srv/cvs/papers/closed", "/srv/cvs/papers/away") == nil })
			return renamed
		}, "rbac_write: can rename papers/closed away"},
		{"open directory under 2771", "chmod 2771 src\nchmod 2775 src/lib\nchmod 0444 src/lib/util.c,v", func(h host) bool {
			return slices.Equal(h.Over("cvspublic").Checkout("src/lib").Files, []string{"src/lib/util.c"})
		}, "rbac_read: src/lib is drwxrwsr-x"},
		{"second CVSROOT", "d 2770 cvsfriend:cvsfriend papers/{CVSROOT,m}\nf 0440 cvsfriend:cvsfriend papers/{CVSROOT/taginfo,m/a},v\n" +
			"f 0440 cvsfriend:cvsfriend papers/CVSROOT/taginfo\n-- papers/CVSROOT/taginfo --\nALL /bin/sh -c 'echo planted' %p", func(h host) bool {
			return strings.Contains(h.Sh("cvsstaff", "cvs -Q -d /srv/cvs/papers rtag t m"), "planted")
		}, "stray_file: papers/CVSROOT"},
	})
}

func refusing(file string) string {
	return "\n-- CVSROOT/" + file + " --\nALL /bin/sh -c 'exit 1' %p"
}

func TestFactsOfLocksHistoryAndTriggers(t *testing.T) {
	const lockDir = "../../var/lock/cvs"
	recorded := func(h host) bool { return strings.Contains(h.Read("/srv/cvs/CVSROOT/history"), "main.c") }
	checkFacts(t, []fact{
		{"LockDir mirrors the repository", "", func(h host) bool {
			h.Env = []string{"CVSUMASK=077"}
			return staff(h).Commit("src/lib/util.c", "x").OK && ls(h, lockDir+"/src/lib") == "2770 cvsstaff:cvspublic"
		}, "nothing"},
		{"LockDir without setgid", "chmod 0770 /var/lock/cvs", func(h host) bool {
			return staff(h).Checkout("papers").OK && failsWith(friend(h).Checkout("papers"), "failed to create lock directory") && thenFinds(h, "rbac_do_read")
		}, "lock_dir"},
		{"LockDir missing", "rm /var/lock/cvs", func(h host) bool {
			return failsWith(staff(h).Checkout("src"), "cannot stat /var/lock/cvs: No such file or directory")
		}, "lock_dir: cannot stat /var/lock/cvs: No such file or directory"},
		{"CVSROOT's twin cannot be made", "chmod 2750 /var/lock/cvs\nd 2770 cvsadmin:cvspublic /var/lock/cvs/www", func(h host) bool {
			return failsWith(staff(h).Checkout("www"), "cannot make directory /var/lock/cvs/CVSROOT: Permission denied")
		}, "rbac_do_read: cannot make directory /var/lock/cvs/CVSROOT: Permission denied"},
		{"history works", "", func(h host) bool { return staff(h).Commit("src/main.c", "x").OK && recorded(h) }, "nothing"},
		{"history lock", noLockDir, func(h host) bool {
			return worksWith(staff(h).Commit("src/main.c", "x"), "(/srv/cvs/CVSROOT/#cvs.history.lock): Permission denied") && !recorded(h)
		}, "history: (/srv/cvs/CVSROOT/#cvs.history.lock): Permission denied"},
		{"history unwritable", "chmod 0444 CVSROOT/history", func(h host) bool {
			return worksWith(staff(h).Commit("src/main.c", "x"), "cannot open history file `/srv/cvs/CVSROOT/history' for write") && !recorded(h)
		}, "history: cannot open history file `/srv/cvs/CVSROOT/history' for write"},
		{"HistoryLogPath", "d 0755 0:0 /var/log\n-- CVSROOT/config --\nLockDir=/var/lock/cvs\nHistoryLogPath=/var/log/cvs-%Y", func(h host) bool {
			return worksWith(staff(h).Commit("src/main.c", "x"), "cannot open history file `/var/log/cvs-")
		}, "history: /var/log is drwxr-xr-x"},
		{"val-tags unwritable", "chmod 0444 CVSROOT/val-tags", func(h host) bool {
			return worksWith(staff(h).Rtag("t", "src"), "cannot open `/srv/cvs/CVSROOT/val-tags' read/write")
		}, "history: cannot open `/srv/cvs/CVSROOT/val-tags' read/write"},
		{"val-tags unreadable", "chown :cvsadmin CVSROOT/val-tags\nchmod 0660 CVSROOT/val-tags", func(h host) bool {
			return failsWith(staff(h).Rtag("t", "src"), "cannot read /srv/cvs/CVSROOT/val-tags: Permission denied")
		}, "rbac_do_write: cannot read /srv/cvs/CVSROOT/val-tags: Permission denied"},
		{"commitinfo works", refusing("commitinfo"), func(h host) bool { return !staff(h).Commit("src/main.c", "x").OK }, "nothing"},
		{"commitinfo unreadable", "chmod 0440 CVSROOT/commitinfo" + refusing("commitinfo"), func(h host) bool {
			return worksWith(staff(h).Commit("src/main.c", "x"), "cannot open /srv/cvs/CVSROOT/commitinfo: Permission denied")
		}, "trigger_unreadable: cannot open /srv/cvs/CVSROOT/commitinfo: Permission denied"},
		{"taginfo unreadable", "chmod 0440 CVSROOT/taginfo" + refusing("taginfo"), func(h host) bool {
			return staff(h).Rtag("t", "src").OK && !h.Over("cvsadmin").Rtag("u", "src").OK
		}, "trigger_unreadable: taginfo"},
		{"trigger after a BOM", strings.Replace(refusing("commitinfo"), "ALL", `\xef\xbb\xbfALL`, 1), func(h host) bool {
			return staff(h).Commit("src/main.c", "x").OK
		}, "trigger_unreadable: byte-order mark"},
		{"program before a CR", "-- CVSROOT/commitinfo --\nALL /bin/sh\\x0d", func(h host) bool {
			return failsWith(staff(h).Commit("src/main.c", "x"), "cannot exec /bin/sh\r")
		}, "trigger_unreadable: carriage return"},
		{"ALL in verifymsg", "f 0444 cvsadmin:cvsadmin CVSROOT/verifymsg" + refusing("verifymsg"), func(h host) bool {
			return worksWith(staff(h).Commit("src/main.c", "x"), "Keyword `ALL' is ignored")
		}, "trigger_unreadable: uses ALL"},
		{"relative trigger", "-- CVSROOT/commitinfo --\nALL /bin/sh check %p", func(h host) bool {
			return worksWith(friend(h).Commit("papers/check", "echo my own code"), "my own code")
		}, "trigger_writable: committer's own files"},
		{"config unreadable", "chmod 0440 CVSROOT/config", func(h host) bool {
			h.Sh("cvsstaff", "cvs -Q rtag t src")
			overSSH := ls(h, lockDir+"/src")
			return overSSH == "missing" && h.Pserver("bob", "secret").Checkout("src").OK && ls(h, lockDir+"/src") != "missing"
		}, "config_ignored: cannot open /srv/cvs/CVSROOT/config"},
		{"passwd in checkoutlist", "f 0440 cvsadmin:cvsadmin CVSROOT/passwd,v\n-- CVSROOT/checkoutlist --\npasswd", func(h host) bool {
			return h.Over("cvsadmin").Commit("CVSROOT/modules", "# x\n").OK && ls(h, "CVSROOT/passwd") == "0444 cvsadmin:cvsadmin" &&
				ls(h, "CVSROOT/.#passwd") == "0440 cvsadmin:cvsadmin"
		}, "passwd_exposed: lists passwd"},
		{"checking CVSROOT out", "f 0444 cvsadmin:cvsadmin CVSROOT/passwd,v\n-- CVSROOT/passwd,v --\nbob:abNANd1rDfiNc:cvsstaff", func(h host) bool {
			return strings.Contains(h.Pserver("anonymous", "").Checkout("CVSROOT").Text, "abNANd1rDfiNc")
		}, "passwd_exposed: CVSROOT/passwd,v"},
		{"stale temporary file", "f 0440 cvsstaff:cvsstaff src/,main.c, age=30h", func(h host) bool {
			return failsWith(staff(h).Commit("src/main.c", "x"), "could not open lock file `/srv/cvs/src/,main.c,': File exists")
		}, "stale_lock: could not open lock file `/srv/cvs/src/,main.c,': File exists"},
	})
}

// The outcomes of a login, which the audit's census must predict.
const (
	refused  = "refused"
	readOnly = "read-only"
	writes   = "writes"
)

// login tries a pserver login on www, which every role may write, and checks
// that both CVS and the census give the outcome.
func login(name, password, outcome string) func(host) bool {
	return func(h host) bool {
		predicted, real := refused, refused
		census := must(refinement.Who(h.Context(), h.Open(), nil, ""))
		for _, l := range census.Logins {
			if l.Name == name && l.Works && (password != "" || l.Anonymous) {
				predicted = map[bool]string{true: readOnly, false: writes}[l.ReadOnly]
			}
		}
		if r := h.Pserver(name, password).Commit("www/index.html", "x"); r.OK {
			real = writes
		} else if r.LoggedIn && strings.Contains(r.Text, "requires write access to the repository") {
			real = readOnly
		}
		return predicted == outcome && real == outcome
	}
}

func TestFactsOfReadersAndWriters(t *testing.T) {
	file := func(name, text string) string {
		return "f 0444 cvsadmin:cvsadmin CVSROOT/" + name + "\n-- CVSROOT/" + name + " --\n" + text
	}
	carol := func(outcome string) func(host) bool { return login("carol", "secret", outcome) }
	const guest = "\nanonymous"
	checkFacts(t, []fact{
		{"exact", file("readers", "carol"+guest), carol(readOnly), "nothing"},
		{"CR", file("readers", `carol\x0d`+guest), carol(writes), "readers_ineffective: line 1 (carol) ends in a carriage return"},
		{"space after", file("readers", `carol\x20`+guest), carol(writes), "readers_ineffective: ends in a space"},
		{"space before", file("readers", " carol"+guest), carol(writes), "readers_ineffective: starts with a space"},
		{"tab", file("readers", `carol\x09`+guest), carol(writes), "readers_ineffective: ends in a tab"},
		{"BOM", file("readers", `\xef\xbb\xbfcarol`+guest), carol(writes), "readers_ineffective: byte-order mark"},
		{"UTF-16", file("readers", `\xff\xfec\x00a\x00r\x00o\x00l\x00\x0a\x00`), carol(writes), "readers_ineffective: UTF-16"},
		{"letter case", file("readers", "Carol"+guest), carol(writes), "readers_ineffective: letter case"},
		{"system account", file("readers", "cvsfriend"+guest), carol(writes), "readers_ineffective: names the system account"},
		{"two names", file("readers", "carol dave"+guest), carol(writes), "readers_ineffective: more than one name"},
		{"no final newline", "", func(h host) bool {
			h.Write("/srv/cvs/CVSROOT/readers", "anonymous\ncarol")
			return carol(readOnly)(h) && !thenFinds(h, "readers_ineffective")
		}, "nothing"},
		{"writers empty", "f 0444 cvsadmin:cvsadmin CVSROOT/writers", carol(readOnly), "nothing"},
		{"writers exact", file("writers", "carol"), carol(writes), "nothing"},
		{"writers CR", file("writers", `carol\x0d`), carol(readOnly), "rbac_do_write: ends in a carriage return"},
		{"in both", file("writers", "carol") + "\n-- CVSROOT/readers --\ncarol", carol(readOnly), "nothing"},
		{"readers unreadable", "chmod 0440 CVSROOT/readers", carol(readOnly), "rbac_do_write: CVSROOT/readers is -r--r-----"},
		{"writers unreadable", "f 0440 cvsadmin:cvsadmin CVSROOT/writers\n-- CVSROOT/writers --\ncarol", carol(readOnly), "rbac_do_write: CVSROOT/writers is"},
		{"READERS", file("READERS", "carol"), carol(writes), "readers_ineffective: not named readers"},
		{"WRITERS", file("WRITERS", "bob"), carol(writes), "readers_ineffective: not named writers"},
	})
}

func TestFactsOfPasswd(t *testing.T) {
	const hash, passwd = "abNANd1rDfiNc", "-- CVSROOT/passwd --\n"
	checkFacts(t, []fact{
		{"hash", passwd + "ann:" + hash + ":cvsfriend", func(h host) bool { return login("ann", "secret", writes)(h) && login("ann", "", refused)(h) }, "nothing"},
		{"no comments", passwd + "#ann::cvsfriend", login("#ann", "", writes), "auth_table: looks commented out"},
		{"first wins", passwd + "ann:" + hash + ":cvsfriend\nann::cvsstaff", login("ann", "", refused), "auth_table: line 2 (ann) repeats"},
		{"one colon", passwd + "cvsfriend:", login("cvsfriend", "", writes), "anonymous_write: has no password"},
		{"two colons", passwd + "cvsfriend::", login("cvsfriend", "", writes), "anonymous_write"},
		{"blank password", passwd + `cvsfriend:\x20\x09`, login("cvsfriend", "", writes), "anonymous_write"},
		{"no colon", passwd + "cvsfriend", login("cvsfriend", "", refused), "auth_table: has no colon"},
		{"BOM", passwd + `\xef\xbb\xbfann:` + hash + ":cvsfriend", login("ann", "secret", refused), "auth_table: byte-order mark"},
		{"CR after the account", passwd + `ann::cvsfriend\x0d`, login("ann", "", refused), "auth_table: ends in a carriage return"},
		{"space after the account", passwd + `ann::cvsfriend\x20`, login("ann", "", refused), "auth_table: ends in a space"},
		{"CR after the hash", passwd + "cvsfriend:" + hash + `\x0d`, login("cvsfriend", "secret", refused), "auth_table: ends in a carriage return"},
		{"fourth field, no password", passwd + "ann::cvsfriend:Ann", login("ann", "", refused), "auth_table: fourth field"},
		{"fourth field", passwd + "ann:" + hash + ":cvsfriend:Ann", login("ann", "secret", writes), "nothing"},
		{"empty third field", passwd + "ann:" + hash + "::cvsfriend", login("ann", "secret", writes), "nothing"},
		{"hash of nothing", passwd + "ann:abmF1QH4PEr.E:cvsfriend", login("ann", "", writes), "anonymous_write: hash of the empty password"},
		{"plain text", passwd + "ann:secret:cvsfriend", login("ann", "secret", refused), "auth_table: not a crypt(3) hash"},
		{"root", passwd + "ann::root", login("ann", "", refused), "auth_table: maps to root"},
	})
}

func TestFactsOfConfig(t *testing.T) {
	const config = "d 2770 cvsadmin:cvspublic /locks\n-- CVSROOT/config --\n"
	locksIn := func(dir string) func(host) bool {
		return func(h host) bool {
			repo := h.Open()
			used := h.Pserver("bob", "secret").Checkout("src").OK && ls(h, "../../locks/src") != "missing"
			return used == (dir != "") && (repo.LockDir.Path == dir || repo.LockDir.Err != nil && dir == "")
		}
	}
	// With SystemAuth off the server says so; with it on, it goes on to try the password.
	systemAuth := func(on bool) func(host) bool {
		return func(h host) bool {
			off := strings.Contains(h.Pserver("eve", "secret").Checkout("www").Text, "no such user eve in CVSROOT/passwd")
			return off != on && must(refinement.Who(h.Context(), h.Open(), nil, "")).SystemAuth == on
		}
	}
	const locks = "LockDir=/locks\n"
	checkFacts(t, []fact{
		{"spaces", config + "LockDir = /locks", locksIn(""), "config_ignored: space before the = sign"},
		{"letter case", config + "lockdir=/locks", locksIn(""), "config_ignored: letter case"},
		{"BOM", config + `\xef\xbb\xbf` + locks, locksIn(""), "config_ignored: byte-order mark"},
		{"CR in LockDir", config + `LockDir=/locks\x0d`, func(h host) bool { return failsWith(staff(h).Checkout("src"), "cannot stat /locks\r") }, "lock_dir: carriage return"},
		{"SystemAuth CR", config + locks + `SystemAuth=no\x0d`, systemAuth(true), "config_ignored: ends in a carriage return, so CVS ignores it, and accepts system passwords"},
		{"SystemAuth space", config + locks + `SystemAuth=no\x20`, systemAuth(true), "config_ignored: ends in a space"},
		{"SystemAuth No", config + locks + "SystemAuth=No", systemAuth(false), "nothing"},
		{"SystemAuth off", config + locks + "SystemAuth=off", systemAuth(false), "nothing"},
		{"no SystemAuth", config + locks, systemAuth(true), "nothing"},
		{"repeated key", config + "LockDir=/missing\n" + locks, locksIn("/locks"), "config_ignored: overridden by line 2"},
		{"unknown key", config + "AclMode=normal\n" + locks, locksIn("/locks"), "config_ignored: CVSNT"},
		{"OpenBSD's key", config + locks + "umask=007", func(h host) bool { return !staff(h).Checkout("src").OK }, "config_ignored: aborts every command"},
		{"sections", config + "[/srv/cvs]\n[/other]\n" + locks + "[/other]\nLockDir=/missing", locksIn("/locks"), "nothing"},
		{"variable", config + "LockDir=${CVSROOT}/../../locks", locksIn("/locks"), "nothing"},
	})
}

func TestUnevaluatedACLsAreNoted(t *testing.T) {
	for text, want := range map[string]string{
		"base: trigger_writable-near-miss": "runs cvs_acls. Its ACLs excuse no finding",
		"base: config_ignored":             "CVSNT's ACLs were not evaluated",
		"base: shared-groups\n-- tree --\nd 2770 0:dev tools/CVS\nf 0660 0:dev tools/CVS/fileattr.xml": "CVSNT's ACLs were not evaluated",
	} {
		f := fixture(text + "\n-- /etc/group --\n_cvsadmin:x:99:\n")
		if notes := check(t, inMemory(t, f), policyOf(f)).Notes; len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("%s: notes %q", text, notes)
		}
	}
}
