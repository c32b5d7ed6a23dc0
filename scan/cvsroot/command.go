package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

var (
	interpreter = regexp.MustCompile(
		`^((ba|da|k|z|a|c|tc)?sh|perl|python|ruby|tclsh|php|lua|node|[gmn]?awk|expect|\.|source)[0-9.]*$`,
	)
	assignment = regexp.MustCompile(`^[A-Za-z_]\w*=`)
	// relativeFile leaves out variables, and the descriptors in 2>&1.
	relativeFile = regexp.MustCompile(`^[A-Za-z_.]`)
	// A wrapper runs the command that follows its own options and numbers.
	wrappers = []string{"env", "nice", "nohup", "sudo", "timeout", "setsid", "xargs", "stdbuf", "ionice"}
	keywords = []string{
		"!",
		"{",
		"}",
		"if",
		"then",
		"else",
		"elif",
		"fi",
		"do",
		"done",
		"while",
		"until",
		"exec",
		"command",
	}
	builtins = []string{
		":",
		"[",
		"cd",
		"echo",
		"exit",
		"export",
		"false",
		"for",
		"printf",
		"read",
		"set",
		"test",
		"true",
		"umask",
		"wait",
	}
)

// uses is what a command line does with files.
type uses struct {
	programs  []string // the files whose contents decide what it does
	outputs   []string // those that it writes to
	arguments []string // all its words
}

// line adds the uses of a command line.
func (u *uses) line(command string, viaShell bool) {
	dir := ""
	commands, outputs := splitCommands(command, viaShell)
	for _, words := range commands {
		u.arguments = append(u.arguments, words...)
		for len(words) > 0 && viaShell && (slices.Contains(keywords, words[0]) || assignment.MatchString(words[0])) {
			words = words[1:]
		}
		if len(words) > 1 && viaShell && words[0] == "cd" {
			dir = words[1] + "/"
		}
		if len(words) == 0 || viaShell && slices.Contains(builtins, words[0]) {
			continue
		}
		first := len(u.programs)
		u.command(words)
		for i := first; i < len(u.programs); i++ {
			if rel, ok := strings.CutPrefix(u.programs[i], "./"); ok && strings.HasPrefix(dir, "/") {
				u.programs[i] = dir + rel
			}
		}
	}
	for _, output := range outputs {
		if dir != "" && relativeFile.MatchString(output) {
			output = dir + output
		}
		u.outputs = append(u.outputs, output)
	}
}

// command adds a simple command's program and what that program runs in turn.
func (u *uses) command(words []string) {
	name := baseName(words[0])
	if words[0] != "." && words[0] != "source" {
		u.programs = append(u.programs, words[0])
	}
	if name == "tee" {
		u.outputs = append(u.outputs, words[1:]...)
	}
	wraps := slices.Contains(wrappers, name)
	if !wraps && !interpreter.MatchString(name) {
		return
	}
	for i := 1; i < len(words); i++ {
		switch w := words[i]; {
		case w == "":
		case wraps && (w == "-u" || w == "-g"), !wraps && w == "-I":
			i++
		case wraps && (w[0] == '-' || w[0] >= '0' && w[0] <= '9' || assignment.MatchString(w)):
		case wraps:
			u.command(words[i:])
			return
		case w[0] == '-' && strings.HasSuffix(name, "sh") && strings.HasSuffix(w, "c") && i+1 < len(words):
			u.line(words[i+1], true)
			return
		case w == "-c" || w == "-m" || w[0] == '-' && !strings.HasSuffix(name, "sh") && len(w) <= 4 && strings.HasSuffix(w, "e"):
			return // the program is on the command line
		case w[0] == '-':
		case strings.HasSuffix(name, "awk") && words[i-1] != "-f":
			return
		case !strings.Contains(w, "/"):
			u.programs = append(u.programs, "./"+w) // a script is not looked for along PATH
			return
		default:
			u.programs = append(u.programs, w)
			return
		}
	}
}

// splitCommands cuts a command line into simple commands and those into words.
// Without a shell there is one command, and only quotes are special. outputs are
// the files that output is redirected to.
func splitCommands(line string, viaShell bool) (commands [][]string, outputs []string) {
	commands = [][]string{nil}
	var word []byte
	var quote byte
	inWord, redirected, writes := false, false, false
	endWord := func() {
		if inWord && !redirected {
			commands[len(commands)-1] = append(commands[len(commands)-1], string(word))
		}
		if inWord && redirected && writes {
			outputs = append(outputs, string(word))
		}
		redirected = redirected && !inWord
		word, inWord = word[:0], false
	}
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && i+1 < len(line) && (quote != '\'' || !viaShell):
			i++
			word, inWord = append(word, line[i]), true
		case c == quote && quote != 0:
			quote = 0
		case quote != 0:
			word = append(word, c)
		case c == '\'' || c == '"':
			quote, inWord = c, true
		case c == ' ' || c == '\t':
			endWord()
		case viaShell && (c == '<' || c == '>'):
			inWord = inWord && strings.Trim(string(word), "0123456789") != ""
			endWord()
			redirected, writes = true, c == '>'
		case viaShell && c == '&' && redirected && !inWord:
		case viaShell && strings.IndexByte("|&;()`", c) >= 0:
			endWord()
			commands = append(commands, nil)
		case c == '\r' && !inWord:
		default:
			word, inWord = append(word, c), true
		}
	}
	endWord()
	return commands, outputs
}
