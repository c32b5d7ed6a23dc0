package main

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
)

// onHost returns the arguments that aim a command at a host, with the policy of
// its fixture.
func onHost(t *testing.T, h *testbed.Host, fixture string) []string {
	t.Helper()
	f, err := fixtures.Parse("test", fixture)
	h.Must(err)
	name := filepath.Join(t.TempDir(), "policy.toml")
	h.Must(os.WriteFile(name, []byte(f.Policy), 0o644))
	return []string{fixtures.Repository, "--sysroot", h.Root, "--policy", name}
}

func cvsaudit(t *testing.T, args ...string) *exec.Cmd {
	return exec.CommandContext(t.Context(), "cvsaudit", args...)
}

func succeed(t *testing.T, args ...string) {
	t.Helper()
	if out, err := cvsaudit(t, args...).CombinedOutput(); err != nil {
		t.Fatalf("cvsaudit %q: %v\n%s", args, err, out)
	}
}

func TestKilledFixCanBeUndoneAndFinished(t *testing.T) {
	t.Parallel()
	const fixture = "base: five-roles\n-- tree --\nf 0666 eve:users src/f{1..1500},v\nchown -R eve:users .\n"
	h := testbed.New(t, fixture)
	target, before, r := onHost(t, h, fixture), h.Listing("/srv"), rand.New(rand.NewPCG(1, 5))
	apply := func(journal string) []string {
		return slices.Concat([]string{"fix", "--apply", "--journal", journal}, target)
	}
	interrupted := 0
	for round := 0; interrupted < effort.Either(2, 6); round++ {
		if round == 200 {
			t.Fatal("the runs always ended before they were killed")
		}
		first, second := filepath.Join(t.TempDir(), "j"), filepath.Join(t.TempDir(), "j")
		cmd := cvsaudit(t, apply(first)...)
		h.Must(cmd.Start())
		ended := make(chan error, 1)
		go func() { ended <- cmd.Wait() }()
		for _, err := os.Stat(first); err != nil && len(ended) == 0; _, err = os.Stat(first) {
			time.Sleep(100 * time.Microsecond)
		}
		time.Sleep(time.Duration(r.IntN(30_000)) * time.Microsecond)
		_ = cmd.Process.Kill() // it may have ended
		if <-ended != nil && cvsaudit(t, append([]string{"check"}, target...)...).Run() != nil {
			interrupted++
		}
		if round%2 == 0 {
			succeed(t, apply(second)...)
			succeed(t, "undo", second)
		}
		if succeed(t, "undo", first); h.Listing("/srv") != before {
			t.Fatalf("round %d: undo left a difference", round)
		}
	}
}

func followInstallGuide(t *testing.T) *testbed.Host {
	t.Helper()
	h := testbed.New(t, "-- tree --\nd 0700 0:0 /root\n-- /etc/passwd --\nroot:x:0:0::/root:/bin/sh\n-- /etc/group --\nroot:x:0:\n")
	h.Install("sh", "cvs", "cvsaudit", "getent", "useradd", "gpasswd", "mkdir", "cat", "setpriv", "mktemp", "setfacl")
	for _, commands := range blocks(t, "docs/install.md", "sh") {
		h.Sh("root", "unset CVSROOT\n"+commands)
	}
	return h
}

func TestInstallGuide(t *testing.T) {
	t.Parallel()
	h := followInstallGuide(t)
	ann, anonymous := h.Pserver("ann", "secret"), h.Pserver("anonymous", "")
	for _, file := range []string{"src/lib/main.c", "www/en/index.html"} {
		ann.AddDir(filepath.Dir(file))
		if r := ann.Commit(file, "text\n"); !r.OK {
			t.Fatal(r.Text)
		}
	}
	if r := anonymous.Checkout("www"); !slices.Equal(r.Files, []string{"www/en/index.html"}) {
		t.Error(r.Text)
	}
	if anonymous.Checkout("src").Files != nil || anonymous.Commit("www/en/index.html", "defaced\n").OK {
		t.Error("the anonymous login has too much access")
	}
	if !strings.Contains(h.Read("/srv/cvs/CVSROOT/history"), "main.c") {
		t.Error("the commit was not recorded")
	}
	h.Sh("root", "cvsaudit check --policy /etc/cvsaudit/policy.toml")
}
