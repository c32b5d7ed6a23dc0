package cvsroot

import (
	"iter"
	"strings"
)

// space is what C's isspace accepts.
const space = " \t\n\v\f\r"

const (
	bom      = "\xef\xbb\xbf"
	causeBOM = "starts with a byte-order mark"
	causeCR  = "ends in a carriage return"
	// causeUTF16 is given for line 1 and speaks for the whole file.
	causeUTF16 = "is UTF-16, like the rest of the file"
)

// rawLines yields each line with its number and without its newline.
func rawLines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		n := 0
		for line := range strings.Lines(text) {
			n++
			if !yield(n, strings.TrimSuffix(line, "\n")) {
				return
			}
		}
	}
}

// lines is rawLines as a C program sees them: ended by the first NUL.
func lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for n, line := range rawLines(text) {
			if !yield(n, cString(line)) {
				return
			}
		}
	}
}

func cString(s string) string {
	s, _, _ = strings.Cut(s, "\x00")
	return s
}

// cutWord returns the first word of s and what follows the space after it.
func cutWord(s string) (word, rest string) {
	s = strings.TrimLeft(s, space)
	end := strings.IndexAny(s, space)
	if end < 0 {
		return s, ""
	}
	return s[:end], strings.TrimLeft(s[end:], space)
}

func isUTF16(text string) bool {
	return strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff")
}

var unseen = strings.NewReplacer(bom, "", "\xff\xfe", "", "\xfe\xff", "", "\x00", "", "\u00a0", " ")

// Visible returns s as a person sees it in an editor: without byte-order marks
// and surrounding white space.
func Visible(s string) string { return strings.Trim(unseen.Replace(s), space) }

// Invisible names what Visible would take from s, to complete "the line ...".
// It returns "" if there is nothing.
func Invisible(s string) string {
	switch {
	case s == Visible(s):
		return ""
	case isUTF16(s) || strings.Contains(s, "\x00"):
		return causeUTF16
	case strings.HasPrefix(s, bom):
		return causeBOM
	case strings.HasSuffix(s, "\r"):
		return causeCR
	case strings.HasSuffix(s, " "):
		return "ends in a space"
	case strings.HasSuffix(s, "\t"):
		return "ends in a tab"
	case strings.HasPrefix(s, " "):
		return "starts with a space"
	case strings.HasPrefix(s, "\t"):
		return "starts with a tab"
	}
	return "holds an invisible character"
}

// looksCommented reports whether a person would take the line for a comment or
// a blank.
func looksCommented(line string) bool {
	v := Visible(line)
	return v == "" || v[0] == '#'
}

// expand is CVS's expand_path: it replaces $CVSROOT and ~user. Variables whose
// value depends on the user stay as they are and make exact false; an unknown
// variable or user makes CVS give up, and ok false.
func expand(s string, env Env) (out string, exact, ok bool) {
	return expandWith(s, env, func(name string) string { return "$" + name })
}

// expandWith is expand with other text for the variables that depend on the user.
func expandWith(s string, env Env, textFor func(name string) string) (out string, exact, ok bool) {
	var b strings.Builder
	var quote byte
	exact = true
	for i := 0; i < len(s); i++ {
		c := s[i]
		switch {
		case c == '\\' && i+1 < len(s):
			b.WriteByte(c)
			i++
			c = s[i]
		case c == quote:
			quote = 0
		case quote == '\'':
		case c == '\'' || c == '"':
			quote = c
		case c == '$':
			name, size := variable(s[i+1:])
			switch name {
			case "CVSROOT":
				b.WriteString(env.Root)
			case "USER", "CVSEDITOR", "VISUAL", "EDITOR", "SESSIONID", "COMMITID":
				b.WriteString(textFor(name))
				exact = false
			default:
				if !strings.HasPrefix(name, "=") {
					return "", false, false
				}
				b.WriteString(textFor(name))
				exact = false
			}
			i += size
			continue
		}
		b.WriteByte(c)
	}
	out = b.String()
	if !strings.HasPrefix(out, "~") {
		return out, exact, true
	}
	user, _, _ := strings.Cut(out[1:], "/")
	if user == "" {
		return out, false, true
	}
	home, ok := env.Home(user)
	return home + out[1+len(user):], exact, ok
}

// variable reads the name after a dollar sign, and the bytes that it takes up.
func variable(s string) (name string, size int) {
	if strings.HasPrefix(s, "{") {
		name, _, _ = strings.Cut(s[1:], "}")
		return name, min(len(s), len(name)+2)
	}
	rest := strings.TrimLeft(s, "_0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
	return s[:len(s)-len(rest)], len(s) - len(rest)
}
