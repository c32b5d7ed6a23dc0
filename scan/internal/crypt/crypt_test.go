package crypt

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// The system's crypt(3), through perl, supplies the hashes.
func TestAgreesWithTheCLibrary(t *testing.T) {
	if _, err := exec.LookPath("perl"); err != nil && os.Getenv("CI") == "" {
		t.Skip("needs perl, to call crypt(3)")
	}
	settings := []string{"$1$salt$", "$1$$", "$5$salt$", "$6$rounds=1000$longersaltstring$", "$6$a$", "$2b$04$abcdefghijklmnopqrstuu", "$y$j9T$saltsalt$"}
	for i := range 64 {
		settings = append(settings, string(alphabet[i])+string(alphabet[(i*37+5)%64]))
	}
	for password, want := range map[string]Verdict{"": Empty, "x": NotEmpty} {
		out, err := exec.CommandContext(t.Context(), "perl", append([]string{"-le", `$p = shift; print crypt($p, $_) for @ARGV`, password}, settings...)...).Output()
		hashes := strings.Fields(string(out))
		if err != nil || len(hashes) != len(settings) {
			t.Fatalf("perl gave %d hashes: %v", len(hashes), err)
		}
		for _, hash := range hashes {
			if got := Try(hash); got != want {
				t.Errorf("Try(%q) = %d, want %d", hash, got, want)
			}
		}
	}
}

func TestCostlyAndMalformedFields(t *testing.T) {
	for field, want := range map[string]Verdict{
		"x": NotAHash, "plain text pw": NotAHash, "$6$short": NotAHash, "$apr1$salt$abcdefghijklmnopqrstuv": NotAHash,
		"$6$rounds=999999999$s$" + strings.Repeat("a", 86): Unchecked,
		"$2b$31$" + strings.Repeat("a", 53):                Unchecked,
		"$y$jFT$salt$" + strings.Repeat("a", 43):           Unchecked,
	} {
		if got := Try(field); got != want {
			t.Errorf("Try(%q) = %d, want %d", field, got, want)
		}
	}
}
