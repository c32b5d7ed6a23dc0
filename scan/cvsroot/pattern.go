package cvsroot

import (
	"errors"
	"regexp"
	"strings"
)

// The keywords that stand in place of a pattern.
const (
	allPattern     = "ALL"
	defaultPattern = "DEFAULT"
)

// longestPattern bounds the time that one match takes.
const longestPattern = 2048

var errNotEvaluated = errors.New("the pattern has a back-reference, or is too large")

// compilePattern reads a pattern as the GNU re_comp in CVS does. As in a basic
// expression, \( \| and \) group; but + and ? repeat, and there are no \{ \} or
// [:classes:]. Its error completes "the line ...".
func compilePattern(pattern string) (*regexp.Regexp, error) {
	if len(pattern) > longestPattern {
		return nil, errNotEvaluated
	}
	t := translator{rest: pattern, atom: -1}
	for t.rest != "" {
		if err := t.next(); err != nil {
			return nil, err
		}
	}
	if len(t.groups) > 0 {
		return nil, errors.New(`has a pattern with \( and no \)`)
	}
	re, err := regexp.Compile(t.out)
	if err != nil {
		return nil, errNotEvaluated
	}
	return re, nil
}

// translator turns a pattern into Go's syntax, for text with one rune to a byte.
type translator struct {
	rest, out string
	atom      int   // where in out the last thing that can be repeated starts, or -1
	groups    []int // where the open groups start
	started   bool  // the branch has begun, so that ^ is plain
}

func (t *translator) add(atom string) {
	t.atom, t.out, t.started = len(t.out), t.out+atom, true
}

func (t *translator) anchor(text string) {
	t.atom, t.out, t.started = -1, t.out+text, true
}

func plainByte(c byte) string { return regexp.QuoteMeta(string(rune(c))) }

func (t *translator) next() error {
	c := t.rest[0]
	t.rest = t.rest[1:]
	switch {
	case c == '\\':
		return t.escape()
	case c == '[':
		return t.set()
	case c == '.':
		t.add(".")
	case c == '^' && !t.started:
		t.anchor("^")
	case c == '$' && (t.rest == "" || strings.HasPrefix(t.rest, `\|`) || strings.HasPrefix(t.rest, `\)`)):
		t.anchor("$")
	case strings.IndexByte("*+?", c) >= 0 && t.atom >= 0:
		t.out = t.out[:t.atom] + "(?:" + t.out[t.atom:] + ")" + string(c)
	default:
		t.add(plainByte(c))
	}
	return nil
}

func (t *translator) escape() error {
	if t.rest == "" {
		return errors.New("has a pattern that ends in a backslash")
	}
	c := t.rest[0]
	t.rest = t.rest[1:]
	switch c {
	case '(':
		t.groups = append(t.groups, len(t.out))
		t.out, t.atom, t.started = t.out+"(?:", -1, false
	case '|':
		t.out, t.atom, t.started = t.out+"|", -1, false
	case ')':
		if len(t.groups) == 0 {
			return errors.New(`has a pattern with \) and no \(`)
		}
		last := len(t.groups) - 1
		t.out, t.atom, t.groups, t.started = t.out+")", t.groups[last], t.groups[:last], true
	case '<', '>', 'b':
		t.anchor(`\b`)
	case 'B':
		t.anchor(`\B`)
	case '`':
		t.anchor("^")
	case '\'':
		t.anchor("$")
	case 'w', 'W', 's', 'S':
		t.add(`\` + string(c))
	case '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return errNotEvaluated
	default:
		t.add(plainByte(c))
	}
	return nil
}

func (t *translator) set() error {
	body, negated := strings.CutPrefix(t.rest, "^")
	end := strings.IndexByte(body[min(1, len(body)):], ']') + 1
	if end == 0 {
		return errors.New("has a pattern with [ and no ]")
	}
	body, t.rest = body[:end], body[end+1:]
	set := "["
	if negated {
		set += "^"
	}
	for i := 0; i < len(body); i++ {
		low, high := body[i], body[i]
		if i+2 < len(body) && body[i+1] == '-' {
			high, i = body[i+2], i+2
		}
		if high < low {
			return errors.New("has a pattern with a range that runs backwards")
		}
		set += hexRune(low) + "-" + hexRune(high)
	}
	t.add(set + "]")
	return nil
}

func hexRune(c byte) string {
	const digits = "0123456789abcdef"
	return `\x` + string(digits[c>>4]) + string(digits[c&15])
}

// oneRunePerByte returns the text that translated patterns are matched against.
func oneRunePerByte(s string) string {
	runes := make([]rune, len(s))
	for i := range len(s) {
		runes[i] = rune(s[i])
	}
	return string(runes)
}

// HasPattern reports whether the trigger is for the directories that a pattern matches.
func (t *Trigger) HasPattern() bool { return t.matcher != nil }

// TriggersFor returns, as indexes into Triggers, the lines that CVS runs for a
// directory, and those that match it only after an earlier line has.
func (a *Admin) TriggersFor(dir string) (run, shadowed []int) {
	dir = oneRunePerByte(dir)
	matched, lastDefault := map[string]string{}, map[string]int{}
	for i := range a.Triggers {
		switch t := &a.Triggers[i]; {
		case t.Pattern == allPattern:
			run = append(run, i)
		case t.Pattern == defaultPattern:
			lastDefault[t.File] = i
		case t.matcher == nil || !t.matcher.MatchString(dir):
		case matched[t.File] != "" && matched[t.File] != t.command: // with the same command, nothing is lost
			shadowed = append(shadowed, i)
		default:
			run, matched[t.File] = append(run, i), t.command
		}
	}
	for _, file := range triggerFiles {
		if i, has := lastDefault[file]; has && matched[file] == "" {
			run = append(run, i)
		}
	}
	return run, shadowed
}

var extendedSyntax = regexp.MustCompile(`(^|[^\\])[(|]`)

// PatternMistake says why a pattern that matches no directory was plainly meant to,
// to complete "the line ...". It returns "" if the directory may just be gone.
func (t *Trigger) PatternMistake() string {
	switch p := t.Pattern; {
	case strings.EqualFold(p, allPattern) || strings.EqualFold(p, defaultPattern):
		return "spells " + strings.ToUpper(p) + " in another letter case"
	case extendedSyntax.MatchString(p):
		return `has a pattern with ( or |, which CVS takes for plain characters; it wants \( \| and \)`
	case strings.Contains(p, "[:") || strings.Contains(p, "{"):
		return "has a pattern with a class or a count, which CVS does not know"
	case strings.HasPrefix(strings.TrimPrefix(p, "^"), "*"):
		return "has a pattern that starts with *, which is no wildcard there"
	case strings.HasPrefix(strings.TrimPrefix(p, "^"), "/") || strings.Contains(p, "$CVSROOT"):
		return "has a pattern that starts with a slash or the repository's path, but CVS matches paths from the top without either"
	case strings.HasSuffix(strings.TrimSuffix(p, "$"), "/"):
		return "has a pattern that ends in a slash, but CVS matches paths without one"
	}
	return ""
}
