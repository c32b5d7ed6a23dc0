package cvsroot

import (
	"cmp"
	"strings"
)

// List is a readers or writers file. CVS compares each whole line with the
// login's name, and nothing else.
type List struct {
	exact map[string]bool
	near  map[string]nearMiss // by lower-case name
}

type nearMiss struct {
	line        int
	name, cause string
	whole       string // the line as CVS reads it
}

func parseList(text string) *List {
	l := &List{exact: map[string]bool{}, near: map[string]nearMiss{}}
	for n, line := range rawLines(text) {
		l.exact[cString(line)] = true
		visible, _, commented := strings.Cut(Visible(line), "#")
		visible, _, pasted := strings.Cut(visible, ":")
		names := strings.FieldsFunc(visible, func(r rune) bool { return strings.ContainsRune(space+",;", r) })
		cause := Invisible(line)
		switch {
		case isUTF16(text):
			cause = causeUTF16
		case commented:
			cause = "has a comment after the name"
		case pasted:
			cause = "has a colon after the name"
		case len(names) > 1:
			cause = "holds more than one name"
		case len(names) == 1 && names[0] != visible:
			cause = "has punctuation beside the name"
		}
		for _, name := range names {
			if _, seen := l.near[strings.ToLower(name)]; !seen {
				l.near[strings.ToLower(name)] = nearMiss{n, name, cause, cString(line)}
			}
		}
	}
	return l
}

// Has reports whether CVS finds login in the list.
func (l *List) Has(login string) bool { return l != nil && l.exact[login] }

// Meant returns the line that a person would take to name login, or 0, and why
// CVS does not, or "" if it does. A line that is exactly some other login's
// name, as isLogin tells, means that login.
func (l *List) Meant(login string, isLogin func(string) bool) (line int, cause string) {
	if l == nil {
		return 0, ""
	}
	m, ok := l.near[strings.ToLower(login)]
	switch {
	case l.Has(login):
		return m.line, ""
	case !ok || isLogin(m.whole) || m.name != login && isLogin(m.name):
		return 0, ""
	}
	return m.line, cmp.Or(m.cause, "has the name in another letter case")
}
