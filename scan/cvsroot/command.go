package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

var (
	interpreter = regexp.MustCompile(`^((ba|da|k|z|a|c|tc)?sh|perl|python|ruby|tclsh|php|lua|node|[gmn]?awk|expect|\.|source)[0-9.]*$`)
	assignment  = regexp.MustCompile(`^[A-Za-z_]\w*=`)
	// A wrapper runs the command that follows its own options and numbers.
	wrappers = []string{"env", "nice", "nohup", "sudo", "timeout", "setsid", "xargs", "stdbuf", "ionice"}
	keywords = []string{"!", "{", "}", "if", "then", "else", "elif", "fi", "do", "done", "while", "until", "exec", "command"}
	builtins = []string{":", "[", "cd", "echo", "exit", "export", "false", "for", "printf", "read", "set", "test", "true", "umask", "wait"}
)

// programs returns the files whose contents decide what a command does.
func programs(command string, viaShell bool) []string {
	var found []string
	dir := ""
	for _, words := range splitCommands(command, viaShell) {
		for len(words) > 0 && viaShell && (slices.Contains(keywords, words[0]) || assignment.MatchString(words[0])) {
			words = words[1:]
		}
		if len(words) > 1 && viaShell && words[0] == "cd" {
			dir = words[1] + "/"
		}
		if len(words) == 0 || viaShell && slices.Contains(builtins, words[0]) {
			continue
		}
		for _, p := range runBy(words) {
			if rel, ok := strings.CutPrefix(p, "./"); ok && strings.HasPrefix(dir, "/") {
				p = dir + rel
			}
			found = append(found, p)
		}
	}
	return found
}

// runBy returns a simple command's program and what that program runs in turn.
func runBy(words []string) []string {
	var found []string
	name := baseName(words[0])
	if words[0] != "." && words[0] != "source" {
		found = words[:1:1]
	}
	wraps := slices.Contains(wrappers, name)
	if !wraps && !interpreter.MatchString(name) {
		return found
	}
	for i := 1; i < len(words); i++ {
		switch w := words[i]; {
		case w == "":
		case wraps && (w == "-u" || w == "-g"), !wraps && w == "-I":
			i++
		case wraps && (w[0] == '-' || w[0] >= '0' && w[0] <= '9' || assignment.MatchString(w)):
		case wraps:
			return append(found, runBy(words[i:])...)
		case w[0] == '-' && strings.HasSuffix(name, "sh") && strings.HasSuffix(w, "c") && i+1 < len(words):
			return append(found, programs(words[i+1], true)...)
		case w == "-c" || w == "-m" || w[0] == '-' && !strings.HasSuffix(name, "sh") && len(w) <= 4 && strings.HasSuffix(w, "e"):
			return found // the program is on the command line
		case w[0] == '-':
		case strings.HasSuffix(name, "awk") && words[i-1] != "-f":
			return found
		case !strings.Contains(w, "/"):
			return append(found, "./"+w) // a script is not looked for along PATH
		default:
			return append(found, w)
		}
	}
	return found
}

// splitCommands cuts a command line into simple commands and those into words.
// Without a shell there is one command, and only quotes are special.
func splitCommands(line string, viaShell bool) [][]string {
	commands := [][]string{nil}
	var word []byte
	var quote byte
	inWord, redirected := false, false
	endWord := func() {
		if inWord && !redirected {
			commands[len(commands)-1] = append(commands[len(commands)-1], string(word))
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
			redirected = true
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
	return commands
}
