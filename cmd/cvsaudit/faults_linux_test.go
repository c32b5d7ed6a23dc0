package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
)

// limited runs cvsaudit with 64 descriptors and 400 MB of memory, and returns its
// exit code and output. The race detector needs more memory than any cap allows.
func limited(t *testing.T, args ...string) (int, string) {
	t.Helper()
	testbed.Need(t, "prlimit")
	limits := []string{"--nofile=64"}
	if info, _ := debug.ReadBuildInfo(); !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		limits = append(limits, "--data=400000000")
	}
	cmd := exec.CommandContext(t.Context(), "prlimit", slices.Concat(limits, []string{"cvsaudit"}, args)...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=2") // each thread's stack counts against the cap
	out, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(out)
}

func wantAudit(t *testing.T, target []string, status int, text string) {
	t.Helper()
	if got, out := limited(t, append([]string{"check"}, target...)...); got != status || !strings.Contains(out, text) {
		t.Errorf("exit code %d, want %d and %q:\n%.1500s", got, status, text, out)
	}
}

// dig makes levels of directories below tools, each beside another, and at the
// bottom a file with a group that carol is not in.
func dig(h *testbed.Host, levels int, name string) {
	const core, dave = 2002, 1004
	dir := must(unix.Open(h.Root+"/srv/cvs/tools", unix.O_DIRECTORY, 0))
	for range levels {
		for _, n := range []string{"sibling", name} {
			h.Must(errors.Join(unix.Mkdirat(dir, n, 0), unix.Fchmodat(dir, n, 0o2770, 0)))
		}
		next := must(unix.Openat(dir, name, unix.O_DIRECTORY, 0))
		h.Must(unix.Close(dir))
		dir = next
	}
	h.Must(errors.Join(unix.Mknodat(dir, "f,v", unix.S_IFREG|0o440, 0), unix.Fchownat(dir, "f,v", dave, core, 0), unix.Close(dir)))
}

func TestDeepTreesGetAVerdict(t *testing.T) {
	t.Parallel()
	shapes := []struct{ levels, width int }{{40, 200}, {1000, 1}, {1000, 255}}
	for _, shape := range effort.Either(shapes[:1], shapes) {
		h := testbed.New(t, "base: shared-groups")
		dig(h, shape.levels, strings.Repeat("d", shape.width))
		target := onHost(t, h, "base: shared-groups")
		wantAudit(t, target, 1, "carol may read this path")
		if shape.levels*shape.width > 10_000 {
			continue
		}
		snapshot := filepath.Join(t.TempDir(), "snapshot")
		if status, out := limited(t, append([]string{"snapshot", "--output", snapshot}, target...)...); status != 0 {
			t.Fatal(out)
		}
		wantAudit(t, append([]string{snapshot}, target[3:]...), 1, "carol may read this path")
		// Without listxattrat, a path too long for llistxattr goes through /proc.
		if out, _ := exec.Command("failing", append([]string{"ENOSYS", "listxattrat", "cvsaudit", "check"}, target...)...).Output(); !strings.Contains(string(out), "2 warnings (") {
			t.Errorf("%.1500s", out)
		}
		if status, out := limited(t, append([]string{"fix", "--apply", "--journal", snapshot + ".journal"}, target...)...); status != 0 {
			t.Errorf("%.1500s", out)
		}
	}
}

func TestTreePastTheDepthLimitIsIncomplete(t *testing.T) {
	t.Parallel()
	h := testbed.New(t, "base: shared-groups")
	dig(h, 4200, "d")
	wantAudit(t, onHost(t, h, "base: shared-groups"), 3, "more than 4096 levels deep")
}

func TestOddFilesInCVSROOT(t *testing.T) {
	t.Parallel()
	makers := map[string]func(name string) error{
		"not a regular file (p":        func(name string) error { return unix.Mkfifo(name, 0o440) },
		"not a regular file (c":        func(name string) error { return unix.Mknod(name, unix.S_IFCHR|0o440, int(unix.Mkdev(1, 5))) },
		"not a regular file (d":        func(name string) error { return os.Mkdir(name, 0o750) },
		"larger than the limit of 8 M": func(name string) error { return errors.Join(os.WriteFile(name, nil, 0o440), os.Truncate(name, 20<<30)) },
	}
	for cause, create := range makers {
		for _, file := range []string{"passwd", "config", "readers", "commitinfo"} {
			h := testbed.New(t, "base: shared-groups\n-- tree --\nrm CVSROOT/"+file)
			h.Must(create(h.Root + "/srv/cvs/CVSROOT/" + file))
			wantAudit(t, onHost(t, h, "base: shared-groups"), 3, "CVSROOT/"+file+": it is "+cause)
		}
	}
	// Without labels history is not read, so its size is no matter.
	h := testbed.New(t, "base: shared-groups")
	h.Must(os.Truncate(h.Root+"/srv/cvs/CVSROOT/history", 20<<30))
	wantAudit(t, onHost(t, h, "base: shared-groups"), 0, "no findings")
}

// The worst that fits under the limits: every line is a login or a fault.
func TestLargestFilesFitInMemory(t *testing.T) {
	t.Parallel()
	for _, file := range effort.Either([]string{"passwd"}, []string{"passwd", "config", "readers", "loginfo", "modules"}) {
		for lines, status := range map[int]int{99_000: 1, 1_000_000: 3} {
			h := testbed.New(t, "base: shared-groups\n-- tree --\nchmod 0770 tools")
			var text strings.Builder
			for i := range lines {
				fmt.Fprintf(&text, "%x:%s\n", i, strings.Repeat(" /a", 20*(100_000/lines)))
			}
			h.Write("/srv/cvs/CVSROOT/"+file, text.String())
			wantAudit(t, onHost(t, h, "base: shared-groups"), status, "setgid")
		}
	}
}

func TestRunWithoutRootIsIncomplete(t *testing.T) {
	t.Parallel()
	h := testbed.New(t, "base: shared-groups")
	h.Install("cvsaudit", "getent")
	for user, want := range map[string]string{"carol": "the top: permission denied", "eve": "cannot look inside /srv/cvs: permission denied"} {
		cmd := h.Command(user, "cvsaudit", "check")
		if r := h.Run(cmd, ""); cmd.ProcessState.ExitCode() != 3 || !strings.Contains(r.Stdout+r.Stderr, want) || !strings.Contains(r.Stdout+r.Stderr, "as root") {
			t.Errorf("%s: %+v", user, r)
		}
	}
	// A partial snapshot says so, and so does its audit.
	r := h.Run(h.Command("carol", "cvsaudit", "snapshot"), "")
	h.Write("/partial", r.Stdout)
	if r.OK {
		t.Error("a partial snapshot passed")
	}
	wantAudit(t, []string{h.Root + "/partial"}, 3, "the top: permission denied")

	h.Must(unix.Chmod(h.Root+"/srv/cvs", 0o2750))
	if r := h.Run(h.Command("carol", "cvsaudit", "check"), ""); r.OK || !strings.Contains(r.Stdout, "kernel: permission denied") {
		t.Errorf("an unreadable subtree: %+v", r)
	}
}

func TestAccountsThatAreNotEnumeratedAreFound(t *testing.T) {
	t.Parallel()
	h := testbed.New(t, "base: shared-groups\n-- tree --\nsetfacl u::rwx,u:7001:rwx,g::rwx,m::rwx,o::--- kernel\nchmod 2711 .\nf 0755 0:0 /ldap/getent")
	h.Install("cvsaudit", "getent", "sh")
	h.Write("/ldap/getent", "#!/bin/sh\n[ \"$*\" = 'passwd 7001' ] && echo remote:x:7001:1005::/:/bin/sh || exec /bin/getent \"$@\"\n")
	h.Write("/policy", must(fixtures.Load("shared-groups")).Policy)
	if out := h.Sh("root", "PATH=/ldap:/bin cvsaudit check --policy /policy || true"); !strings.Contains(out, "remote can write") || strings.Contains(out, "orphan_id") {
		t.Error(out)
	}
}

func TestHugeDirectoryAndSignals(t *testing.T) {
	t.Parallel()
	testbed.Need(t)
	root, err := os.MkdirTemp("/dev/shm", "cvsaudit") // far quicker than a disk
	if err != nil {
		root = t.TempDir()
	}
	t.Cleanup(func() { must(0, os.RemoveAll(root)) })
	f := must(fixtures.Load("shared-groups"))
	must(0, errors.Join(f.OnDisk(root), os.WriteFile(root+"/policy", []byte(f.Policy), 0o644)))
	dir := must(os.Open(root + "/srv/cvs/www"))
	defer dir.Close()
	entries := effort.Either(100_000, 1_000_000)
	for i := range entries {
		if i%10 == 0 {
			must(0, unix.Mkdirat(int(dir.Fd()), fmt.Sprint(i), 0o700))
		} else {
			must(0, unix.Mknodat(int(dir.Fd()), fmt.Sprint(i, ",v"), unix.S_IFREG|0o400, 0))
		}
	}
	target := []string{fixtures.Repository, "--sysroot", root, "--policy", root + "/policy"}
	wantAudit(t, target, 1, fmt.Sprintf("rbac_do_read, rbac_do_write  www  (%d paths)", entries*9/10))

	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		must(0, os.WriteFile(root+"/report", []byte("old"), 0o600))
		var out strings.Builder
		cmd := cvsaudit(t, slices.Concat([]string{"check", "--output", root + "/report"}, target)...)
		cmd.Stdout, cmd.Stderr = &out, &out
		must(0, cmd.Start())
		awaitOpen(cmd.Process.Pid, dir.Name())
		must(0, cmd.Process.Signal(signal))
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 3 || out.String() != "cvsaudit: interrupted\n" || string(must(os.ReadFile(root+"/report"))) != "old" {
			t.Errorf("%v: %v, %q", signal, cmd.ProcessState, &out)
		}
	}
}

// worker returns the process in which a check does its work, or 0 if there is none just now.
func worker(supervisor int) (pid int) {
	for _, list := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", supervisor))) {
		children, _ := os.ReadFile(list)
		_, _ = fmt.Sscan(string(children), &pid)
	}
	return pid
}

// awaitOpen returns a check's worker once that has the file open, or 0 once the check has ended.
func awaitOpen(supervisor int, name string) int {
	openFiles := func(pid int) []string { return must(filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))) }
	isFile := func(link string) bool { target, _ := os.Readlink(link); return target == name }
	for ; len(openFiles(supervisor)) > 0; time.Sleep(time.Millisecond) {
		if pid := worker(supervisor); slices.ContainsFunc(openFiles(pid), isFile) {
			return pid
		}
	}
	return 0
}

// Go's runtime ends with code 2 on SIGABRT, as it does when memory runs out. The kernel uses SIGKILL.
func TestCrashIsNoCriticalFinding(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		command, says string
		signal        syscall.Signal
	}{
		{"check --format nagios", "UNKNOWN", syscall.SIGABRT}, {"check", "", syscall.SIGKILL},
		{"verify", "", syscall.SIGABRT}, {"fix", "", syscall.SIGABRT},
	} {
		fifo := filepath.Join(t.TempDir(), "fifo")
		must(0, unix.Mkfifo(fifo, 0o600))
		writer := must(os.OpenFile(fifo, os.O_RDWR, 0))
		defer writer.Close()
		var out strings.Builder
		cmd := cvsaudit(t, append(strings.Fields(c.command), snapshotArgs(t, "base: five-roles", fixtures.Repository)[0], "--policy", fifo)...)
		cmd.Stdout = &out
		must(0, cmd.Start())
		pid := awaitOpen(cmd.Process.Pid, fifo)
		if pid == 0 {
			t.Fatal("the check did not wait for its input: ", &out)
		}
		must(0, unix.Kill(pid, c.signal))
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 3 || !strings.Contains(out.String(), c.says) {
			t.Errorf("%v: %v, %q", c, cmd.ProcessState, &out)
		}
	}
}

func TestClosedPipeIsNotAPass(t *testing.T) {
	r, w, err := os.Pipe()
	must(0, errors.Join(err, r.Close()))
	defer w.Close()
	for _, verb := range []string{"check", "snapshot", "who", "init"} {
		cmd := cvsaudit(t, verb, snapshotArgs(t, "base: five-roles", fixtures.Repository)[0])
		var stderr strings.Builder
		cmd.Stdout, cmd.Stderr = w, &stderr
		if _ = cmd.Run(); cmd.ProcessState.ExitCode() != 3 || !strings.Contains(stderr.String(), "broken pipe") {
			t.Errorf("%s: %v, %q", verb, cmd.ProcessState, &stderr)
		}
	}
}

func TestWorkDuringTheScanIsNoFinding(t *testing.T) {
	t.Parallel()
	for _, fixture := range []string{"base: five-roles", "base: five-roles\n-- CVSROOT/config --\nLogHistory=\n"} {
		h, p := testbed.NewServer(t, fixture), must(policy.Parse("p", []byte(must(fixtures.Load("five-roles")).Policy)))
		h.Env = []string{"CVSUMASK=007"}
		source := h.Open().Source
		stop, audits := make(chan struct{}), make(chan int)
		go func() {
			n := 0
			for ; !t.Failed(); n++ {
				select {
				case <-stop:
					audits <- n
					return
				default:
				}
				repo := must(source.Open(t.Context(), fixtures.Repository))
				if rep := must(refinement.Check(t.Context(), repo, p, refinement.Options{})); len(rep.Findings) > 0 {
					t.Errorf("%+v", rep.Findings)
				}
			}
			<-stop
			audits <- n
		}()
		staff := h.Over("cvsstaff")
		for i := range effort.Either(8, 40) {
			dir := fmt.Sprint("papers/d", i%4)
			file := fmt.Sprint(dir, "/f", i)
			for _, r := range []testbed.Reply{
				staff.AddDir(dir), staff.Commit(file, "1"), staff.Commit(file, "2"), staff.Rtag(fmt.Sprint("t", i), "papers"), staff.Commit(file, ""),
				h.Over("cvsadmin").Commit("CVSROOT/modules", fmt.Sprint("# ", i)),
			} {
				if !r.OK {
					t.Error(r.Text)
				}
			}
		}
		close(stop)
		if n := <-audits; n < 10 {
			t.Errorf("only %d audits overlapped the work", n)
		}
	}
}

func TestAuditChangesNothing(t *testing.T) {
	t.Parallel()
	const fixture = "base: shared-groups-drifted\n-- tree --\nf 4755 0:0 tools/sh\nl ../tools kernel/link\nd 0777 0:0 tools/#cvs.lock age=99h\n"
	h := testbed.NewServer(t, fixture)
	target := onHost(t, h, fixture)
	// Any change of owner, mode, ACL or content moves the status-change time.
	state := func() string {
		return h.Listing("/") + string(must(exec.Command("find", h.Root, "-printf", `%p %i %C@ %T@\n`).Output()))
	}
	before := state()
	for _, command := range readOnlyCommands {
		cmd := cvsaudit(t, slices.Concat(command[:1], target, command[1:])...)
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() == 3 || len(out) == 0 {
			t.Errorf("%s: %s", command, out)
		}
	}
	if state() != before {
		t.Error("the host has changed")
	}
}

var readOnlyCommands = [][]string{{"check"}, {"check", "--each"}, {"who"}, {"why", "bob", "kernel"}, {"snapshot"}, {"fix"}, {"flows"}, {"verify", "--depth", "1"}}
