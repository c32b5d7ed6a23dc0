package cvsroot

import (
	"errors"
	"strings"
)

var (
	errDamaged  = errors.New("it is damaged, or no RCS file")
	errOnBranch = errors.New("it has a default branch")
)

// rcsTokens yields the words, punctuation and @-strings of an RCS file.
type rcsTokens struct{ rest string }

// next returns "" at the end. A string keeps its opening @.
func (t *rcsTokens) next() (token string) {
	t.rest = strings.TrimLeft(t.rest, space)
	end := 1
	switch {
	case t.rest == "":
		return ""
	case t.rest[0] == '@':
		return t.quoted()
	case t.rest[0] != ';':
		end = strings.IndexAny(t.rest, space+";@")
		if end < 0 {
			end = len(t.rest)
		}
	}
	token, t.rest = t.rest[:end], t.rest[end:]
	return token
}

func (t *rcsTokens) quoted() (token string) {
	for end := 1; ; end += 2 {
		at := strings.IndexByte(t.rest[end:], '@')
		if at < 0 {
			t.rest = ""
			return ""
		}
		end += at
		if !strings.HasPrefix(t.rest[end:], "@@") {
			token, t.rest = t.rest[:end], t.rest[end+1:]
			return token
		}
	}
}

// headText returns the text of an RCS file's newest revision.
func headText(file string) (string, error) {
	t := rcsTokens{file}
	if t.next() != "head" {
		return "", errDamaged
	}
	head := t.next()
	var previous, revision string
	for token := t.next(); token != ""; previous, token = token, t.next() {
		isString := token[0] == '@'
		switch {
		case previous == "branch" && revision == "" && token[0] >= '0' && token[0] <= '9':
			return "", errOnBranch
		case token == "log":
			revision = previous
		case isString && previous == "text" && revision == head:
			return strings.ReplaceAll(token[1:], "@@", "@"), nil
		}
	}
	return "", errDamaged
}
