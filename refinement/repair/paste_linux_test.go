package repair_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

// audit checks a host against its fixture's policy, or the inferred one.
func audit(t *testing.T, h *testbed.Host, text string, o refinement.Options) []report.Finding {
	var p *policy.Policy
	if written := must(fixtures.Parse("test", text)).Policy; strings.TrimSpace(written) != "" {
		p = must(policy.Parse("policy.toml", []byte(written)))
	}
	return must(refinement.Check(t.Context(), h.Open(), p, o)).Findings
}

// sameTrouble reports whether g says of some of f's accounts what f says.
func sameTrouble(f, g report.Finding) bool {
	if f.Rule != g.Rule || f.Path != g.Path || f.Severity != g.Severity {
		return false
	}
	if f.Empty() {
		return f.Message == g.Message
	}
	return f.Anyone && g.Anyone || slices.ContainsFunc(f.Users, func(user string) bool { return slices.Contains(g.Users, user) })
}

// paste runs a line in a shell, in an empty directory that must stay empty.
func paste(t *testing.T, line string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-c", line)
	cmd.Dir = t.TempDir()
	if out, err := cmd.CombinedOutput(); err != nil || len(must(os.ReadDir(cmd.Dir))) > 0 {
		t.Fatalf("%s: %v\n%s", line, err, out)
	}
}

// pasteEach runs each printed command on a fresh copy of a site, and returns how
// many there were and how many findings had only advice.
func pasteEach(t *testing.T, text string, o refinement.Options) (commands, advice int) {
	testbed.Need(t, "setfacl", "gpasswd")
	pasted := map[int]bool{}
	for i, first := range audit(t, testbed.New(t, text), text, o) {
		if !first.IsCommand {
			advice++
		}
		if !first.IsCommand || pasted[first.Cause] {
			continue
		}
		pasted[first.Cause] = true
		h := testbed.New(t, text)
		before, attrs := audit(t, h, text, o), h.Attrs()
		command := before[i].Remedy
		paste(t, command)
		for _, left := range audit(t, h, text, o) {
			another := slices.ContainsFunc(before, func(f report.Finding) bool {
				return f.Cause != first.Cause && f.Rule == left.Rule && f.Because == left.Because
			})
			if !another && slices.ContainsFunc(before, func(f report.Finding) bool { return f.Cause == first.Cause && sameTrouble(f, left) }) {
				t.Errorf("after %s\nthere is still %+v\nin %s", command, left, text[max(0, len(text)-600):])
			}
		}
		for name, a := range h.Attrs() {
			ofCVS := strings.HasPrefix(name, fixtures.Repository) || strings.HasPrefix(name, "/var/lock/cvs")
			ofAccounts := strings.HasPrefix(command, "gpasswd") && strings.HasPrefix(name, "/etc/")
			if old, existed := attrs[name]; a != old && !ofCVS && !ofAccounts || !existed && name != "/var/lock/cvs" && !ofAccounts {
				t.Errorf("%s wrote %s", command, name)
			}
		}
		h.Must(os.RemoveAll(h.Root))
	}
	return len(pasted), advice
}

func TestPastedCommandsClearTheirFindings(t *testing.T) {
	texts := map[string]string{}
	for _, name := range fixtures.Names() {
		texts[name] = "base: " + name
	}
	for seed := range effort.Seeds(24) {
		texts[fmt.Sprint("damaged ", seed)] = damaged(seed)
		_, texts[fmt.Sprint("workplace ", seed)] = damagedWorkplace(seed)
	}
	var commands atomic.Int64
	t.Cleanup(func() {
		if t.Logf("%d commands", commands.Load()); !t.Failed() && os.Geteuid() == 0 && int(commands.Load()) < effort.AtLeast(100) {
			t.Error("too few commands were printed")
		}
	})
	for name, text := range effort.Cases(texts) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n, _ := pasteEach(t, text, refinement.Options{})
			commands.Add(int64(n))
		})
	}
}

func TestPastedCommandsWithEach(t *testing.T) {
	t.Parallel()
	if commands, advice := pasteEach(t, "base: shared-groups-drifted", refinement.Options{Each: true}); commands < 4 || advice > 0 {
		t.Errorf("%d commands, and advice for %d findings", commands, advice)
	}
}

func TestPastedCommandsOnALivedInServerWithNoPolicy(t *testing.T) {
	t.Parallel()
	// Two lines of passwd, and a program outside the repository, are left to a person.
	if commands, advice := pasteEach(t, testbed.NewLivedIn(1).Fixture, refinement.Options{}); commands < 10 || advice != 3 {
		t.Errorf("%d commands, and advice for %d findings", commands, advice)
	}
}

func TestCommandsForOnePathCanBePastedInTurn(t *testing.T) {
	const text = shared + "chmod 0777 www\n"
	for _, backwards := range []bool{false, true} {
		h := testbed.New(t, text)
		found := audit(t, h, text, refinement.Options{})
		if backwards {
			slices.Reverse(found)
		}
		for _, f := range found {
			paste(t, f.Remedy)
		}
		if left := audit(t, h, text, refinement.Options{}); left != nil {
			t.Errorf("%+v", left)
		}
	}
}

func TestPrintedCommands(t *testing.T) {
	const acl = "u::rwx,g::rwx,g:cvsusers:r-x,m::rwx,o::---"
	for _, c := range []struct{ name, text, want string }{
		{"an ACL stays", shared + "d 0770 0:dev www acl=" + acl, "chmod g+s ROOT/srv/cvs/www"},
		{"the group that lists the account", tidy + "-- /etc/group --\ncvsstaff2:x:902:eve", "gpasswd --root ROOT -d eve cvsstaff2"},
		{"a lock behind a link", tidy + "d 2770 cvsstaff:cvsstaff /disk2/lib\nd 2770 cvsstaff:cvsstaff /disk2/lib/#cvs.lock age=99h\nl /disk2/lib src/more\n" +
			waiver("symlink", "src", ""), "rm -fd 'ROOT/disk2/lib/#cvs.lock'"},
		{"many locks", tidy + "f 0660 cvsstaff:cvsstaff src/#cvs.rfl.host.{1..30} age=99h", "find -H ROOT/srv/cvs/src "},
		{"a missing LockDir", tidy + "rm /var/lock/cvs", "mkdir -m 0700 ROOT/var/lock/cvs && "},
	} {
		h := testbed.New(t, c.text+"\n")
		got := audit(t, h, c.text+"\n", refinement.Options{})[0]
		if !got.IsCommand || !strings.HasPrefix(strings.ReplaceAll(got.Remedy, h.Root, "ROOT"), c.want) {
			t.Errorf("%s: %+v", c.name, got)
			continue
		}
		paste(t, got.Remedy)
		if left := audit(t, h, c.text+"\n", refinement.Options{}); left != nil {
			t.Errorf("%s: %+v", c.name, left)
		}
	}
}
