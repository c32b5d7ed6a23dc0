package discovery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/interp"
	"mvdan.cc/sh/v3/syntax"
)

// The limits of one script's evaluation.
const (
	mostCalls     = 20_000
	mostVariables = 1 << 20 // bytes in all of them
	mostTime      = 2 * time.Second
)

var errLimit = errors.New("it passes the limits on steps, time or memory")

// script follows a program that is text.
func (d *search) script(l launch, name, text string, args []string) []Server {
	if !l.expected && !strings.Contains(strings.ToLower(text+strings.Join(args, " ")), "cvs") {
		return nil
	}
	first, _, _ := strings.Cut(text, "\n")
	isShell := func(word string) bool { return shellName.MatchString(path.Base(word)) }
	if !strings.HasPrefix(first, "#!") || slices.ContainsFunc(strings.Fields(first[2:]), isShell) {
		return d.shellCode(l, name, text, args)
	}
	if !l.expected && !strings.Contains(text+strings.Join(args, " "), "pserver") {
		return nil
	}
	l.Unknown = name + " is not a shell script"
	return append(cvsServer(l, args), l.Server)
}

// shellCommand follows the arguments of a shell.
func (d *search) shellCommand(l launch, args []string) []Server {
	hasCode := false
	for len(args) > 0 && strings.HasPrefix(args[0], "-") {
		hasCode = hasCode || !strings.HasPrefix(args[0], "--") && strings.Contains(args[0], "c")
		args = args[1:]
	}
	switch {
	case len(args) == 0:
		return nil
	case hasCode && (l.expected || strings.Contains(args[0], "cvs")):
		return d.shellCode(l, "the shell's command", args[0], args[min(2, len(args)):])
	case hasCode:
		return nil
	}
	return d.script(l, args[0], d.host.Script(l.Jail+path.Join("/", args[0])), args[1:])
}

// shellCode evaluates code with a shell that can read the host and do nothing else. No
// program is run, so it does that twice: as if all would succeed, and as if all would fail.
func (d *search) shellCode(l launch, name, code string, args []string) []Server {
	var found []Server
	file, err := syntax.NewParser().Parse(strings.NewReader(code), name)
	for _, status := range []interp.ExitStatus{0, 1} {
		if err == nil {
			run := &dryRun{search: d, launch: l, status: status}
			err = run.evaluate(file, args)
			found = append(found, run.servers...)
		}
	}
	if err != nil && (l.expected || strings.Contains(code, "pserver")) {
		l.Unknown = fmt.Sprintf("%s cannot be evaluated: %v", name, err)
		found = append(found, l.Server)
	}
	var distinct []Server
	for _, s := range found {
		if !slices.ContainsFunc(distinct, func(other Server) bool { return reflect.DeepEqual(s, other) }) {
			distinct = append(distinct, s)
		}
	}
	return distinct
}

// dryRun is one evaluation of a script.
type dryRun struct {
	*search
	launch launch
	status interp.ExitStatus // of every program that is not imitated

	mu      sync.Mutex // the commands of a pipeline run at once
	calls   int
	servers []Server
}

// isUnsafe reports whether evaluating a script could make a FIFO, or outlive the call.
func isUnsafe(file *syntax.File) (found bool) {
	syntax.Walk(file, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.ProcSubst, *syntax.CoprocClause:
			found = true
		case *syntax.Stmt:
			n.Background = false
		}
		return !found
	})
	return found
}

var errUnsafe = errors.New("it has a process substitution or a coprocess")

func (r *dryRun) evaluate(file *syntax.File, args []string) (err error) {
	if isUnsafe(file) {
		return errUnsafe
	}
	defer func() { // the interpreter panics at what it does not implement
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	runner, err := interp.New(
		interp.Env(expand.ListEnviron(append([]string{"PATH=" + searchPath, "HOME=/"}, r.launch.env...)...)),
		interp.Dir("/"), interp.Params(append([]string{"--"}, args...)...),
		interp.CallHandler(r.call),
		interp.ExecHandlers(func(interp.ExecHandlerFunc) interp.ExecHandlerFunc { return r.exec }),
		interp.OpenHandler(r.open), interp.StatHandler(r.stat), interp.ReadDirHandler2(r.readDir),
		interp.AccessHandler(r.access),
	)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), mostTime)
	defer cancel()
	err = runner.Run(ctx, file)
	if ctx.Err() != nil {
		return errLimit
	}
	if _, exited := errors.AsType[interp.ExitStatus](err); exited {
		return nil
	}
	return err
}

// call comes before every simple command.
func (r *dryRun) call(ctx context.Context, args []string) ([]string, error) {
	size := 0
	for _, v := range interp.HandlerCtx(ctx).Env.Each {
		size += len(v.Str) + len(v.List)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.calls++; r.calls > mostCalls || size > mostVariables {
		return nil, errLimit
	}
	switch args[0] {
	case "umask", "ulimit", "trap", "hash":
		return []string{":"}, nil
	case "eval":
		return args, checkCode(strings.Join(args[1:], " "))
	case ".", "source":
		if len(args) > 1 {
			return args, checkCode(r.host.Script(r.onHost(ctx, args[1])))
		}
	}
	return args, nil
}

// checkCode refuses code that the interpreter would parse by itself, past isUnsafe.
func checkCode(code string) error {
	if strings.Contains(code, "<(") || strings.Contains(code, ">(") {
		return errUnsafe
	}
	return nil
}

// exec imitates the programs that scripts read lists with, and follows the others.
func (r *dryRun) exec(ctx context.Context, args []string) error {
	shell := interp.HandlerCtx(ctx)
	operands := args[1:]
	hasOption := slices.ContainsFunc(operands, func(arg string) bool { return strings.HasPrefix(arg, "-") })
	switch name := path.Base(args[0]); {
	case name == "cat" && len(operands) > 0 && !hasOption:
		for _, file := range operands {
			f, err := r.open(ctx, file, os.O_RDONLY, 0)
			if err != nil {
				return interp.ExitStatus(1)
			}
			_, _ = io.Copy(shell.Stdout, f) // the reader may have gone
		}
		return nil
	case name == "basename" && len(operands) == 1:
		fmt.Fprintln(shell.Stdout, path.Base(operands[0]))
		return nil
	case name == "dirname" && len(operands) == 1:
		fmt.Fprintln(shell.Stdout, path.Dir(operands[0]))
		return nil
	}
	l := r.launch
	l.env = nil
	for name, v := range shell.Env.Each {
		if v.Exported {
			l.env = append(l.env, name+"="+v.Str)
		}
	}
	if strings.Contains(args[0], "/") && !path.IsAbs(args[0]) {
		args = append([]string{path.Join(shell.Dir, args[0])}, operands...)
	}
	r.mu.Lock()
	r.servers = append(r.servers, r.follow(l, args)...)
	r.mu.Unlock()
	fmt.Fprintln(shell.Stdout, unknownText)
	if r.status == 0 {
		return nil
	}
	return r.status
}
