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
	if err == nil {
		err = prepare(file)
	}
	for _, status := range []interp.ExitStatus{0, 1} {
		if err == nil {
			run := &dryRun{search: d, launch: l, status: status, written: map[string]bool{}, named: map[string]bool{}}
			err = run.evaluate(file, args)
			found = append(found, run.servers...)
			if run.guessed && (l.expected || run.servers != nil) {
				l.Unknown = "what " + name + " does depends on the connection, or on what another program prints"
				found = append(found, l.Server)
			}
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
	// guessed says that the script has acted on something unknown.
	guessed bool
	// written holds the files that it has written, and named the arguments of its programs.
	written, named map[string]bool
}

// decides is put before each case and [[ ]], with their words, so that call sees those.
const decides = "cvsaudit-decides"

// deciders are the commands whose arguments steer a script.
var deciders = []string{decides, "[", "test", "eval", ".", "source"}

// startingVariables has, as unknown, what super-servers and bash say of the connection and the host.
func startingVariables() []string {
	env := []string{"PATH=" + searchPath, "HOME=/"}
	for _, name := range []string{"REMOTE_HOST", "REMOTE_ADDR", "REMOTE_PORT", "TCPREMOTEIP", "SOCAT_PEERADDR", "HOSTNAME"} {
		env = append(env, name+"="+unknownText)
	}
	return env
}

// prepare refuses a script that would make a FIFO, and keeps its commands from outliving it.
func prepare(file *syntax.File) (err error) {
	var decisions []*syntax.Stmt
	syntax.Walk(file, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.ProcSubst, *syntax.CoprocClause:
			err = errUnsafe
		case *syntax.Stmt:
			n.Background, decisions = false, append(decisions, n)
		}
		return err == nil
	})
	for _, st := range decisions {
		call := &syntax.CallExpr{Args: []*syntax.Word{{Parts: []syntax.WordPart{&syntax.Lit{Value: decides}}}}}
		switch c := st.Cmd.(type) {
		case *syntax.CaseClause:
			call.Args = append(call.Args, c.Word)
		case *syntax.TestClause:
			syntax.Walk(c, func(n syntax.Node) bool {
				word, isWord := n.(*syntax.Word)
				if isWord {
					call.Args = append(call.Args, word)
				}
				return !isWord
			})
		default:
			continue
		}
		st.Cmd = &syntax.Block{Stmts: []*syntax.Stmt{{Cmd: call}, {Cmd: st.Cmd}}}
	}
	return err
}

var errUnsafe = errors.New("it has a process substitution or a coprocess")

func (r *dryRun) evaluate(file *syntax.File, args []string) (err error) {
	defer func() { // the interpreter panics at what it does not implement
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	runner, err := interp.New(
		interp.Env(expand.ListEnviron(slices.Concat(startingVariables(), r.launch.env)...)),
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
	r.calls++
	if r.calls > mostCalls || size > mostVariables {
		return nil, errLimit
	}
	if slices.Contains(deciders, args[0]) && strings.Contains(strings.Join(args, " "), unknownText) {
		r.guessed = true
	}
	switch args[0] {
	case "umask", "ulimit", "trap", "hash", decides:
		return []string{":"}, nil
	case "printf":
		if len(args) > 1 && args[1] == "--" {
			return slices.Delete(slices.Clone(args), 1, 2), nil
		}
		r.guessed = r.guessed || len(args) > 1 && args[1] == "-v"
	case "eval":
		return args, checkCode(strings.Join(args[1:], " "))
	case ".", "source":
		if len(args) > 1 {
			return args, checkCode(r.host.Script(r.onHost(ctx, args[1])))
		}
	}
	return args, nil
}

// checkCode refuses code that the interpreter would parse by itself, past prepare.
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
	for _, arg := range operands {
		r.named[r.onHost(ctx, arg)] = true
	}
	r.mu.Unlock()
	fmt.Fprintln(shell.Stdout, unknownText)
	if r.status == 0 {
		return nil
	}
	return r.status
}
