package cvsroot

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

var (
	triggerFiles = []string{"commitinfo", "verifymsg", "taginfo", "loginfo", "notify",
		"postadmin", "posttag", "postwatch", "preproxy", "postproxy"}
	// CVS hands these files' commands to a shell, and executes the others itself.
	shellTriggers = []string{"loginfo", "notify"}
	// A commit or a tag is refused if one of these files' commands fails.
	checkingTriggers = []string{"commitinfo", "verifymsg", "taginfo"}
	filesFormat      = regexp.MustCompile(`%1?\{?s`)
	loginOption      = regexp.MustCompile(`\s-u\s+"?\$\{?USER\b`)
	// option matches what may stand before an absolute path in one word.
	option = regexp.MustCompile(`^(-\w|.*=)?$`)
)

// Trigger is an active line of a trigger file, or a program option in modules.
type Trigger struct {
	File string
	Line int
	// Pattern says which directories it is for. It is "" in modules.
	Pattern string
	// Programs holds what it runs: commands, and the scripts given to
	// interpreters. Each is an absolute path, a relative one or a bare name.
	Programs []string
	// Logs holds the files that a shell or tee writes its output to.
	Logs []string
	// Arguments holds the absolute paths that it hands to its programs.
	Arguments []string
	// Uses holds all that decides what it does, Programs included.
	Uses []Use
	// Unresolved completes "the line ..." if part of that cannot be known.
	Unresolved string
	// PassesFiles says that it is given the files' names, and PassesLogin "-u $USER".
	PassesFiles, PassesLogin bool
	// ACLFile is the file that it reads, if it runs cvs_acls.
	ACLFile string

	command string
	matcher *regexp.Regexp
}

// Checks reports whether the trigger can refuse a commit or a tag.
func (t *Trigger) Checks() bool { return slices.Contains(checkingTriggers, t.File) }

// Flaw is a Problem that may open the server, and not only hinder its users.
type Flaw struct {
	Problem
	Opens bool
}

// The most patterns that are evaluated, and the most others that are listed.
const (
	mostPatterns       = 2000
	mostUnreadPatterns = 10
)

// addPattern compiles a trigger's pattern, and reports whether CVS would use the line.
func (a *Admin) addPattern(t *Trigger) bool {
	if t.Pattern == allPattern || t.Pattern == defaultPattern {
		return true
	}
	var err error
	if len(a.Triggers) >= mostPatterns {
		err = errNotEvaluated
	} else {
		t.matcher, err = compilePattern(t.Pattern)
	}
	switch {
	case errors.Is(err, errNotEvaluated) && len(a.UnreadPatterns) >= mostUnreadPatterns:
	case errors.Is(err, errNotEvaluated):
		a.UnreadPatterns = append(a.UnreadPatterns, Problem{File: t.File, Line: t.Line})
	case err != nil:
		a.PatternFlaws = append(
			a.PatternFlaws, Flaw{Problem{File: t.File, Line: t.Line, Cause: err.Error(), Effect: "CVS skips it"}, t.Checks()},
		)
		return false
	}
	return true
}

func (a *Admin) parseTriggers(file, text string, env Env) {
	problem := func(line int, cause, effect string) {
		a.TriggerProblems = append(a.TriggerProblems, Problem{File: file, Line: line, Cause: cause, Effect: effect})
	}
	const skipped = "CVS skips it"
	if isUTF16(text) {
		for _, line := range rawLines(text) {
			if !looksCommented(line) {
				problem(1, causeUTF16, "CVS skips every line")
				break
			}
		}
		return
	}
	a.Triggers = slices.Grow(a.Triggers, strings.Count(text, "\n")-strings.Count(text, "#\n"))
	lastDefault := 0
	for n, line := range lines(text) {
		pattern, command := cutWord(line)
		// An indented comment is a pattern to CVS, and matches no directory.
		if looksCommented(line) {
			continue
		}
		switch {
		case command == "":
			problem(n, "has no command", skipped)
		case strings.HasPrefix(pattern, bom):
			problem(n, causeBOM, skipped)
		case pattern == "ALL" && file == "verifymsg":
			problem(n, "uses ALL, which verifymsg does not know", skipped)
		default:
			if pattern == "DEFAULT" {
				if lastDefault != 0 {
					problem(lastDefault, "is followed by another DEFAULT", skipped)
				}
				lastDefault = n
			}
			t := Trigger{File: file, Line: n, Pattern: pattern, command: command}
			if !a.addPattern(&t) {
				continue
			}
			if cause := a.addTrigger(t, command, env); cause != "" {
				problem(n, cause, "its program cannot be run")
			}
		}
	}
}

// longestCommand is the most bytes of a command that are read.
const longestCommand = 1 << 16

// addTrigger records a command, and returns why it cannot work, if it cannot.
func (a *Admin) addTrigger(t Trigger, command string, env Env) (cause string) {
	defer func() { a.Triggers = append(a.Triggers, t) }()
	if len(command) > longestCommand {
		t.Unresolved = "is longer than 64 KiB"
		return ""
	}
	t.PassesFiles, t.PassesLogin = !strings.Contains(command, "%") ||
		filesFormat.MatchString(command), loginOption.MatchString(
		command,
	)
	expanded, clientSets, ok := expandCommand(command, env)
	if !ok {
		return "has a $ or ~ that CVS cannot expand: it knows $CVSROOT, $USER and a few more, and none of the shell's"
	}
	f := formatter{file: t.File, root: protect(env.Root), oldWay: t.File == "loginfo" && !a.Config.newFormats}
	if t.File != ModulesFile {
		expanded = f.format(expanded)
	}
	if f.aborts != "" {
		return f.aborts
	}
	found := &analysis{root: f.root}
	viaShell := slices.Contains(shellTriggers, t.File)
	switch {
	case !viaShell:
		found.command(scope{}, splitArguments(expanded))
	case clientSets:
		found.choose("has a variable that the client sets with -s, and a shell reads it")
		fallthrough
	default:
		found.choose(f.unescaped)
		found.shell(&scope{input: clientText}, expanded) // the log message comes on standard input
	}
	t.take(found)
	a.addInputFlaws(&t, found.chosen, clientSets)
	switch {
	case found.invalid && viaShell:
		return "is not valid for a shell"
	case found.invalid:
		t.Unresolved = "has code that could not be read as a shell's"
	case slices.ContainsFunc(t.Programs, func(p string) bool { return strings.HasSuffix(p, "\r") }):
		return causeCR
	}
	return ""
}

func (t *Trigger) take(found *analysis) {
	t.Uses, t.Unresolved = found.uses, found.unresolved
	for _, u := range t.Uses {
		if u.Kind != Searches {
			t.Programs = append(t.Programs, u.Path)
		}
	}
	t.Logs = found.logs()
	for _, word := range found.arguments {
		if start := strings.Index(word, "/"); start >= 0 && option.MatchString(word[:start]) {
			t.Arguments = append(t.Arguments, unprotect(word[start:]))
		}
	}
	t.Arguments = slices.Clone(slices.Compact(t.Arguments))
}

func (a *Admin) addInputFlaws(t *Trigger, chosen string, clientSets bool) {
	p := Problem{File: t.File, Line: t.Line, Cause: chosen, Effect: "the client decides what runs on the server"}
	if t.File == ModulesFile && len(t.Programs) > 0 && !strings.Contains(t.Programs[0], "/") {
		p.Cause, p.Effect = "names a program by its bare name", "CVS first looks for it among the module's own files"
	}
	switch {
	case p.Cause != "":
		a.InputFlaws = append(a.InputFlaws, Flaw{p, true})
	case clientSets:
		p.Cause, p.Effect = "has a variable that the client sets with -s", "the client adds any arguments, and CVS fails without it"
		a.InputFlaws = append(a.InputFlaws, Flaw{Problem: p})
	}
}

// expandCommand is expand for a command that format reads next. It leaves a mark for
// each variable whose value is not known, and reports whether the client sets one.
func expandCommand(command string, env Env) (expanded string, clientSets, ok bool) {
	env.Root = strings.ReplaceAll(protect(env.Root), "%", "%%")
	expanded, _, ok = expandWith(protect(command), env, func(name string) string {
		if strings.HasPrefix(name, "=") {
			clientSets = true
			return clientText
		}
		return unknownText
	})
	return expanded, clientSets, ok
}
