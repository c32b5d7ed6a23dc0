//go:build packaging

package main

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
)

func shell(t *testing.T, script string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "sh", append([]string{"-ec", script, "sh"}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

// auditsARealRepository runs a program on a host whose repository cvs has just
// made, before and after opening it to the world.
func auditsARealRepository(t *testing.T, h *testbed.Host, program string) {
	t.Helper()
	h.Install("cvs", "sh", "getent", "chmod")
	out := h.Sh("root", "cvs -d /repo init; "+program+" check /repo; chmod 777 /repo/CVSROOT; "+program+" check /repo || echo status $?")
	if !strings.HasPrefix(out, "/repo: no findings") || !strings.HasSuffix(out, "status 2\n") {
		t.Error(out)
	}
}

func TestPackages(t *testing.T) {
	testbed.Need(t, "dpkg", "rpm", "systemd-analyze", "man", "lintian")
	dist := t.TempDir()
	shell(t, `packaging/build 1.2.3 "$1"`, dist)
	if binaries := must(filepath.Glob(dist + "/cvsaudit-[a-z]*")); len(binaries) != 7 {
		t.Errorf("binaries: %q", binaries)
	}

	deb := dist + "/cvsaudit_1.2.3_" + runtime.GOARCH + ".deb"
	shell(t, `lintian --fail-on error,warning "$1"`, deb)

	h := testbed.New(t, "base: five-roles\n-- tree --\nd 0755 0:0 /var/lib/dpkg/{info,updates}\nf 0644 0:0 /var/lib/dpkg/status")
	shell(t, `dpkg --root="$1" --log=/dev/null --install "$2"`, h.Root, deb)
	wantLinksToWork(t, h.Root+"/usr/share/doc/cvsaudit")
	notices := h.Read("/usr/share/doc/cvsaudit/third-party-notices")
	for _, module := range must(buildinfo.ReadFile(h.Root + "/usr/bin/cvsaudit")).Deps {
		if !strings.Contains(notices, "==== "+module.Path+" "+module.Version+": LICENSE") {
			t.Errorf("no notice for %s", module.Path)
		}
	}
	auditsARealRepository(t, h, "/usr/bin/cvsaudit")
	if version := h.Sh("eve", "/usr/bin/cvsaudit --version"); version != "cvsaudit 1.2.3\n" {
		t.Error(version)
	}
	if manual := shell(t, `man --local-file "$1"/usr/share/man/man8/cvsaudit-check.8.gz`, h.Root); !strings.Contains(manual, "baseline") {
		t.Error(manual)
	}
	shell(t, `bash -n "$1"/usr/share/bash-completion/completions/cvsaudit`, h.Root)
	must(0, os.WriteFile(h.Root+"/usr/lib/systemd/system/sysinit.target", []byte("[Unit]\n"), 0o644))
	if said := shell(t, `systemd-analyze verify --man=no --root="$1" cvsaudit.service cvsaudit.timer`, h.Root); said != "" {
		t.Error(said)
	}
	for _, rpm := range must(filepath.Glob(dist + "/*.rpm")) {
		files := shell(t, `rpm --dbpath "$2" -qlp "$1"`, rpm, t.TempDir())
		if !strings.Contains(files, "/usr/bin/cvsaudit\n") || !strings.Contains(files, "/third-party-notices\n") {
			t.Error(files)
		}
	}
}

func TestGoInstall(t *testing.T) {
	h := testbed.New(t, "base: five-roles")
	shell(t, `git clone -q ../.. "$1" && cd "$1" && CGO_ENABLED=0 GOBIN="$2"/go go install ./cmd/cvsaudit`, t.TempDir(), h.Root)
	auditsARealRepository(t, h, "/go/cvsaudit")
}
