// Command cvsaudit audits access control on a CVS server.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"cvsaudit/cmd/cvsaudit/internal/render"
)

func main() {
	if status, isDone := supervise(os.Args[1:]); isDone {
		os.Exit(int(status))
	}
	// The walk keeps four system calls going for each processor. Unless some Ps
	// stay idle beside those, the scheduler hands Ps from thread to thread, which
	// costs up to a third of a scan's time.
	if procs := runtime.GOMAXPROCS(0); os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(max(procs, min(5*procs, 40)))
	}
	holdGarbageFlat()
	os.Exit(exitCode(run(interruptible(), os.Args[1:], os.Stdout, os.Stderr)))
}

// app is one run of the program.
type app struct {
	stdout, stderr io.Writer
	status         render.Status
	signersFile    string
	recorder
}

func newApp(args []string, stdout, stderr io.Writer) *app {
	return &app{stdout: stdout, stderr: stderr, recorder: recorder{trailFile: flagValue(args, "--trail"), args: args}}
}

// giveUp reports what has stopped the whole run.
func (a *app) giveUp(err error) {
	a.complain(err)
	if flagValue(a.args, "--format") == "nagios" { // a monitoring system shows only what is on stdout
		fmt.Fprintln(a.stdout, render.NagiosError(err))
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status render.Status) {
	a := newApp(args, stdout, stderr)
	// Go's own exit code for a panic is 2, which would read as a critical finding.
	defer func() {
		if fault := recover(); fault != nil {
			fmt.Fprintf(stderr, "cvsaudit: internal fault: %v\n%s", fault, debug.Stack())
			status = render.Unknown
		}
		if err := a.end(status); err != nil {
			a.complain(err)
			status = render.Unknown
		}
	}()
	root := a.rootCommand()
	root.SetArgs(args)
	if err := root.ExecuteContext(ctx); err != nil {
		a.giveUp(err)
		return render.Unknown
	}
	return a.status
}

// hinted is an error that says what to do about it.
type hinted interface {
	error
	Hint() string
}

// usageError is a command line that makes no sense.
type usageError struct{ cause, hint string }

func (e usageError) Error() string { return e.cause }
func (e usageError) Hint() string  { return e.hint }

func (a *app) complain(err error) {
	a.errors = append(a.errors, err.Error())
	fmt.Fprintf(a.stderr, "cvsaudit: %s\n", strings.TrimSpace(err.Error()))
	if h, ok := errors.AsType[hinted](err); ok && h.Hint() != "" {
		fmt.Fprintf(a.stderr, "cvsaudit: hint: %s\n", h.Hint())
	}
}
