// Package whatif applies an admin's commands to a model of a repository. It runs nothing, and refuses
// whatever it does not model.
package whatif

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"cvsaudit/posixmodel"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// model is the state that commands change.
type model struct {
	ctx  context.Context
	repo *scan.Repository
	dir  string
}

var commands = map[string]func(*model, []string) error{
	"cd": (*model).cd, "chgrp": (*model).chgrp, "chmod": (*model).chmod, "chown": (*model).chown,
	"gpasswd": (*model).gpasswd, "setfacl": (*model).setfacl, "userdel": (*model).userdel, "usermod": (*model).usermod,
}

const modelled = "preview models chmod, chgrp, chown, setfacl, gpasswd, usermod and userdel"

// Apply returns the repository as it would be after root had run some lines of shell in dir.
func Apply(ctx context.Context, repo *scan.Repository, dir string, lines []string) (*scan.Repository, error) {
	var calls []*syntax.CallExpr
	for _, line := range lines {
		parsed, err := parse(line)
		if err != nil {
			return nil, refusal(line, err)
		}
		calls = append(calls, parsed...)
	}
	names := namesIn(lines)
	if _, err := repo.Learn(ctx, scan.IDs{Users: names, Groups: names}); err != nil {
		return nil, err
	}
	m := &model{ctx: ctx, repo: new(*repo), dir: dir}
	for _, call := range calls {
		words, err := m.expand(call.Args)
		if err == nil {
			err = m.run(words)
		}
		if err != nil {
			return nil, refusal(strings.Join(words, " "), err)
		}
	}
	return m.repo, nil
}

func refusal(command string, err error) error {
	const shown = 200
	if len(command) > shown {
		command = command[:shown] + "..."
	}
	refused := &scan.Error{Cause: fmt.Sprintf("cannot preview %q: %s", command, inert.Text(err.Error()))}
	if _, ok := errors.AsType[notModelled](err); ok {
		refused.Advice = modelled + "; docs/review.md lists their options"
	}
	return refused
}

// notModelled names a command, an option or a part of the shell's language.
type notModelled string

func (what notModelled) Error() string { return string(what) + " is not modelled" }

// namesIn returns every word that could be the name of an account or a group.
func namesIn(lines []string) []string {
	words := strings.FieldsFunc(
		strings.Join(lines, " "),
		func(r rune) bool { return strings.ContainsRune(" \t\n:,='\";&", r) },
	)
	return slices.DeleteFunc(words, func(word string) bool { return strings.Contains(word, "/") })
}

func parse(line string) (calls []*syntax.CallExpr, err error) {
	file, err := syntax.NewParser().Parse(strings.NewReader(line), "")
	if err != nil {
		return nil, err
	}
	syntax.Walk(file, func(node syntax.Node) bool {
		if what := unmodelledPart(node); what != "" && err == nil {
			err = what
		}
		if call, isCall := node.(*syntax.CallExpr); isCall {
			calls = append(calls, call)
		}
		return err == nil
	})
	if err == nil && calls == nil {
		err = errors.New("it holds no command")
	}
	return calls, err
}

func unmodelledPart(node syntax.Node) notModelled {
	switch n := node.(type) {
	case nil, *syntax.File, *syntax.CallExpr, *syntax.Word, *syntax.Lit, *syntax.SglQuoted, *syntax.DblQuoted:
	case *syntax.Stmt:
		if n.Negated || n.Background {
			return "! or &"
		}
	case *syntax.BinaryCmd:
		if n.Op != syntax.AndStmt {
			return notModelled("the operator " + n.Op.String())
		}
	case *syntax.ParamExp:
		if n.Param == nil || n.Param.Value != "CVSROOT" {
			return "a variable other than $CVSROOT"
		}
	case *syntax.Redirect:
		return "a redirection"
	case *syntax.CmdSubst:
		return "a command substitution"
	case *syntax.Assign:
		return "an assignment"
	default:
		return "a loop, a condition or the like"
	}
	return ""
}

// expand does what the shell does with words, and matches patterns against the model.
func (m *model) expand(words []*syntax.Word) ([]string, error) {
	return expand.Fields(&expand.Config{
		Env: expand.ListEnviron("CVSROOT="+m.repo.Path, "PWD="+m.dir),
		ReadDir2: func(dir string) (entries []fs.DirEntry, _ error) {
			route := m.repo.Resolve(m.absolute(dir))
			if !route.IsDir() {
				return nil, &fs.PathError{Op: "open", Path: dir, Err: cmp.Or(route.Err, error(syscall.ENOTDIR))}
			}
			for _, name := range m.repo.Names(m.ctx, route.Path) {
				entries = append(entries, dirEntry{name, m.repo.Resolve(route.Path + "/" + name).IsDir()})
			}
			return entries, nil
		},
	}, words...)
}

type dirEntry struct {
	name  string
	isDir bool
}

func (e dirEntry) Name() string               { return e.name }
func (e dirEntry) IsDir() bool                { return e.isDir }
func (e dirEntry) Info() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }

func (e dirEntry) Type() fs.FileMode {
	if e.isDir {
		return fs.ModeDir
	}
	return 0
}

func (m *model) run(words []string) error {
	if len(words) > 1 && words[0] == "sudo" {
		words = words[1:]
	}
	if len(words) == 0 {
		return errors.New("it holds no command")
	}
	command, known := commands[path.Base(words[0])]
	if !known {
		return notModelled(words[0])
	}
	return command(m, words[1:])
}

func (m *model) cd(args []string) error {
	if len(args) != 1 || !m.repo.Resolve(m.absolute(args[0])).IsDir() {
		return errors.New("cd needs one directory that exists")
	}
	m.dir = path.Clean(m.absolute(args[0]))
	return nil
}

// absolute takes a path in a sysroot as it is seen from inside or, as printed commands have it, from outside.
func (m *model) absolute(name string) string {
	if rest, outside := strings.CutPrefix(name, m.repo.Sysroot+"/"); outside {
		return "/" + rest
	}
	if path.IsAbs(name) {
		return name
	}
	return m.dir + "/" + name
}

// target says how a command treats its paths.
type target struct {
	recursive bool
	// follows says that a link among the arguments stands for what it leads to.
	follows bool
	// stopsAtLink says that it does not descend from there.
	stopsAtLink bool
}

// edit changes some paths. check, if not nil, may refuse each of them first.
func (m *model) edit(
	names []string, how target, check func(scan.Route) error, change func(posixmodel.Attr) posixmodel.Attr,
) error {
	if len(names) == 0 {
		return errors.New("it names no path")
	}
	for _, name := range names {
		route := m.locate(m.absolute(name), how.follows)
		err := route.Err
		if err == nil && isFrozen(route.Entry.Attr) {
			err = errors.New("it is immutable or append-only")
		}
		if err == nil && check != nil {
			err = check(route)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path.Clean(m.absolute(name)), err)
		}
		isLink := m.locate(m.absolute(name), false).Entry.Attr.Kind == posixmodel.Symlink
		descends := how.recursive && (!isLink || !how.stopsAtLink)
		m.repo = m.repo.Edited(m.ctx, route.Path, descends, func(a posixmodel.Attr) posixmodel.Attr {
			if isFrozen(a) {
				return a
			}
			return change(a)
		})
	}
	return nil
}

func isFrozen(a posixmodel.Attr) bool { return !posixmodel.MayChmod(posixmodel.Root, a) }

func (m *model) locate(name string, follows bool) scan.Route {
	route := m.repo.Resolve(name)
	dir, base := path.Split(name)
	link := path.Join(m.repo.Resolve(dir).Path, base)
	for _, step := range route.Steps {
		if !follows && step.Path == link && step.Attr.Kind == posixmodel.Symlink {
			return scan.Route{Path: link, Entry: scan.Entry{Attr: step.Attr}}
		}
	}
	return route
}
