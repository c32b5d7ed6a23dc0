// Package cvsroot reads the administrative files in a repository's CVSROOT as
// CVS 1.12.13 reads them, byte for byte, and says where that differs from what
// their author plainly meant. It does no I/O and runs nothing.
//
// A file's bytes go through [Redact] once, as they are read, and then [Parse].
package cvsroot

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// The names of the files in CVSROOT that matter to access.
const (
	Dir              = "CVSROOT"
	ConfigFile       = "config"
	PasswdFile       = "passwd"
	CvsauthFile      = "cvsauth"
	ReadersFile      = "readers"
	WritersFile      = "writers"
	CheckoutlistFile = "checkoutlist"
	ModulesFile      = "modules"
	HistoryFile      = "history"
	ValTagsFile      = "val-tags"
	Emptydir         = "Emptydir"
)

// Env is what CVS consults, beyond the files, as it reads them.
type Env struct {
	Root       string                           // the repository's path
	SameRoot   func(path string) bool           // whether path leads to the repository
	Home       func(user string) (string, bool) // for ~user
	IsThisHost func(name string) bool           // may be nil
}

// Problem is a line that CVS ignores or does not read as it was meant.
type Problem struct {
	File    string
	Line    int
	Subject string // the key, login or program concerned
	Cause   string // completes "the line ...", as in "ends in a carriage return"
	Effect  string // what CVS does in consequence
}

// Admin is everything that CVSROOT says about access.
type Admin struct {
	Config Config
	// Logins holds the first line for each login, from passwd and then cvsauth.
	Logins        []Login
	LoginProblems []Problem
	// Lists holds readers and writers, and files misnamed after them.
	Lists map[string]*List
	// Checkoutlist maps each file that a commit in CVSROOT rewrites to its line.
	Checkoutlist map[string]int
	Triggers     []Trigger
	// TriggerProblems are trigger lines that CVS skips or cannot run.
	TriggerProblems []Problem
	// InputFlaws are those by which a client chooses what runs, and PatternFlaws
	// those whose pattern CVS refuses.
	InputFlaws, PatternFlaws []Flaw
	// UnreadPatterns are the first few whose pattern is not evaluated.
	UnreadPatterns []Problem
	// ACLs holds the files of cvs_acls, by name.
	ACLs    map[string]*ACLs
	Modules []Module
	// HashFiles names the files that hold password hashes.
	HashFiles []string

	lines map[string][]string // by file
}

// Line returns a line of a redacted file, counted from 1, and whether it is plain
// text: not UTF-16, and with no byte-order mark or carriage return.
func (a *Admin) Line(file string, n int) (text string, plain bool) {
	lines := a.lines[file]
	if n < 1 || n > len(lines) {
		return "", true
	}
	text = lines[n-1]
	return text, !isUTF16(lines[0]) && !strings.HasPrefix(text, bom) && !strings.HasSuffix(text, "\r")
}

var copyPrefix = regexp.MustCompile(`^(old|orig|new|bak|backup|saved?|prev|copy( of)?)[-_. ]?`)

// IsAuthTable reports whether name, in CVSROOT, is the authentication table or
// a copy: its history, CVS's backup, or an editor's.
func IsAuthTable(name string) bool {
	name = copyPrefix.ReplaceAllString(strings.ToLower(strings.TrimLeft(name, ".#,")), "")
	for _, table := range []string{PasswdFile, CvsauthFile} {
		rest, ok := strings.CutPrefix(name, table)
		script := slices.Contains([]string{".pl", ".sh", ".py"}, strings.TrimSuffix(rest, ",v"))
		if ok && !script && (rest == "" || rest[0] < 'a' || rest[0] > 'z') {
			return true
		}
	}
	return false
}

// ListMeant returns ReadersFile or WritersFile if name is that file or a
// misspelling of it, and otherwise "".
func ListMeant(name string) string {
	name = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(name)), ".txt")
	if name == ReadersFile || name == WritersFile {
		return name
	}
	return ""
}

// settingsFiles say nothing about access. It matters only whether they say anything.
var settingsFiles = []string{"cvsignore", "cvswrappers", "rcsinfo", "users"}

// hasSettings is what Redact leaves of one that does.
const hasSettings = "<settings>"

// HasSettings reports whether a file that CVS does without, if it cannot read it, has
// an active line.
func (a *Admin) HasSettings(name string) bool {
	first, _ := a.Line(name, 1)
	return slices.Contains(settingsFiles, name) && first == hasSettings || name == ModulesFile && len(a.Modules) > 0
}

// Wanted reports whether Parse has a use for the file of this name.
func Wanted(name string) bool {
	return slices.Contains(settingsFiles, name) || IsAuthTable(name) || ListMeant(name) != "" ||
		slices.Contains(triggerFiles, name) ||
		slices.Contains([]string{ConfigFile, CheckoutlistFile, ModulesFile, CvsaclFile, AvailFile}, name)
}

// Parse reads the redacted files, given by their path inside CVSROOT. No input
// makes it fail.
func Parse(files map[string]string, env Env) *Admin {
	a := &Admin{
		Config:       parseConfig(files[ConfigFile], env),
		Checkoutlist: parseCheckoutlist(files[CheckoutlistFile]),
		Lists:        map[string]*List{},
		ACLs:         map[string]*ACLs{},
		lines:        map[string][]string{},
	}
	a.addLogins(append(a.parsePasswd(files[PasswdFile]), a.parseCvsauth(files[CvsauthFile])...))
	for _, name := range triggerFiles {
		a.parseTriggers(name, files[name], env)
	}
	a.parseModules(files[ModulesFile], env)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		a.lines[name] = strings.Split(files[name], "\n")
		if name == CvsaclFile || name == AvailFile {
			a.ACLs[name] = parseACLs(name, files[name])
		}
		if ListMeant(name) != "" {
			a.Lists[name] = parseList(files[name])
		}
		if IsAuthTable(baseName(name)) && holdsHash(files[name]) {
			a.HashFiles = append(a.HashFiles, name)
		}
	}
	return a
}

func baseName(path string) string { return path[strings.LastIndexByte(path, '/')+1:] }

func parseCheckoutlist(text string) map[string]int {
	files := map[string]int{}
	for n, line := range lines(text) {
		if name, _ := cutWord(line); name != "" && line[0] != '#' && files[name] == 0 {
			files[name] = n
		}
	}
	return files
}
