package cvsroot

import (
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"

	"cvsaudit/scan/internal/crypt"
)

// Password says what a login's password field holds. Its values are the words
// that Redact leaves in place of the field.
type Password string

// The kinds of password field.
const (
	NoPassword     Password = ""
	EmptyHash      Password = "<empty-hash>"     // the hash of the empty password
	Hash           Password = "<hash>"           // the hash of some other
	UncheckedHash  Password = "<unchecked-hash>" // a hash that was not tried
	Locked         Password = "<locked>"         // "*" or "!": no password matches, on purpose
	LockedHash     Password = "<locked-hash>"    // a hash behind "*" or "!"
	NotAHash       Password = "<not-a-hash>"     // no password matches, by mistake
	hiddenText              = "<hidden>"
	hashMarkSuffix          = "hash>"
)

var (
	modularHash = regexp.MustCompile(`\$[0-9a-z]{1,4}\$[!-9;-~]{16,}`)
	hashField   = regexp.MustCompile(`:[!*]*([./0-9A-Za-z]{13}|\$[0-9a-z]{1,4}\$[!-9;-~]{16,})(:|\r?\n|$)`)
	desWord     = regexp.MustCompile(`[./0-9A-Za-z]+`)
)

// Redact returns what Parse needs of the file at this path inside CVSROOT, with
// the same line numbers, and without hashes, comments or versioned content.
// isAccount tells account names from text that might be a misplaced hash.
func Redact(name, text string, isAccount func(string) bool) string {
	switch {
	case name == PasswdFile && !isUTF16(text):
		return mapLines(text, func(line string) string { return redactLogin(cString(line), isAccount) })
	case name == CvsauthFile && !isUTF16(text):
		return mapLines(text, func(line string) string { return redactCvsauth(line, isAccount) })
	case IsAuthTable(baseName(name)):
		kept := ""
		if isUTF16(text) {
			kept = text[:2] + "\n"
		}
		if hashField.MatchString(unseen.Replace(text)) {
			kept += "#" + string(Hash) + "\n"
		}
		return kept
	case ListMeant(name) != "":
		return mapLines(text, func(line string) string {
			if before, _, pasted := strings.Cut(line, ":"); pasted {
				return before + ":" + hiddenText
			}
			return modularHash.ReplaceAllLiteralString(line, hiddenText)
		})
	}
	return mapLines(text, func(line string) string {
		if strings.HasPrefix(line, "#") && !strings.HasSuffix(strings.TrimSuffix(line, "\r"), `\`) {
			return "#"
		}
		return modularHash.ReplaceAllLiteralString(line, hiddenText)
	})
}

// mapLines rewrites each line. It uses every processor, since trying a modern
// hash takes milliseconds.
func mapLines(text string, rewrite func(string) string) string {
	all := strings.Split(text, "\n")
	var wg sync.WaitGroup
	for chunk := range slices.Chunk(all, max(128, len(all)/min(4, runtime.GOMAXPROCS(0))+1)) {
		wg.Go(func() {
			for i, line := range chunk {
				chunk[i] = rewrite(line)
			}
		})
	}
	wg.Wait()
	return strings.Join(all, "\n")
}

// redactLogin handles "login:password:account".
func redactLogin(line string, isAccount func(string) bool) string {
	f := strings.Split(line, ":")
	if len(f) == 1 {
		if looksCommented(line) {
			return line[:len(line)-len(strings.TrimLeft(line, "#"))]
		}
		if word, rest := cutWord(line); rest != "" {
			line = word + " " + hiddenText
		}
		return hideHashes(line)
	}
	if f[0] = modularHash.ReplaceAllLiteralString(f[0], hiddenText); isAccount(Visible(f[1])) { // the name is missing, and the hash has moved up
		f[0] = hideHashes(f[0])
	}
	if core := strings.Trim(f[1], space); core != "" {
		f[1] = strings.Replace(f[1], core, string(classify(core)), 1)
	}
	for i := 2; i < len(f); i++ {
		if !isAccount(Visible(f[i])) {
			f[i] = hideHashes(f[i])
		}
	}
	return strings.Join(f, ":")
}

func redactCvsauth(line string, isAccount func(string) bool) string {
	key, value, _ := strings.Cut(line, "=")
	switch v := Visible(key); {
	case v == "User":
		return key + "=" + redactLogin(value, isAccount)
	case v == "WriterUID" && isAccount(Visible(value)), strings.HasPrefix(v, "["):
		return line
	case v == "WriterUID":
		return key + "=" + hideHashes(value)
	case hashField.MatchString(line):
		return "#" + string(Hash)
	}
	return ""
}

// hideHashes hides whatever has the shape of a hash. Thirteen lower-case
// letters and digits are left, as a name is then far likelier.
func hideHashes(s string) string {
	s = modularHash.ReplaceAllLiteralString(s, string(Hash))
	return desWord.ReplaceAllStringFunc(s, func(word string) string {
		if len(word) == 13 && word != strings.ToLower(word) {
			return string(Hash)
		}
		return word
	})
}

func classify(field string) Password {
	if strings.ContainsAny(field[:1], "*!") {
		if hashField.MatchString(":" + field) {
			return LockedHash
		}
		return Locked
	}
	return [...]Password{
		crypt.NotAHash: NotAHash, crypt.Empty: EmptyHash, crypt.NotEmpty: Hash, crypt.Unchecked: UncheckedHash,
	}[crypt.Try(field)]
}

func holdsHash(redacted string) bool {
	return strings.Contains(strings.ReplaceAll(redacted, string(NotAHash), ""), hashMarkSuffix)
}
