package refinement_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/refinement"
)

func commit(h host) testbed.Reply { return staff(h).Commit("src/main.c", "x\n") }

func commitsWith(text string) func(host) bool {
	return func(h host) bool { return worksWith(commit(h), text) }
}

func commitFailsWith(text string) func(host) bool {
	return func(h host) bool { return failsWith(commit(h), text) }
}

func commitsWithout(text string) func(host) bool {
	return func(h host) bool { r := commit(h); return r.OK && !strings.Contains(r.Text, text) }
}

func checksOut(c testbed.Client, module string) bool { return len(c.Checkout(module).Files) > 0 }

func commitInCVSROOT(h host) bool {
	return h.Over("cvsadmin").Commit("CVSROOT/modules", "# a change\n").OK
}

// setHead gives a file in CVSROOT a ,v file with other text.
func setHead(h host, file, text string) {
	h.Write("/srv/cvs/CVSROOT/"+file+",v", "head 1.1;\naccess;\nsymbols;\nlocks;\n\n1.1\ndate 2020.01.01.00.00.00; author x; state Exp;\n"+
		"branches;\nnext ;\n\ndesc\n@@\n\n1.1\nlog\n@m@\ntext\n@"+text+"@\n")
}

func TestFactsOfEditsInPlace(t *testing.T) {
	const hook = "f 0555 cvsadmin:cvsadmin CVSROOT/hook\n"
	listed := with("hook", "#!/bin/sh") + with("checkoutlist", "hook") + with("commitinfo", "ALL $CVSROOT/CVSROOT/hook %p")
	anonymousCommits := func(h host) bool { return h.Pserver("anonymous", "").Commit("www/index.html", "x").OK }
	undone := func(file, head string, holds func(host) bool) func(host) bool {
		return func(h host) bool {
			setHead(h, file, head)
			found := check(t, h.Open(), policyOf(fixture("base: five-roles"))).Findings
			return len(found) == 1 && found[0].Rule == "uncommitted" && found[0].Severity == "critical" && !holds(h) && commitInCVSROOT(h) && holds(h)
		}
	}
	const readers = "f 0444 cvsadmin:cvsadmin CVSROOT/readers,v"
	checkFacts(t, []fact{
		{"readers", readers, undone("readers", "guest\n", anonymousCommits), "nothing"},
		{"readers, committed", readers, func(h host) bool { return commitInCVSROOT(h) && !anonymousCommits(h) }, "nothing"},
		{"config", "", undone("config", "LockDir=/var/lock/cvs\n", func(h host) bool {
			return !strings.Contains(h.Pserver("eve", "secret").Checkout("www").Text, "no such user eve in CVSROOT/passwd")
		}), "nothing"},
		{"commitinfo", with("commitinfo", `ALL /bin/sh -c "exit 1" %p`), func(h host) bool {
			h.Write("/srv/cvs/CVSROOT/commitinfo", `^src /bin/sh -c "exit 1" %p`+"\n")
			return undone("commitinfo", "", commitsWith(""))(h)
		}, "nothing"},
		{"a program whose history has no execute bit", hook + "f 0444 cvsadmin:cvsadmin CVSROOT/hook,v" + listed, func(h host) bool {
			return commit(h).OK && commitInCVSROOT(h) && failsWith(staff(h).Commit("src/main.c", "y\n"), "Permission denied")
		}, "uncommitted: checkoutlist names it"},
		{"one whose history has", hook + "f 0555 cvsadmin:cvsadmin CVSROOT/hook,v" + listed, func(h host) bool {
			return commitInCVSROOT(h) && commit(h).OK
		}, "nothing"},
	})
}

func TestFactsOfWaysIn(t *testing.T) {
	const (
		systemAuth = "\n-- CVSROOT/config --\nLockDir=/var/lock/cvs\n-- /etc/pam.d/cvs --\nauth required pam_unix.so nullok\n" +
			"account required pam_permit.so\nsession required pam_permit.so\n-- /etc/shadow --\ncvsstaff:"
		mockPrimary = "f 0755 0:0 /opt/primary\n-- /opt/primary --\n#!/bin/sh\nwhile read line; do\necho \"$line\" >> /tmp/requests\n" +
			"[ \"$line\" = rtag ] && echo ok && exit\ndone"
		pam = "f 0600 0:0 /etc/shadow\nf 0644 0:0 /etc/pam.d/cvs"
	)
	logsIn := func(password string, want bool) func(host) bool {
		return func(h host) bool {
			h.InstallPAM()
			return checksOut(h.Pserver("cvsstaff", password), "src") == want
		}
	}
	tmpDir := withConfig("TmpDir=/var/cvs-tmp")
	swaps := func(want bool) func(host) bool {
		return func(h host) bool {
			h.Install("mkdir", "mv")
			h.Sh("cvsstaff", "mkdir -m 700 /var/cvs-tmp/cvs-serv1")
			return h.Run(h.Command("eve", "mv", "/var/cvs-tmp/cvs-serv1", "/var/cvs-tmp/taken"), "").OK == want &&
				checksOut(staff(h), "src")
		}
	}
	locksElsewhere := func(want bool) func(host) bool {
		return func(h host) bool { return failsWith(staff(h).Checkout("src"), "/var/gone") == want }
	}
	checkFacts(t, []fact{
		{"no password on staff's account", with("passwd", "anonymous::cvsstaff"), func(h host) bool {
			return checksOut(h.Pserver("anonymous", ""), "src")
		}, "anonymous_read"},
		{"no password on public's", "", func(h host) bool { return !checksOut(h.Pserver("anonymous", ""), "src") }, "nothing"},
		{"a role's usable password", pam + systemAuth + "abNANd1rDfiNc:1:::::1:", logsIn("secret", true), "system_auth: not locked"},
		{"a role's empty password", pam + systemAuth + ":1::::::", logsIn("", true), "system_auth: empty"},
		{"a role's locked password", pam + systemAuth + "!abNANd1rDfiNc:1::::::", logsIn("secret", false), "nothing"},
		{"an outsider's TmpDir", "d 0777 eve:users /var/cvs-tmp" + tmpDir, swaps(true), "tmp_dir"},
		{"a sticky TmpDir", "d 1777 0:0 /var/cvs-tmp" + tmpDir, swaps(false), "nothing"},
		{"a missing TmpDir", tmpDir, func(h host) bool { return !checksOut(staff(h), "src") }, "tmp_dir: no absolute path of a directory"},
		{"a closed TmpDir", "d 0700 0:0 /var/cvs-tmp" + tmpDir, func(h host) bool { return !checksOut(staff(h), "src") }, "tmp_dir: drwx------"},
		{"no val-tags", "rm CVSROOT/val-tags", func(h host) bool {
			return !staff(h).Checkout("-r", testbed.Tag, "src").OK && !staff(h).Rtag("new", "src").OK
		}, "history: it does not exist"},
		{"unreadable watches", "d 2770 cvsstaff:cvsstaff src/CVS\nf 0000 cvsstaff:cvsstaff src/CVS/fileattr", func(h host) bool {
			return !staff(h).Watch("src/main.c").OK
		}, "rbac_do_write: fileattr"},
		{"an open LockDir", "chmod 3777 /var/lock/cvs", func(h host) bool {
			h.Install("mkdir")
			h.Sh("eve", "mkdir -m 755 /var/lock/cvs/src")
			return !checksOut(staff(h), "src")
		}, "lock_dir: /var/lock/cvs"},
		{"a section for this host", withConfig("[:pserver:"+thisHost()+":/srv/cvs]", "LockDir=/var/gone"), locksElsewhere(true), "lock_dir: /var/gone"},
		{"a section for another path", withConfig("[:pserver:"+thisHost()+":/srv]", "LockDir=/var/gone"), locksElsewhere(false), "nothing"},
		{"a size in K", withConfig("MaxProxyBufferSize=8K"), commitsWithout("MaxProxyBufferSize"), "nothing"},
		{"a size in k", withConfig("MaxProxyBufferSize=8k"), commitsWith("Unknown MaxProxyBufferSize"), "config_ignored"},
		{"a readable passwd with no hash", "chmod 0444 CVSROOT/passwd" + with("passwd", "anonymous::cvspublic"), func(h host) bool {
			return checksOut(h.Pserver("anonymous", ""), "www")
		}, "nothing"},
		{"a secondary", mockPrimary + withConfig("PrimaryServer=:fork:/srv/primary"), func(h host) bool {
			h.Env = append(h.Env, "CVS_SERVER=/opt/primary")
			h.Pserver("anonymous", "").Rtag("by-a-reader", "www")
			return strings.Contains(h.Read("/tmp/requests"), "Argument by-a-reader")
		}, "readers_ineffective: PrimaryServer"},
		{"the primary itself", withConfig("PrimaryServer=:fork:/srv/cvs"), func(h host) bool {
			return failsWith(h.Pserver("anonymous", "").Rtag("by-a-reader", "www"), "requires write access")
		}, "nothing"},
	})
}

func TestFactsOfWhatTriggersRun(t *testing.T) {
	const drain = "ALL while read line; do :; done; " // CVS may die of a closed pipe if its message is not read
	const script = "\n-- /opt/hook --\n#!/bin/sh\necho hook ran"
	hook := func(owner, mode string) string { return "f " + mode + " " + owner + " /opt/hook\n" }
	line := func(text string) string { return with("commitinfo", text) + script }
	wrapped := func(h host) bool { h.Install("flock", "env"); return commitsWith("hook ran")(h) }
	runsName := func(want bool) func(host) bool {
		return func(h host) bool {
			r := staff(h).Commit("src/n;echo INJ\"\"ECTED", "x\n")
			return r.OK && strings.Contains(r.Text, "INJECTED") == want
		}
	}
	const cvsACLs = "f 0555 0:0 /opt/cvs_acls\n-- /opt/cvs_acls --\n#!/bin/sh\nread keyword < $CVSROOT/CVSROOT/cvsacl\n[ \"$keyword\" != deny ]" +
		"\n-- CVSROOT/cvsacl --\ndeny\n-- CVSROOT/commitinfo --\nALL /opt/cvs_acls %r/%p %s"
	facts := []fact{
		{"a client's variable", with("loginfo", drain+"echo ${=V}"), func(h host) bool {
			return worksWith(staff(h).Ask("import", "Set V=;echo INJ\"\"ECTED\nDirectory .\n/srv/cvs/src/new\n", "-m", "m", "src/new", "v", "r"), "INJECTED")
		}, "trigger_input: sets with -s"},
		{"a name in sh -c", with("commitinfo", `ALL /bin/sh -c "echo %s"`), runsName(true), "trigger_input: into code for a shell"},
		{"a name after sh -c", with("commitinfo", `ALL /bin/sh -c "echo \$1" - %s`), runsName(false), "nothing"},
		{"an old-style format", with("loginfo", drain+"echo %1s"), func(h host) bool {
			return worksWith(staff(h).Commit("src/$(echo INJ)ECTED", "x\n"), "INJECTED")
		}, "trigger_input: old-style"},
		{"an outsider's program behind flock", hook("eve:users", "0755") + line("ALL flock /tmp/lock /opt/hook %p"), wrapped, "trigger_writable"},
		{"root's behind flock", hook("0:0", "0755") + line("ALL flock /tmp/lock /opt/hook %p"), wrapped, "no trigger_writable"},
		{"an outsider's PATH", "d 0755 eve:users /opt\n" + hook("0:0", "0755") + line("ALL env PATH=/opt:/bin hook %p"), wrapped, "trigger_writable: /opt is"},
		{"a missing program", with("commitinfo", "ALL /opt/hook %p"), commitFailsWith("No such file"), "trigger_broken: does not exist"},
		{"a closed program", hook("0:0", "0750") + line("ALL /opt/hook %p"), commitFailsWith("Permission denied"), "trigger_broken: -rwxr-x---"},
		{"an unreadable script", hook("0:0", "0711") + line("ALL /opt/hook %p"), commitFailsWith("Permission denied"), "trigger_broken: -rwx--x--x"},
		{"a missing interpreter", hook("0:0", "0755") + with("commitinfo", "ALL /opt/hook %p") + "\n-- /opt/hook --\n#!/opt/perl",
			commitFailsWith("No such file"), "trigger_broken: /opt/perl does not exist"},
		{"an outsider's file that is sourced", "f 0755 0:0 /opt/first\n" + hook("eve:users", "0644") + line("ALL /opt/first %p") +
			"\n-- /opt/first --\n#!/bin/sh\n. /opt/hook", commitsWith("hook ran"), "trigger_writable: /opt/hook"},
		{"the committer's file that a script sources", "f 0755 0:0 /opt/first" + with("commitinfo", "ALL /opt/first %p") +
			"\n-- /opt/first --\n#!/bin/sh\n. ./main.c", func(h host) bool {
			return worksWith(staff(h).Commit("src/main.c", "echo INJ\"\"ECTED\n"), "INJECTED")
		}, "trigger_writable: /opt/first, which line 1 runs"},
		{"a list that commitinfo does not know", with("commitinfo", "ALL /bin/sh -c : %{sVv}"), commitFailsWith("Unknown format"),
			"trigger_unreadable: a letter"},
		{"a script's log", "f 0755 0:0 /opt/first\nf 0664 cvsadmin:cvspublic CVSROOT/log" + with("commitinfo", "ALL /opt/first %p") +
			"\n-- /opt/first --\n#!/bin/sh\necho $1 >> $CVSROOT/CVSROOT/log", func(h host) bool {
			return commit(h).OK && h.Read("/srv/cvs/CVSROOT/log") == "src\n"
		}, "nothing"},
		{"a relative program after cd", "f 0755 0:0 /opt/bin/hook" + with("loginfo", drain+"cd /opt && bin/hook") +
			"\n-- /opt/bin/hook --\n#!/bin/sh\necho hook ran", commitsWith("hook ran"), "nothing"},
		{"a format that CVS does not know", with("commitinfo", "ALL /bin/sh -c : %Y"), commitFailsWith("Unknown format"), "trigger_unreadable: no format"},
		{"a shadowed line", hook("0:0", "0755") + line("^s /bin/sh -c : %p\n^src /opt/hook %p"), commitsWithout("hook ran"), "trigger_pattern: earlier line"},
		{"a sound pattern", hook("0:0", "0755") + line(`^\(src\|lab\) /opt/hook %p`), commitsWith("hook ran"), "nothing"},
		{"an unreadable cvsacl", "f 0440 cvsadmin:cvsadmin CVSROOT/cvsacl\n" + cvsACLs, commitsWith(""), "cvs_acls: -r--r-----"},
		{"a readable cvsacl", "f 0444 cvsadmin:cvsadmin CVSROOT/cvsacl\n" + cvsACLs, commitFailsWith("Pre-commit check failed"), "nothing"},
	}
	for _, pattern := range []string{"^(src|lab)", "/src", "*", "^src/$", `^\(src`, "default"} {
		facts = append(facts, fact{pattern, hook("0:0", "0755") + line(pattern+" /opt/hook %p"), commitsWithout("hook ran"), "trigger_pattern"})
	}
	checkFacts(t, facts)
}

// onSharedGroups checks one fact on the shared-groups site. prepare runs before the audit.
func onSharedGroups(t *testing.T, name, changes string, prepare, holds func(host) bool, want ...string) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		text := "base: shared-groups\n-- tree --\n" + changes + "\n"
		h := testbed.NewServer(t, text)
		if prepare != nil {
			prepare(h)
		}
		var got []string
		for _, f := range check(t, h.Open(), policyOf(fixture(text))).Findings {
			got = append(got, string(f.Rule)+" "+f.Path)
		}
		if !slices.Equal(slices.Compact(got), want) {
			t.Errorf("findings %q, want %q", got, want)
		}
		if !holds(h) {
			t.Error("the real cvs does not behave so")
		}
	})
}

func TestFactsOfSharedGroups(t *testing.T) {
	t.Parallel()
	const hash = ":abNANd1rDfiNc"
	onSharedGroups(t, "a login that cannot reach CVSROOT", with("passwd", "eve"+hash), nil,
		func(h host) bool { return !checksOut(h.Pserver("eve", "secret"), "www") }, "auth_table CVSROOT/passwd")

	const openTop = "chown :dev .\nchmod %s .\nchown :dev CVSROOT/{history,val-tags}\nrm {kernel,CVSROOT/passwd}\n-- policy --\nversion = 1\n" +
		"profile = 'shared-groups'\nroles.admin.group = 'dev'\nmodules.'.' = 'admin'"
	imports := func(want bool) func(host) bool {
		return func(h host) bool {
			h.Over("carol").Under("007").Ask("import", "Directory .\n/srv/cvs/new\nModified a\nu=rw\n2\nx\n", "-m", "m", "new", "v", "r")
			why := must(refinement.Why(h.Context(), h.Open(), policyOf(fixture(strings.Replace("-- tree --\n"+openTop, "%s", "0770", 1))), "dave", "new"))
			return checksOut(h.Over("dave"), "new") == want && (why.Read.Can && why.Read.CVS == "") == want
		}
	}
	const devs = "chown -R :dev {CVSROOT,/var/lock/cvs}\n"
	onSharedGroups(t, "a top without setgid", devs+strings.Replace(openTop, "%s", "0770", 1), nil, imports(false), "setgid .")
	onSharedGroups(t, "a top with setgid", devs+strings.Replace(openTop, "%s", "2770", 1), nil, imports(true))

	bySSH := func(h host) bool {
		return !h.Pserver("dave", "secret").Commit("tools/lint.c", "x").OK && h.Over("dave").Commit("tools/lint.c", "x").OK
	}
	reader := with("passwd", "dave"+hash) + with("readers", "dave")
	onSharedGroups(t, "a reader with a shell", reader, nil, bySSH, "readers_ineffective CVSROOT/readers")
	onSharedGroups(t, "a reader with none", reader+"\n-- /etc/passwd --\ndave:x:1004:1004::/:/usr/sbin/nologin", nil,
		func(h host) bool { return !h.Pserver("dave", "secret").Commit("tools/lint.c", "x").OK })

	setgidCVS := func(group string) func(host) bool {
		return func(h host) bool {
			h.Install("chgrp", "chmod")
			return h.Sh("root", "chgrp "+group+" /bin/cvs; chmod 2755 /bin/cvs") == ""
		}
	}
	readerCommits := func(want bool) func(host) bool {
		return func(h host) bool { return h.Over("anoncvs").Commit("www/index.html", "x").OK == want }
	}
	onSharedGroups(t, "a setgid cvs", "d 1777 0:0 /var/tmp", setgidCVS("dev"), readerCommits(true), "rbac_write tools", "rbac_write www", "rbac_read tools")
	onSharedGroups(t, "one whose group has nothing", "d 1777 0:0 /var/tmp", setgidCVS("eve"), readerCommits(false))

	const noLocks = "\n-- CVSROOT/config --\nSystemAuth=no\n"
	const mirror = "rm {kernel,tools}\nchown -R 0:0 {www,CVSROOT}\nchmod 0755 {www,CVSROOT}\nchmod 0644 CVSROOT/{history,val-tags}" + noLocks +
		"-- policy --\nversion = 2\nprofile = 'shared-groups'\nroles.public.group = 'cvsusers'\nmodules.www.read = 'public'"
	readsOnlyWithR := func(h host) bool {
		refused := !checksOut(h.Pserver("anonymous", ""), "www")
		h.Env = append(h.Env, "CVSREADONLYFS=1")
		return refused && checksOut(h.Pserver("anonymous", ""), "www")
	}
	onSharedGroups(t, "a mirror", mirror, nil, readsOnlyWithR)
	const inetd = "rm CVSROOT/history\nf 0644 0:0 /etc/inetd.conf" + noLocks + "-- /etc/inetd.conf --\ncvspserver stream tcp nowait root /bin/cvs cvs "
	onSharedGroups(t, "pserver with -R", inetd+"-fR --allow-root=/srv/cvs pserver", nil, readsOnlyWithR)
	onSharedGroups(t, "pserver without", inetd+"-f --allow-root=/srv/cvs pserver", nil, readsOnlyWithR, "rbac_do_read www")

	asItself := func(want bool) func(host) bool {
		return func(h host) bool { return checksOut(h.Pserver("ann", "secret").ServedBy("anoncvs"), "www") == want }
	}
	oneAccount := with("passwd", "ann"+hash+":anoncvs")
	onSharedGroups(t, "a pserver that is not root", "chown :anoncvs CVSROOT/passwd\nchmod 0640 CVSROOT/passwd"+oneAccount, nil, asItself(true))
	onSharedGroups(t, "one that cannot read passwd", oneAccount+"\n-- policy --\n"+strings.SplitN(version2("", usualModules+"server.account = 'anoncvs'"), "-- policy --\n", 2)[1],
		nil, asItself(false), "rbac_do_read CVSROOT/passwd")
}

func thisHost() string { return must(os.Hostname()) }
