package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

// wrapper is a program that runs the command which follows its own arguments.
type wrapper struct {
	// valued are the options that take a value, separated by spaces.
	valued string
	// operands is how many arguments stand between the options and the command.
	operands int
	// switches says that the command runs as another account.
	switches bool
}

var wrappers = map[string]wrapper{
	"busybox": {}, "chronic": {}, "nohup": {}, "setsid": {}, "unbuffer": {}, "eatmydata": {},
	"chrt":    {operands: 1},
	"doas":    {valued: "-u -C", switches: true},
	"env":     {valued: "-u --unset -C --chdir -S --split-string"},
	"flock":   {valued: "-w --wait --timeout -E --conflict-exit-code", operands: 1},
	"ionice":  {valued: "-c --class -n --classdata"},
	"lockf":   {valued: "-t", operands: 1},
	"nice":    {valued: "-n --adjustment"},
	"prlimit": {},
	"runuser": {valued: "-u -g -G -s -c --command", switches: true},
	"setlock": {operands: 1},
	"sg":      {operands: 1},
	"stdbuf":  {valued: "-i -o -e --input --output --error"},
	"strace":  {valued: "-o -e -s -u"},
	"su":      {valued: "-s --shell -g -G -c --command", operands: 1, switches: true},
	"sudo":    {valued: "-u --user -g --group -C -h -p -r -t -U -D", switches: true},
	"taskset": {operands: 1},
	"time":    {valued: "-f --format -o --output"},
	"timeout": {valued: "-s --signal -k --kill-after", operands: 1},
	"xargs":   {valued: "-I -n -P -d -E -L -s -a --max-args --max-procs --delimiter --arg-file"},
}

// setting is an option with its value.
type setting struct{ option, value string }

// cutOptions returns the options that args begin with, and the rest. The letters in
// attached take what follows in the same word, if anything does.
func cutOptions(args []string, valued, attached string) (options []setting, rest []string) {
	takesValue := func(option string) bool { return slices.Contains(strings.Fields(valued), option) }
	for len(args) > 0 && strings.HasPrefix(args[0], "-") && args[0] != "-" {
		word := args[0]
		args = args[1:]
		if word == "--" {
			break
		}
		var last setting
		var hasValue bool
		if strings.HasPrefix(word, "--") || takesValue(word) {
			last.option, last.value, hasValue = strings.Cut(word, "=")
		} else {
			end := 1
			for end+1 < len(word) && !takesValue("-"+word[end:end+1]) && !strings.Contains(attached, word[end:end+1]) {
				options = append(options, setting{option: "-" + word[end:end+1]})
				end++
			}
			last, hasValue = setting{"-" + word[end:end+1], word[end+1:]}, end+1 < len(word)
		}
		if !hasValue && takesValue(last.option) && len(args) > 0 {
			last.value, args = args[0], args[1:]
		}
		options = append(options, last)
	}
	return options, args
}

// contribLogger matches the scripts from CVS's contrib to which -f names a log.
var contribLogger = regexp.MustCompile(`(^|/)(log|log_accum2?|cvs_acls)(\.pl)?$`)

var assignment = regexp.MustCompile(`^[A-Za-z_]\w*=`)

// command adds a program that is executed, and what that runs in turn.
func (a *analysis) command(s scope, words []string) {
	if len(words) == 0 || words[0] == protect("\r") {
		return
	}
	s.nesting++
	if s.nesting > mostNesting {
		a.giveUp("is nested too deeply")
		return
	}
	a.use(&s, Runs, words[0])
	name, args := baseName(words[0]), words[1:]
	if w, wraps := wrappers[name]; wraps {
		a.wrapped(s, name, w, args)
		return
	}
	a.arguments = append(a.arguments, args...)
	i := slices.Index(args, "-f")
	if i >= 0 && i+1 < len(args) &&
		slices.ContainsFunc(words[:i+1], contribLogger.MatchString) {
		a.outputs = append(a.outputs, s.inDir(args[i+1]))
	}
	switch name {
	case "tee":
		for _, file := range args {
			a.outputs = append(a.outputs, s.inDir(file))
		}
	case "find":
		if i := slices.IndexFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-exec") }); i >= 0 {
			s.optional = true
			a.command(s, withText(args[i+1:], "{}", unknownText))
		}
	case "ssh", "rsh":
		_, rest := cutOptions(args, "-b -c -E -e -F -i -J -l -m -o -p -S", "")
		if strings.Contains(strings.Join(rest, ""), clientText) {
			a.choose("hands text that the client chooses, such as a file's name, to a shell on another host")
		}
	case "at", "batch":
		a.codeFromInput(&s, a.shellCode)
	case "run-parts":
		_, rest := cutOptions(args, "-a --arg -u --umask --regex", "")
		a.searchList(&s, Searches, strings.Join(rest, ":"))
	case "chroot":
		a.giveUp("changes the root directory")
	default:
		a.interpreted(s, name, args)
	}
}

func withText(words []string, placeholder, text string) []string {
	changed := make([]string, len(words))
	for i, word := range words {
		changed[i] = strings.ReplaceAll(word, placeholder, text)
	}
	return changed
}

func (a *analysis) wrapped(s scope, name string, w wrapper, args []string) {
	s.optional = s.optional || w.switches
	if len(args) > 0 && args[0] == "-" {
		args = args[1:]
	}
	options, rest := cutOptions(args, w.valued, "")
	rest = rest[min(len(rest), w.operands):]
	if w.operands > 0 { // flock and su take their command after the operand
		var later []setting
		later, rest = cutOptions(rest, "-c --command", "")
		options = append(options, later...)
	}
	for _, o := range options {
		switch isEnv := name == "env"; {
		case name != "ionice" && name != "taskset" && o.value != "" && (o.option == "-c" || o.option == "--command"):
			a.shellCode(&s, o.value)
			return
		case isEnv && (o.option == "-C" || o.option == "--chdir"):
			s.dir = s.inDir(o.value)
		case isEnv && (o.option == "-S" || o.option == "--split-string"):
			rest = append(splitArguments(o.value), rest...)
		case name == "xargs" && o.option == "-I" && o.value != "":
			rest = withText(rest, o.value, outputOf(&s, "", nil).input)
		}
	}
	for len(rest) > 0 && assignment.MatchString(rest[0]) {
		variable, value, _ := strings.Cut(rest[0], "=")
		a.assign(&s, variable, value)
		rest = rest[1:]
	}
	switch {
	case name == "sg" && len(rest) > 0:
		a.shellCode(&s, rest[0])
	case name == "xargs" && len(rest) > 0:
		a.command(s, append(slices.Clone(rest), outputOf(&s, "", nil).input))
	default:
		a.command(s, rest)
	}
}
