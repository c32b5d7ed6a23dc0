package main

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"cvsaudit/internal/effort"
)

// candidates are healthy repositories, each with a login that needs no password.
var candidates = []string{"/srv/a", "/srv/b", "/srv/c", "/srv/more/d", "/srv/more/e2"}

func newServingMachine(t *testing.T, programs ...string) *machine {
	t.Helper()
	t.Parallel()
	m := newMachine(t, "base: five-roles\n", append(programs, "cvs", "ss")...)
	m.sh("mkdir /srv/more; for r in " + strings.Join(candidates, " ") + "; do cp -a /srv/cvs $r; done")
	return m
}

// login returns the first line of pserver's answer to a login with no password.
func (m *machine) login(root, name string) string {
	m.t.Helper()
	stdout, _, _ := m.try(fmt.Sprintf("exec 3<>/dev/tcp/127.0.0.1/2401\n"+
		"printf 'BEGIN AUTH REQUEST\\n%s\\n%s\\nA\\nEND AUTH REQUEST\\nRoot %[1]s\\nValid-responses ok error Valid-requests Checked-in Updated Merged Removed M E\\nnoop\\n' >&3\n"+
		"timeout 20 head -n 2 <&3", root, name))
	return strings.Join(strings.Fields(stdout), " ")
}

const loggedIn = "I LOVE YOU ok"

const (
	startInetd  = "daemon inetd -i"
	startXinetd = "daemon xinetd -dontfork"
	startCvsd   = "daemon cvsd -d"
	inetdLine   = "127.0.0.1:2401 stream tcp nowait root "
	cvsdConf    = "RootJail none\nListen 127.0.0.1 2401\nLog none\n"
)

func xinetdService(id, settings string) string {
	return "service cvspserver\n{\n id = " + id + "\n type = UNLISTED\n port = 2401\n bind = 127.0.0.1\n socket_type = stream\n" +
		" wait = no\n user = root\n" + settings + "\n}\n"
}

func xinetdServing(id, root string) string {
	return xinetdService(id, "server = /usr/bin/cvs\nserver_args = -f --allow-root="+root+" pserver")
}

func TestDiscoveryFindsTheRootsThatTheRealServerAccepts(t *testing.T) {
	type files map[string]string
	for name, c := range effort.Cases(map[string]struct {
		start string
		files files
	}{
		"inetd, on two lines": {startInetd, files{
			"/etc/inetd.conf": inetdLine + "/usr/bin/cvs cvs -f --allow-root /srv/a\n\t--allow-root=/srv/c pserver",
		}},
		"inetd, tcpd and a script": {startInetd, files{
			"/etc/inetd.conf": inetdLine + "/usr/sbin/tcpd /srv/wrapper /srv/b",
			"/srv/wrapper": "#!/bin/sh -e\n. /etc/default/cvs\numask 002\nfor r in /srv/more/*; do\n" +
				"[ -d $r/CVSROOT ] && ARGS=\"$ARGS --allow-root=$r\"\ndone\nexec env -i nice -n 5 $CVS -f $ARGS --allow-root=\"$1\" pserver",
			"/etc/default/cvs": "CVS=/usr/bin/cvs\n#ARGS=--allow-root=/srv/c\nARGS=--allow-root=/srv/a",
		}},
		"a script that reads a list": {startInetd, files{
			"/etc/inetd.conf": inetdLine + "/bin/sh sh /srv/wrapper",
			"/srv/wrapper":    "set --\nwhile read r; do set -- \"$@\" --allow-root=$r; done < /etc/roots\nexec cvs -f \"$@\" $(printf -- '--%s ' $(cat /etc/options)) pserver",
			"/etc/roots":      "/srv/b\n/srv/more/d", "/etc/options": "allow-root=/srv/c",
		}},
		"a pattern": {startInetd, files{
			"/etc/inetd.conf": inetdLine + "/usr/bin/cvs cvs -f --allow-root-regexp=^/srv/(a|more/[[:alpha:]]+)$ pserver",
		}},
		"xinetd's include": {startXinetd, files{
			"/etc/xinetd.conf": "include /etc/other/cvs.conf", "/etc/other/cvs.conf": xinetdServing("one", "/srv/a"),
			"/etc/xinetd.d/unread": xinetdServing("two", "/srv/b"),
		}},
		"xinetd's defaults": {startXinetd, files{
			"/etc/xinetd.conf":  "defaults\n{\n disabled = off\n}\nincludedir /etc/services.d",
			"/etc/services.d/1": xinetdServing("off", "/srv/a"), "/etc/services.d/2.old": xinetdServing("old", "/srv/b"),
			"/etc/services.d/3": xinetdService("on", "server = /srv/wrapper\nenv = ROOT=/srv/c"),
			"/srv/wrapper":      "#!/bin/sh\nexec /usr/bin/cvs -f --allow-root=${ROOT:-/srv/a} pserver",
		}},
		"xinetd's enabled": {startXinetd, files{
			"/etc/xinetd.conf": "defaults\n{\n enabled = on\n}\n" + xinetdServing("off", "/srv/a") +
				xinetdService("on", "flags = NAMEINARGS\nserver = /usr/sbin/tcpd\nserver_args = /usr/bin/cvs -f --allow-root=/srv/b pserver"),
		}},
		"cvsd": {startCvsd, files{
			"/etc/cvsd/cvsd.conf": cvsdConf + "Repos /srv/a\nRepos /srv/b\nCvsArgs --allow-root=/srv/c",
		}},
		"cvsd and a script": {startCvsd, files{
			"/etc/cvsd/cvsd.conf": cvsdConf + "Repos /srv/a\nCvsCommand /srv/wrapper",
			"/srv/wrapper":        "#!/bin/sh\nexec /usr/bin/cvs --allow-root=/srv/more/e2 \"$@\"",
		}},
	}) {
		t.Run(name, func(t *testing.T) {
			m := newServingMachine(t, strings.Fields(c.start)[1])
			for name, text := range c.files {
				m.write(name, text)
			}
			m.sh("[ ! -e /srv/wrapper ] || chmod 755 /srv/wrapper; " + c.start + "; await listens 2401")
			accepted := slices.DeleteFunc(slices.Clone(candidates), func(root string) bool { return m.login(root, "anonymous") != loggedIn })
			audit := m.check("--discover --policy /etc/cvsaudit")
			var found []string
			for _, r := range audit.Repositories {
				found = append(found, r.Path)
			}
			if !slices.Equal(found, accepted) || len(accepted) == 0 || audit.code != 0 {
				t.Errorf("the server accepts %q: %+v", accepted, audit)
			}
		})
	}
}

func TestServiceWithUnknownRootsIsIncomplete(t *testing.T) {
	m := newServingMachine(t)
	m.write("/etc/inetd.conf", inetdLine+"/srv/wrapper wrapper")
	const serve = "\nexec cvs -f --allow-root=/srv/a $R pserver"
	for _, script := range []string{
		"#!/bin/sh\nexec cvs --allow-root=/srv/a $(sed s/^/--allow-root=/ /etc/roots) pserver",
		"#!/usr/bin/perl\nexec 'cvs', @roots, 'pserver'", "#!/bin/sh\nexec /opt/launcher", "#!/bin/sh\nwhile :; do x=$x$x.; done",
		"#!/bin/sh\nif [ \"$(id -u)\" = 0 ]; then R=--allow-root=/srv/b; fi" + serve,
		"#!/bin/bash\n[[ $(hostname) = vault ]] && R=--allow-root=/srv/b" + serve,
		"#!/bin/sh\ncase $REMOTE_HOST in 127.*) R=--allow-root=/srv/b;; esac" + serve,
		"#!/bin/sh\neval \"$(grep ^R= /etc/cvs.conf)\"" + serve,
		"#!/bin/sh\ngrep . /etc/roots > /run/roots; R=$(cat /run/roots)" + serve,
		"#!/bin/sh\nsort -o /run/roots /etc/roots; read R < /run/roots" + serve,
		"#!/bin/sh\nif then", "#!/bin/bash\ncvs $(cat <(touch /srv/ran)) pserver", "#!/bin/sh\ntouch /srv/ran; : > /srv/ran",
	} {
		m.write("/srv/wrapper", script)
		if audit := m.check("--discover"); audit.code != 3 || !audit.accuses("incomplete", "") {
			t.Errorf("%s: %+v", script, audit)
		}
	}
	m.sh("test ! -e /srv/ran")
}

func TestOutsiderBecomesAdminThroughAnotherRoot(t *testing.T) {
	for options, root := range map[string]string{
		"--allow-root-regexp=/srv/cvs":                     "/tmp/own/srv/cvs",
		"--allow-root-regexp=^/srv/cvs":                    "/srv/cvs/../../tmp/own",
		"--allow-root-regexp=^/srv/(cvs|home/[a-z]+)$":     "/srv/home/own",
		"--allow-root=/srv/cvs --allow-root=/srv/home/own": "/srv/home/own",
	} {
		t.Run(options, func(t *testing.T) {
			m := newServingMachine(t, "inetd")
			m.write("/etc/inetd.conf", inetdLine+"/usr/bin/cvs cvs -f "+options+" pserver")
			m.sh("install -d -o eve /srv/home; " + startInetd + "; await listens 2401")
			if audit := m.check(withPolicy); !audit.accuses("other_root", "eve") || len(audit.Findings) != 1 {
				t.Errorf("%+v", audit)
			}
			m.sh("mount -t tmpfs tmp /tmp; r=" + path.Clean(root) + "; as eve mkdir -p $r/CVSROOT; as eve sh -c \"echo me::cvsadmin > $r/CVSROOT/passwd\"")
			if answer := m.login(root, "me"); answer != loggedIn {
				t.Errorf("eve cannot log in: %s", answer)
			}
		})
	}
}

func TestServerThatIsNotRoot(t *testing.T) {
	for name, c := range map[string]struct{ user, options, change, rule string }{
		"healthy":            {"cvspublic", "", "chgrp cvspublic passwd", ""},
		"cannot read passwd": {"cvspublic", "", "", "rbac_do_read"},
		"another account":    {"cvsadmin", "", "", "auth_table"},
		"another group":      {"cvspublic.cvsstaff", "", "chgrp cvspublic passwd", "server_account"},
		"a closed -T":        {"root", "-T /srv/more", "", "tmp_dir"},
		"a -T like /tmp":     {"root", "-T/srv/more", "chmod 1777 /srv/more", ""},
	} {
		t.Run(name, func(t *testing.T) {
			m := newServingMachine(t, "inetd")
			m.write("/etc/inetd.conf", strings.Replace(inetdLine, "root", c.user, 1)+"/usr/bin/cvs cvs -f "+c.options+" --allow-root=/srv/cvs pserver")
			m.sh("cd /srv/cvs/CVSROOT; sed -i /^anonymous/!d passwd\n" + c.change + "\n" + startInetd + "; await listens 2401")
			if answer := m.login("/srv/cvs", "anonymous"); (answer == loggedIn) != (c.rule == "") {
				t.Errorf("the server says: %s", answer)
			}
			if audit := m.check(withPolicy); c.rule == "" && audit.code != 0 || c.rule != "" && !audit.accuses(c.rule, "") {
				t.Errorf("%+v", audit)
			}
		})
	}
}

func TestJail(t *testing.T) {
	m := newServingMachine(t, "cvsd", "cvsd-buildroot")
	m.write("/etc/cvsd/cvsd.conf", "RootJail /srv/j/jail\nListen 127.0.0.1 2401\nLog none\nUid cvsadmin\nGid cvsadmin\nRepos /srv/cvs")
	m.sh(`mkdir -p /srv/j/jail/{srv,var/lock}; cd /srv/j/jail; cvsd-buildroot $PWD
		cp -a /srv/cvs srv; cp -a /var/lock/cvs var/lock; test ! -e etc/group; grep -e ^root -e ^cvs /etc/passwd > etc/passwd
		echo anonymous::cvsadmin > srv/cvs/CVSROOT/passwd; rm -r srv/cvs/{src,course,papers,www}; sed -i '/= "[a-z]*"$/{/^"/d}' /etc/cvsaudit/policy.toml
		` + startCvsd + "; await listens 2401")
	if answer := m.login("/srv/cvs", "anonymous"); answer != loggedIn {
		t.Errorf("the server says: %s", answer)
	}
	m.sh("cd /srv/j/jail; echo ann:abNANd1rDfiNc:cvsadmin > srv/cvs/CVSROOT/passwd; : > srv/cvs/CVSROOT/readers; cp -a /srv/j /srv/copy")
	ways := []string{"--discover --policy /etc/cvsaudit", "--sysroot /srv/j/jail " + withPolicy}
	for _, args := range append(ways, "--sysroot /srv/copy/jail /srv/cvs") {
		m.wantSilence(args)
	}
	m.sh("cp /etc/group /srv/j/jail/etc; printf 'audio:x:901:eve\\nvideo:x:905:eve\\n' >> /etc/group")
	for _, args := range ways {
		if audit := m.check(args); !audit.accuses("rbac_write", "eve") || !m.canWrite("eve", "/srv/j/jail/srv/cvs/CVSROOT") {
			t.Errorf("%s: %+v", args, audit)
		}
	}
	if m.sh("chmod 700 /srv/j"); m.canWrite("eve", "/srv/j/jail/srv/cvs/CVSROOT") {
		t.Error("eve gets past a closed directory")
	}
	m.wantSilence(ways[0])
}

func TestFilersSnapshotsAreNoModule(t *testing.T) {
	t.Parallel()
	m := newMachine(t, "base: five-roles\n")
	m.sh(`cd /srv/cvs; mkdir .snapshot; mount -t tmpfs filer .snapshot; cp -a src .snapshot/nightly; chmod -R a+rwX .snapshot`)
	if audit := m.check(withPolicy); audit.code != 2 {
		t.Errorf("a writable directory passes by its name: %+v", audit)
	}
	m.sh("mount -o remount,ro /srv/cvs/.snapshot; cvsaudit snapshot /srv/cvs --output /run/s")
	for _, args := range []string{withPolicy, "/srv/cvs", "/run/s"} {
		m.wantSilence(args)
	}
	for _, repair := range []string{" --apply --journal /run/journal", " | sh -e"} {
		m.sh("chmod -R a+rwX /srv/cvs 2>/dev/null || true; cvsaudit fix " + withPolicy + repair)
		m.wantSilence(withPolicy)
	}
}
