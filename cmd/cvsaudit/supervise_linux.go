package main

import (
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"syscall"

	"cvsaudit/cmd/cvsaudit/internal/render"
)

// Go's runtime ends a program that is out of memory with exit code 2, and the kernel may kill it. Either
// would read as a critical finding. So an audit runs in a child, whose own codes are set apart.
const (
	childMarker = "CVSAUDIT_SUPERVISED"
	childCodes  = 64
)

// exitCode returns the code with which this process ends.
func exitCode(status render.Status) int {
	if os.Getenv(childMarker) == strconv.Itoa(parent) {
		return childCodes + int(status)
	}
	return int(status)
}

var parent = os.Getppid()

// isAudit reports whether a command may exit 2 for a finding. A repair is left out, since it should stop at
// the very moment that it is killed.
func isAudit(args []string) bool {
	isPlan := slices.Contains(args, "fix") && flagValue(args, "--journal") == ""
	return isPlan || slices.Contains(args, "check") || slices.Contains(args, "verify")
}

// supervise runs an audit in a child. It reports false if this process is to do the work itself.
func supervise(args []string) (_ render.Status, isDone bool) {
	if exitCode(render.OK) != 0 || !isAudit(args) {
		return 0, false
	}
	runtime.LockOSThread() // the child is killed when the thread that made it ends
	defer runtime.UnlockOSThread()
	signals := make(chan os.Signal, 1)
	notifyOfEnd(signals)
	signal.Notify(signals, syscall.SIGQUIT, syscall.SIGABRT)
	child, err := os.StartProcess("/proc/self/exe", os.Args, &os.ProcAttr{
		Env:   append([]string{childMarker + "=" + strconv.Itoa(os.Getpid())}, os.Environ()...),
		Files: []*os.File{os.Stdin, os.Stdout, os.Stderr}, Sys: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL},
	})
	if err != nil { // as in a chroot with no /proc
		return 0, false
	}
	go func() {
		for s := range signals {
			_ = child.Signal(s) // it may just have ended
		}
	}()
	state, err := child.Wait()
	status := render.Status(state.ExitCode() - childCodes)
	if err == nil && status >= render.OK && status <= render.Unknown {
		return status, true
	}
	a := newApp(args, os.Stdout, os.Stderr)
	a.giveUp(usageError{fmt.Sprintf("the audit did not finish (%v)", state), "it may have run out of memory"})
	if err := a.end(render.Unknown); err != nil {
		a.complain(err)
	}
	return render.Unknown, true
}
