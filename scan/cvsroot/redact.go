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
	// anyModularHash also takes the longer names of methods, and their options.
	anyModularHash = regexp.MustCompile(`\$[0-9a-z][0-9a-z,=-]{0,24}\$[!-9;-~]{16,}`)
	desWord        = regexp.MustCompile(`[./0-9A-Za-z]+`)
)

// Redact returns what Parse needs of the file at this path inside CVSROOT, with
// the same line numbers, and without hashes, comments or versioned content.
// isAccount tells the names of accounts and logins from text that might be a
// misplaced hash.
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
	case slices.Contains(settingsFiles, name) && activeLines(name, text) != nil:
		return hasSettings + "\n"
	case slices.Contains(settingsFiles, name):
		return ""
	case ListMeant(name) != "":
		return mapLines(text, func(line string) string { return redactListLine(line, isAccount) })
	}
	return mapLines(text, func(line string) string {
		if strings.HasPrefix(line, "#") && !strings.HasSuffix(strings.TrimSuffix(line, "\r"), `\`) {
			return "#"
		}
		return hidePastedLogin(modularHash.ReplaceAllLiteralString(line, hiddenText))
	})
}

// hidePastedLogin hides the traditional hash in a line of passwd that was pasted
// into another file.
func hidePastedLogin(line string) string {
	fields := strings.Split(line, ":")
	for i := 1; i < len(fields); i++ {
		if word, _ := cutWord(strings.Trim(fields[i], "!*"+space)); looksLikeDES(word) && desWord.FindString(word) == word {
			fields[i] = strings.Replace(fields[i], word, hiddenText, 1)
		}
	}
	return strings.Join(fields, ":")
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
		return hideTrailingHashes(hideHashes(line), string(Hash), isAccount)
	}
	password := NoPassword
	if core := strings.Trim(f[1], space); core != "" {
		password = classify(core)
		f[1] = strings.Replace(f[1], core, string(password), 1)
	}
	f[0] = redactName(f[0], holdsHash(string(password)) || password == Locked, isAccount)
	for i := 2; i < len(f); i++ {
		if !isAccount(Visible(f[i])) {
			f[i] = hideHashes(f[i])
		}
	}
	return strings.Join(f, ":")
}

// redactName handles what stands before a line's first colon. Unless the password
// is in its place, the hash may have slipped in here, and the rest of a comment
// may hold anything.
func redactName(name string, hasPassword bool, isAccount func(string) bool) string {
	name = anyModularHash.ReplaceAllLiteralString(name, string(Hash))
	visible := strings.TrimLeft(Visible(name), "#"+space)
	first, rest := cutWord(visible)
	if isAccount(visible) || hasPassword && rest == "" && !strings.ContainsAny(first, ",;=|") {
		return name
	}
	if rest != "" && (!hasPassword || looksCommented(name)) {
		hidden := hiddenText
		if holdsHash(hideHashes(rest)) {
			hidden = string(Hash)
		}
		name = name[:max(0, strings.Index(name, first))] + first + " " + hidden
	}
	return hideTrailingHashes(name, string(Hash), isAccount)
}

// hideTrailingHashes puts a mark in place of a traditional hash that is a word, or
// the end of one.
func hideTrailingHashes(s, mark string, isAccount func(string) bool) string {
	return desWord.ReplaceAllStringFunc(s, func(word string) string {
		if start := len(word) - desLength; start >= 0 && looksLikeDES(word[start:]) && !isAccount(word) {
			return word[:start] + mark
		}
		return word
	})
}

// redactListLine handles a line of readers or writers, into which a line of passwd
// or a hash may have been pasted.
func redactListLine(line string, isAccount func(string) bool) string {
	line, _, pasted := strings.Cut(anyModularHash.ReplaceAllLiteralString(line, hiddenText), ":")
	line = hideTrailingHashes(line, hiddenText, isAccount)
	if pasted {
		return line + ":" + hiddenText
	}
	return line
}

const desLength = 13

// looksLikeDES reports whether a word could be a traditional hash, whose last
// character holds only four bits. Without capitals a name is far likelier.
func looksLikeDES(word string) bool {
	return len(word) == desLength && word != strings.ToLower(word) &&
		strings.Contains(".26AEIMQUYcgkosw", word[desLength-1:])
}

func redactCvsauth(line string, isAccount func(string) bool) string {
	key, value, _ := strings.Cut(line, "=")
	switch v := Visible(key); {
	case v == "User":
		return key + "=" + redactLogin(value, isAccount)
	case v == "WriterUID" && isAccount(Visible(value)):
		return line
	case strings.HasPrefix(v, "["):
		section, _, closed := strings.Cut(line, "]")
		if closed {
			return section + "]"
		}
		return hideHashes(line)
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
	s = anyModularHash.ReplaceAllLiteralString(s, string(Hash))
	return desWord.ReplaceAllStringFunc(s, func(word string) string {
		if len(word) == desLength && word != strings.ToLower(word) {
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
