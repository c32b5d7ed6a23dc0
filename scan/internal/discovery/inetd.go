package discovery

import (
	"path"
	"strings"
)

func (d *search) inetd(name string) {
	const userAt, programAt, argumentsAt = 4, 5, 6
	for _, w := range inetdEntries(d.firstReading(name)) {
		if len(w) <= argumentsAt {
			continue
		}
		l := launch{Server: Server{From: name}}
		user, _, _ := strings.Cut(w[userAt], "/") // the BSDs put a login class there
		l.Account = user
		if i := strings.IndexAny(user, ".:"); i >= 0 {
			l.Account, l.Group = user[:i], user[i+1:]
		}
		d.service(l, isPserverPort(w[0]), withProgram(w[programAt], w[argumentsAt:]))
	}
}

// withProgram returns a command line, given its program and the arguments with their
// zeroth. That one names the real program to tcpd.
func withProgram(program string, argv []string) []string {
	if path.Base(program) == "tcpd" || len(argv) == 0 {
		return argv
	}
	return append([]string{program}, argv[1:]...)
}

// inetdEntries joins an indented line to the one before, as inetd does. The quotes and
// backslashes that only some inetds know are honoured, so that no root is missed.
func inetdEntries(text string) (entries [][]string) {
	continued := false
	for _, line := range activeLines(text) {
		line, hasBackslash := strings.CutSuffix(line, `\`)
		words := splitQuoted(line)
		isIndented := strings.HasPrefix(line, " ") || strings.HasPrefix(line, "\t")
		isWhole := len(words) > 1 && (words[1] == "stream" || words[1] == "dgram")
		if entries != nil && (continued || isIndented && !isWhole) {
			entries[len(entries)-1] = append(entries[len(entries)-1], words...)
		} else {
			entries = append(entries, words)
		}
		continued = hasBackslash
	}
	return entries
}

// splitQuoted splits at white space outside quotes. A backslash stays, unless it comes
// before a quote, a backslash or a space.
func splitQuoted(text string) (words []string) {
	var word []byte
	var quote byte
	started := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text) && strings.IndexByte(`"'\ `, text[i+1]) >= 0:
			i++
			word, started = append(word, text[i]), true
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, started = c, true
		case quote == 0 && strings.IndexByte(" \t\r\n", c) >= 0:
			if started {
				words = append(words, string(word))
			}
			word, started = nil, false
		default:
			word, started = append(word, c), true
		}
	}
	if started {
		words = append(words, string(word))
	}
	return words
}
