package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

var (
	triggerFiles = []string{"commitinfo", "verifymsg", "taginfo", "loginfo", "notify",
		"postadmin", "posttag", "postwatch", "preproxy", "postproxy"}
	// CVS hands these files' commands to a shell, and executes the others itself.
	shellTriggers = []string{"loginfo", "notify"}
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
			if cause := a.addTrigger(Trigger{File: file, Line: n, Pattern: pattern}, command, env); cause != "" {
				problem(n, cause, "its program cannot be run")
			}
		}
	}
}

// addTrigger records a command, and returns why it cannot work, if it cannot.
func (a *Admin) addTrigger(t Trigger, command string, env Env) string {
	command, _, ok := expand(command, env)
	var used uses
	used.line(command, slices.Contains(shellTriggers, t.File))
	// A shell expands what CVS left in single quotes.
	expandRoot := strings.NewReplacer("$CVSROOT", env.Root, "${CVSROOT}", env.Root).Replace
	for _, p := range used.programs {
		t.Programs = append(t.Programs, expandRoot(p))
	}
	for _, log := range used.outputs {
		if log = expandRoot(log); strings.HasPrefix(log, "/") && !strings.HasPrefix(log, "/dev/") {
			t.Logs = append(t.Logs, log)
		}
	}
	for _, word := range used.arguments {
		if start := strings.Index(expandRoot(word), "/"); start >= 0 && option.MatchString(expandRoot(word)[:start]) {
			t.Arguments = append(t.Arguments, expandRoot(word)[start:])
		}
	}
	// What a variable or a format string will name cannot be known.
	t.Programs = slices.DeleteFunc(t.Programs, func(p string) bool {
		p = strings.TrimPrefix(p, "./")
		return p == "" || p[0] == '$' || p[0] == '%'
	})
	a.Triggers = append(a.Triggers, t)
	if !ok {
		return "names a variable or user that CVS does not know"
	}
	if slices.ContainsFunc(t.Programs, func(p string) bool { return strings.HasSuffix(p, "\r") }) {
		return causeCR
	}
	return ""
}
