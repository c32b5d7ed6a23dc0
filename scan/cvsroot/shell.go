package cvsroot

import (
	"cmp"
	"path"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

var builtins = []string{
	":", "[", "alias", "break", "continue", "echo", "exit", "false", "getopts", "hash", "kill", "local", "printf", "pwd",
	"read", "return", "set", "shift", "test", "times", "true", "type", "ulimit", "umask", "unalias", "unset", "wait",
}

// mostBrackets bounds the depth to which the parser recurses.
const mostBrackets = 2000

// shell adds what a shell does with some code. The scope is the shell's own.
func (a *analysis) shell(s *scope, code string) {
	s.nesting++
	if s.nesting > mostNesting || strings.Count(code, "(")+strings.Count(code, "{") > mostBrackets {
		a.giveUp("is nested too deeply")
		return
	}
	file, err := syntax.NewParser(syntax.Variant(syntax.LangBash)).Parse(strings.NewReader(code), "")
	if err != nil {
		a.invalid = true
		return
	}
	(&shellWalk{analysis: a}).statements(s, file.Stmts)
	s.nesting--
}

type shellWalk struct {
	*analysis
	functions []string
	// printed is what the last command wrote, as the next one's input.
	printed scope
}

func (w *shellWalk) statements(s *scope, all []*syntax.Stmt) {
	for _, st := range all {
		w.statement(s, st)
	}
}

func (w *shellWalk) statement(s *scope, st *syntax.Stmt) {
	w.commands++
	if w.commands > mostCommands {
		w.giveUp("has too many commands")
		return
	}
	if st.Background {
		s = new(*s)
	}
	input, inputIsFile := s.input, s.inputIsFile
	for _, r := range st.Redirs {
		w.redirect(s, r)
	}
	switch c := st.Cmd.(type) {
	case nil:
	case *syntax.CallExpr:
		w.call(s, c)
	case *syntax.BinaryCmd:
		w.pair(s, c)
	case *syntax.Subshell:
		w.statements(new(*s), c.Stmts)
	case *syntax.Block:
		w.statements(s, c.Stmts)
	case *syntax.DeclClause:
		w.assignments(s, c.Args)
	default:
		w.conditional(s, c)
	}
	s.input, s.inputIsFile = input, inputIsFile
}

func (w *shellWalk) redirect(s *scope, r *syntax.Redirect) {
	target := w.word(s, r.Word)
	switch r.Op {
	case syntax.RdrIn:
		s.input, s.inputIsFile = s.inDir(target), true
	case syntax.Hdoc, syntax.DashHdoc, syntax.WordHdoc:
		s.input, s.inputIsFile = unknownText, false
	case syntax.DplIn, syntax.DplOut:
	default:
		w.outputs = append(w.outputs, s.inDir(target))
	}
}

// pair handles a pipe, && or ||.
func (w *shellWalk) pair(s *scope, c *syntax.BinaryCmd) {
	if c.Op == syntax.Pipe || c.Op == syntax.PipeAll {
		w.statement(new(*s), c.X)
		right := *s
		right.input, right.inputIsFile = w.printed.input, w.printed.inputIsFile
		w.statement(&right, c.Y)
		return
	}
	optional := s.optional
	s.optional = optional || c.Op == syntax.OrStmt
	w.statement(s, c.X)
	s.optional = s.optional || isTest(c.X)
	w.statement(s, c.Y)
	s.optional = optional
}

// isTest reports whether a statement asks a question, so that what follows it may not run.
func isTest(st *syntax.Stmt) (found bool) {
	syntax.Walk(st, func(n syntax.Node) bool {
		call, isCall := n.(*syntax.CallExpr)
		_, isClause := n.(*syntax.TestClause)
		found = found || isClause ||
			isCall && len(call.Args) > 0 &&
				slices.Contains([]string{"test", "[", "command", "type", "which"}, call.Args[0].Lit())
		return !found
	})
	return found
}

// conditional handles if, the loops, case and functions, any part of which may not run.
func (w *shellWalk) conditional(s *scope, c syntax.Command) {
	inner := *s
	inner.optional = true
	syntax.Walk(c, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.FuncDecl:
			if n.Name != nil {
				w.functions = append(w.functions, n.Name.Value)
			}
		case *syntax.WordIter:
			values := w.words(&inner, n.Items)
			value := unknownText
			i := slices.IndexFunc(values, func(v string) bool { return strings.Contains(v, clientText) })
			if i >= 0 || len(values) == 1 {
				value = values[max(i, 0)]
			}
			w.assign(&inner, n.Name.Value, value)
			return false
		case *syntax.Stmt:
			w.statement(&inner, n)
			return false
		}
		return true
	})
}

func (w *shellWalk) assignments(s *scope, all []*syntax.Assign) {
	for _, assign := range all {
		if assign.Name != nil && !assign.Naked {
			w.assign(s, assign.Name.Value, w.word(s, assign.Value))
		}
	}
}

func (w *shellWalk) call(s *scope, c *syntax.CallExpr) {
	start := len(w.uses)
	words := w.words(s, c.Args)
	substituted := len(w.uses)
	defer func() { // the line's own command is listed before those in its words
		inWords := slices.Clone(w.uses[start:substituted])
		w.uses = append(slices.Delete(w.uses, start, substituted), inWords...)
	}()
	if len(words) > 0 && len(c.Assigns) > 0 {
		s = new(*s) // they hold for this command alone
	}
	w.assignments(s, c.Assigns)
	for len(words) > 1 && (words[0] == "exec" || words[0] == "command" && words[1][:min(1, len(words[1]))] != "-") {
		if words[0] == "exec" && !s.optional {
			w.replacedBy = unprotect(words[1])
		}
		words = words[1:]
	}
	if len(words) == 0 {
		return
	}
	w.builtinOrProgram(s, words[0], words[1:])
	w.printed = outputOf(s, words[0], words[1:])
}

func (w *shellWalk) builtinOrProgram(s *scope, name string, args []string) {
	first := cmp.Or(args...)
	switch {
	case name == "cd":
		w.arguments = append(w.arguments, args...)
		s.dir = s.inDir(
			cmp.Or(
				slices.DeleteFunc(append(args, unknownText), func(arg string) bool { return strings.HasPrefix(arg, "-") })...),
		)
	case name == "." || name == "source":
		w.use(s, Reads, first)
	case name == "eval":
		w.shellCode(s, strings.Join(args, " "))
	case name == "trap":
		w.shellCode(new(*s), first)
	case name == "read":
		for _, variable := range args {
			w.assign(s, variable, outputOf(s, "", nil).input)
		}
	case name == "exec" || name == "command" || slices.Contains(builtins, name) || slices.Contains(w.functions, name):
	default:
		w.command(*s, append([]string{name}, args...))
	}
}

// outputOf says what a command prints, as far as that is plain.
func outputOf(s *scope, name string, args []string) (out scope) {
	name = baseName(name)
	switch {
	case name == "echo" || name == "printf":
		out.input = strings.Join(args, " ")
	case name == "pwd" && s.dir != "":
		out.input = s.dir
	case name == "dirname" && len(args) > 0:
		out.input = path.Dir(args[len(args)-1])
		if !path.IsAbs(out.input) {
			out.input = args[len(args)-1]
		}
	case (name == "readlink" || name == "realpath") && len(args) > 0:
		out.input = args[len(args)-1]
	case name == "cat" && len(args) == 0:
		out.input, out.inputIsFile = s.input, s.inputIsFile
	case name == "cat" && len(args) == 1:
		out.input, out.inputIsFile = s.inDir(args[0]), true
	case slices.Contains(append(filters, ""), name) && strings.Contains(s.input+strings.Join(args, ""), clientText):
		out.input = clientText
	default:
		out.input = unknownText
	}
	return out
}

// filters print part of their input or their arguments.
var filters = []string{"awk", "basename", "cut", "grep", "head", "sed", "sort", "tail", "tee", "tr", "uniq"}

// shellCode is shell for code that was put together at run time.
func (a *analysis) shellCode(s *scope, code string) {
	if strings.Contains(code, clientText) {
		a.choose("puts text that the client chooses, such as a file's name, into code for a shell")
	}
	a.shell(s, code)
}

func (w *shellWalk) words(s *scope, all []*syntax.Word) (values []string) {
	for _, word := range all {
		values = append(values, w.word(s, word))
	}
	return values
}

// longestValue bounds what variables that name each other can grow to.
const longestValue = 1 << 16

// word returns a word's value, and adds the commands that it runs.
func (w *shellWalk) word(s *scope, word *syntax.Word) string {
	if word == nil {
		return ""
	}
	value := w.parts(s, word.Parts, "")
	if len(value) > longestValue {
		return unknownText
	}
	return value
}

// parts joins the parts of a word. escapable is what a backslash quotes in them, or
// "" for anything.
func (w *shellWalk) parts(s *scope, parts []syntax.WordPart, escapable string) string {
	var b strings.Builder
	for _, part := range parts {
		switch part := part.(type) {
		case *syntax.Lit:
			b.WriteString(unescape(part.Value, escapable))
		case *syntax.SglQuoted:
			b.WriteString(part.Value)
		case *syntax.DblQuoted:
			b.WriteString(w.parts(s, part.Parts, "$`\"\\"))
		case *syntax.ParamExp:
			b.WriteString(w.parameter(s, part))
		case *syntax.CmdSubst:
			b.WriteString(w.substitution(s, part))
		case *syntax.ProcSubst:
			w.statements(new(*s), part.Stmts)
			b.WriteString(unknownText)
		default:
			b.WriteString(unknownText)
		}
		if b.Len() > longestValue {
			break
		}
	}
	return b.String()
}

func unescape(text, escapable string) string {
	var b strings.Builder
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' && i+1 < len(text) && (escapable == "" || strings.IndexByte(escapable, text[i+1]) >= 0) {
			i++
		}
		b.WriteByte(text[i])
	}
	return b.String()
}

func (w *shellWalk) parameter(s *scope, p *syntax.ParamExp) string {
	if p.Param == nil {
		return unknownText
	}
	value, isSet := s.variables[p.Param.Value]
	switch {
	case isSet:
	case p.Param.Value == "CVSROOT":
		value = w.root
	case p.Param.Value == "PATH":
		value = serverPath
	default:
		value = unknownText
	}
	if p.Exp != nil && p.Exp.Op == syntax.RemSmallSuffix && p.Exp.Word != nil && p.Exp.Word.Lit() == "/*" &&
		path.IsAbs(value) {
		return path.Dir(value)
	}
	if changed := p.Exp != nil || p.Repl != nil || p.Slice != nil ||
		p.Length; changed &&
		!strings.Contains(value, clientText) {
		return unknownText
	}
	return value
}

func (w *shellWalk) substitution(s *scope, c *syntax.CmdSubst) string {
	syntax.Walk(c, func(n syntax.Node) bool {
		if lit, isLit := n.(*syntax.Lit); isLit && c.Backquotes && strings.Contains(lit.Value, clientText) {
			w.choose("has a format inside backquotes, where the shell undoes CVS's escapes")
		}
		return c.Backquotes
	})
	w.statements(new(*s), c.Stmts)
	if !w.printed.inputIsFile && strings.Contains(w.printed.input, clientText) {
		return clientText
	}
	if text := w.printed.input; !w.printed.inputIsFile && path.IsAbs(text) && !strings.Contains(text, " ") {
		return text
	}
	return unknownText
}

// setArguments gives a scope $0, $1 and the rest.
func (a *analysis) setArguments(s *scope, args []string) {
	for i, arg := range args[:min(len(args), 10)] {
		a.assign(s, strconv.Itoa(i), arg)
	}
	if len(args) > 1 {
		a.assign(s, "@", args[1])
		a.assign(s, "*", strings.Join(args[1:], " "))
	}
}
