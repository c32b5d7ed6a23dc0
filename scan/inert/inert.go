// Package inert writes untrusted bytes, such as file names, so that neither a
// terminal nor a shell acts on them and the bytes can be recovered.
package inert

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// pieces calls each with every character of s, or single byte where s is not
// UTF-8, and says whether it is safe to show.
func pieces(s string, each func(piece string, printable bool)) {
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		each(s[:size], unicode.IsPrint(r) && r != utf8.RuneError)
		s = s[size:]
	}
}

// Text returns s with each backslash doubled and each byte of anything that is
// not printable UTF-8 written as \xNN.
func Text(s string) string { return escape(s, "") }

// Word is Text with spaces escaped too, for formats whose fields they separate.
func Word(s string) string { return escape(s, " ") }

func escape(s, also string) string {
	plain := 0
	for plain < len(s) && s[plain] > ' ' && s[plain] <= '~' && s[plain] != '\\' {
		plain++
	}
	if plain == len(s) {
		return s
	}
	var b strings.Builder
	pieces(s, func(piece string, printable bool) {
		switch {
		case piece == `\`:
			b.WriteString(`\\`)
		case printable && piece != also:
			b.WriteString(piece)
		default:
			for _, c := range []byte(piece) {
				fmt.Fprintf(&b, `\x%02x`, c)
			}
		}
	})
	return b.String()
}

// Bytes is the inverse of Text and of Word.
func Bytes(s string) (string, error) {
	if !strings.Contains(s, `\`) {
		return s, nil
	}
	var b strings.Builder
	for {
		before, after, found := strings.Cut(s, `\`)
		b.WriteString(before)
		switch {
		case !found:
			return b.String(), nil
		case strings.HasPrefix(after, `\`):
			b.WriteByte('\\')
			s = after[1:]
		case len(after) >= 3 && after[0] == 'x':
			c, err := strconv.ParseUint(after[1:3], 16, 8)
			if err != nil {
				return "", fmt.Errorf("bad escape %q", `\`+after[:3])
			}
			b.WriteByte(byte(c))
			s = after[3:]
		default:
			return "", fmt.Errorf("bad escape in %q", s)
		}
	}
}

// Shell returns one word, itself printable, that a POSIX shell expands to s.
func Shell(s string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._,:+@-"
	if s != "" && strings.Trim(s, plain) == "" {
		return s
	}
	var b strings.Builder
	b.WriteByte('\'')
	pieces(s, func(piece string, printable bool) {
		switch {
		case piece == "'":
			b.WriteString(`'\''`)
		case printable:
			b.WriteString(piece)
		case piece == "\n":
			// Command substitution would strip it. IFS is space, tab, newline.
			b.WriteString(`'"${IFS#??}"'`)
		default:
			b.WriteString(`'"$(printf '`)
			for _, c := range []byte(piece) {
				fmt.Fprintf(&b, `\%03o`, c)
			}
			b.WriteString(`')"'`)
		}
	})
	return b.String() + "'"
}
