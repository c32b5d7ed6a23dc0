package cvsroot

import "strings"

// commonFormats are the letters that may follow % in any trigger file, and
// ownFormats those that only some know.
const commonFormats = "cIRprn"

var ownFormats = map[string]string{
	"commitinfo": "s", "verifymsg": "lsV", "loginfo": "sVv", "taginfo": "tobsVv", "posttag": "tobsVv",
	"notify": "s", "preproxy": "P", "postproxy": "P",
}

// listFormats are the letters that may stand together in %{...}.
var listFormats = map[string]string{
	"commitinfo": "s", "verifymsg": "sVvT", "loginfo": "sVvT", "taginfo": "sVvT", "posttag": "sVvT",
}

// formatter is CVS's format_cmdline, with marks in place of the values.
type formatter struct {
	file, root string
	// oldWay says that only the first % counts, and that its value is not escaped.
	oldWay bool
	// unescaped says how a client's text comes to stand in the command as it is.
	unescaped string
	// aborts says why CVS refuses the line.
	aborts string
}

func (f *formatter) format(line string) string {
	var b strings.Builder
	var quote byte
	substituted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && i+1 < len(line):
			b.WriteString(line[i : i+2])
			i++
		case c == '%' && strings.HasPrefix(line[i+1:], "%"):
			b.WriteByte(c)
			i++
		case c == '%' && (!f.oldWay || !substituted):
			value, size := f.value(line[i+1:], quote)
			b.WriteString(value)
			i, substituted = i+size, true
		case c == quote:
			quote = 0
			b.WriteByte(c)
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
			fallthrough
		default:
			b.WriteByte(c)
		}
	}
	if quote != 0 {
		f.aborts = "has a quote that is not closed"
	}
	return b.String()
}

// value returns what stands for the format after a %, and the format's length.
func (f *formatter) value(rest string, quote byte) (value string, size int) {
	format, oneArgument := strings.CutPrefix(rest, "1")
	letters, closed := format[:min(1, len(format))], format != ""
	size = len(rest) - len(format) + len(letters)
	if letters == "{" {
		letters, _, closed = strings.Cut(format[1:], "}")
		size += len(letters) + 1
	}
	letter, oneArgument := letters[:min(1, len(letters))], oneArgument || f.oldWay
	known := letter != "" && strings.Contains(commonFormats+ownFormats[f.file], letter)
	switch {
	case !closed:
		f.aborts = "ends in the middle of a format"
		return "", len(rest)
	case len(letters) > 1 && !oneArgument && strings.Trim(letters, listFormats[f.file]) != "":
		f.aborts = "has a list in %{...} with a letter that " + f.file + " does not know"
	case !known && !oneArgument:
		f.aborts = "has a % that is no format of CVS's (a plain one is written %%)"
	}
	value = f.textFor(letter, letters, known, oneArgument)
	switch {
	case value != clientText:
	case oneArgument:
		f.unescaped = "uses an old-style format, in which CVS does not escape the names of files and directories"
	case quote == '\'':
		f.unescaped = "has a format inside single quotes, where CVS's escapes do not hold for a shell"
	}
	if quote == 0 {
		value = `"` + value + `"`
	}
	return value, size
}

func (f *formatter) textFor(letter, letters string, known, oneArgument bool) string {
	isList := strings.Contains("sVv", letter)
	switch {
	case !known || isList && oneArgument: // these begin with the directory
		return clientText
	case letter == "r":
		return f.root
	case letter == "n":
		return ""
	case f.file == "notify" && letter == "s":
		return unknownText
	case strings.ContainsAny(letters, "spR"):
		return clientText
	}
	return unknownText
}

// splitArguments is CVS's run_setup, for the commands that no shell reads. Either
// kind of quote takes the place of the other, and is dropped.
func splitArguments(line string) (words []string) {
	var word []byte
	var quote byte
	line = strings.TrimRight(line, " \t")
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && i+1 < len(line):
			i++
			word = append(word, line[i])
		case c == quote:
			quote = 0
		case c == '\'' || c == '"':
			quote = c
		case quote == 0 && (c == ' ' || c == '\t'):
			words, word = append(words, string(word)), nil
			i = len(line) - len(strings.TrimLeft(line[i:], space)) - 1
		default:
			word = append(word, c)
		}
	}
	return append(words, string(word))
}
