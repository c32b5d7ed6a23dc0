package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os/exec"
	"path"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
)

// machine is this host as it would be with a fixture's accounts, /srv and configuration. It has
// its own mounts, processes and loopback, and ends with the test.
type machine struct {
	t      *testing.T
	holder *exec.Cmd
}

const bootScript = `
mount --make-rprivate /
mount -t tmpfs -o mode=755 run /run
mkdir -p /run/lock /run/nslcd /run/upper /run/work
mount -t overlay etc -o lowerdir=/etc,upperdir=/run/upper,workdir=/run/work /etc
rm -rf /etc/inetd.conf /etc/inetd.d /etc/xinetd.* /etc/cvsd/* /etc/sssd/* /etc/nslcd.conf
printf 'passwd: files\ngroup: files\nhosts: files\n' > /etc/nsswitch.conf
cp -r "$0/etc/." /etc
[ ! -d "$0/var/lock" ] || cp -a "$0/var/lock/." /run/lock
mount --bind "$0/srv" /srv
for dir in /var/lib/sss /var/log; do [ ! -d $dir ] || mount -t tmpfs -o mode=755 var $dir; done
ip link set lo up
echo ready
read -r end`

func newMachine(t *testing.T, fixture string, programs ...string) *machine {
	t.Helper()
	testbed.Need(t, append(programs, "unshare", "nsenter", "ip", "setpriv", "bash")...)
	h := testbed.New(t, fixture)
	holder := exec.Command("unshare", "--mount", "--net", "--pid", "--mount-proc", "--kill-child", "sh", "-ec", bootScript, h.Root)
	holder.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	var stderr strings.Builder
	holder.Stderr = &stderr
	stdin, stdout := must(holder.StdinPipe()), must(holder.StdoutPipe())
	h.Must(holder.Start())
	t.Cleanup(func() {
		_ = stdin.Close() // the first process then ends, and the kernel ends the rest
		_ = holder.Wait()
	})
	if line, _ := bufio.NewReader(stdout).ReadString('\n'); line != "ready\n" {
		t.Fatalf("the machine did not start: %v: %s", holder.Wait(), &stderr)
	}
	m := &machine{t, holder}
	if policy := must(fixtures.Parse("test", fixture)).Policy; policy != "" {
		m.write("/etc/cvsaudit/policy.toml", policy)
	}
	return m
}

// try runs a script as root, and returns what it printed and its exit code.
func (m *machine) try(script string) (stdout, stderr string, code int) {
	m.t.Helper()
	ns := fmt.Sprintf("/proc/%d/ns/", m.holder.Process.Pid)
	cmd := exec.CommandContext(m.t.Context(), "nsenter",
		"--mount="+ns+"mnt", "--net="+ns+"net", "--pid="+ns+"pid_for_children", "bash", "-es")
	var out, errOut strings.Builder
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = strings.NewReader(shellFunctions+script), &out, &errOut, time.Second
	if err := cmd.Run(); cmd.ProcessState == nil {
		m.t.Fatal(err)
	}
	return out.String(), errOut.String(), cmd.ProcessState.ExitCode()
}

const shellFunctions = `
daemon() { "$@" </dev/null >>/run/daemons.log 2>&1 & }
await() { for _ in $(seq 1000); do if "$@" >/dev/null 2>&1; then return; fi; sleep 0.02; done; cat /run/daemons.log >&2; false; }
listens() { ss -ltnH "sport = :$1" | grep -q .; }
as() { u=$1; shift; setpriv --reuid "$u" --regid "$(id -g "$u")" --init-groups "$@"; }
`

func (m *machine) sh(script string) string {
	m.t.Helper()
	stdout, stderr, code := m.try(script)
	if code != 0 {
		m.t.Fatalf("%s\n%s%s", script, stdout, stderr)
	}
	return stdout
}

func (m *machine) write(name, text string) {
	m.t.Helper()
	m.sh(fmt.Sprintf("mkdir -p %s; cat > %s <<'END OF FILE'\n%s\nEND OF FILE\n", path.Dir(name), name, strings.TrimSuffix(text, "\n")))
}

// canWrite has an account, with the groups that a login gives it, make a file in a directory.
func (m *machine) canWrite(user, dir string) bool {
	m.t.Helper()
	_, _, code := m.try(fmt.Sprintf("as %s touch %s/probe; rm %[2]s/probe", user, dir))
	return code == 0
}

// jsonAudit is the output of check.
type jsonAudit struct {
	Repositories []struct {
		Path, Error        string
		Complete, Inferred bool
		Notes              []string
	}
	Findings, Waived []struct {
		Rule, Severity, Path, Because, Remedy string
		Users, Logins                         []string
		Anyone                                bool
	}
	code int
}

func (m *machine) check(args string) jsonAudit {
	m.t.Helper()
	stdout, stderr, code := m.try("cvsaudit check --format json " + args)
	audit := jsonAudit{code: code}
	if err := json.Unmarshal([]byte(stdout), &audit); err != nil {
		m.t.Fatal(err, stderr)
	}
	return audit
}

// accuses reports whether a finding of the rule names the account or login. With "", any will do.
func (a jsonAudit) accuses(rule, user string) bool {
	for _, f := range a.Findings {
		if f.Rule == rule && (user == "" || slices.Contains(f.Users, user) || slices.Contains(f.Logins, user)) {
			return true
		}
	}
	return false
}

const withPolicy = "/srv/cvs --policy /etc/cvsaudit"

func (m *machine) wantSilence(args string) {
	m.t.Helper()
	if stdout, stderr, code := m.try("cvsaudit check --quiet " + args); code != 0 || stdout+stderr != "" {
		m.t.Errorf("check %s gives %d:\n%s%s", args, code, stdout, stderr)
	}
}
