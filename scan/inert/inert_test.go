package inert_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"cvsaudit/scan/inert"
)

func ExampleText() {
	fmt.Println(inert.Text("caf\xe9\n\x1b[2J"))
	// Output: caf\xe9\x0a\x1b[2J
}

var hostile = []string{
	"plain", "", "a b", "it's", `back\slash`, `\x41`, "new\nline", "ends\n", "\x1b[2J", "caf\xe9", "café", "\u202egnp",
	"-rf", "$(id)`id`", "*?[a]", "~root", "a=b", "%s", "\ufffd", "\u009b", "#x", `"`,
}

func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
}

func FuzzTextRoundTrips(f *testing.F) {
	for _, s := range hostile {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for _, text := range []string{inert.Text(s), inert.Word(s)} {
			if back, err := inert.Bytes(text); err != nil || back != s || !printable(text) {
				t.Errorf("%q became %q and came back as %q, %v", s, text, back, err)
			}
		}
		if strings.Contains(inert.Word(s), " ") {
			t.Errorf("Word(%q) holds a space", s)
		}
	})
}

func TestShellExpandsToTheSameBytes(t *testing.T) {
	for _, s := range hostile {
		word := inert.Shell(s)
		out, err := exec.CommandContext(t.Context(), "sh", "-c", "printf '<%s>' "+word).Output()
		if err != nil || string(out) != "<"+s+">" || !printable(word) {
			t.Errorf("%q as %s gave %q, %v", s, word, out, err)
		}
	}
}
