package cvsroot

import (
	"path"
	"slices"
	"strings"
	"unicode/utf8"
)

// UseKind says how a trigger depends on a path.
type UseKind string

// The kinds of use.
const (
	Runs     UseKind = "runs"
	Reads    UseKind = "reads"    // as code
	Searches UseKind = "searches" // a directory, for code
	// These two occur only in a Script.
	Interprets UseKind = "interprets" // its first line runs it, unless the script is only read
	Writes     UseKind = "writes"
)

// Use is a path whose contents decide what a trigger does.
type Use struct {
	Kind UseKind
	// Path is absolute, relative to the committer's own files, or a program's bare name.
	Path string
	// Along is where a bare name is looked for, if the line sets PATH. An empty name
	// in it stands for the server's own PATH.
	Along []string
	// Optional says that the line may work without it, or runs it as another account.
	Optional bool
	// Via is the script or directory that leads to it, if the line itself does not.
	Via string
	// Dir is the working directory, or "" if that holds the committer's own files.
	Dir string
}

// These stand in a command for text that is known only when it runs.
const (
	// clientText is chosen by the client, as a file's name is.
	clientText = "\ue000"
	// unknownText is not, as the account's name is not.
	unknownText = "\ue001"
	// serverPath is the server's own PATH.
	serverPath = "\ue002"
	// byteBase plus a byte stands for that byte, where a shell parser would refuse it.
	byteBase = '\uf700'
)

// protect makes any bytes valid UTF-8 in which the marks above do not occur.
func protect(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == '\r' || r == utf8.RuneError || r >= '\ue000' && r <= '\uf8ff' {
			for _, c := range []byte(s[:size]) {
				b.WriteRune(byteBase + rune(c))
			}
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// unprotect undoes protect. A mark becomes a dollar sign.
func unprotect(s string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r >= byteBase && r < byteBase+256:
			b.WriteByte(byte(r - byteBase))
		case strings.ContainsRune(clientText+unknownText+serverPath, r):
			b.WriteByte('$')
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

// analysis collects what a command line does with files.
type analysis struct {
	root      string // protected
	uses      []Use
	outputs   []string
	arguments []string
	// chosen completes "the line ..." if the client can choose what runs.
	chosen string
	// unresolved does so if part of what runs cannot be known.
	unresolved string
	invalid    bool // a shell would refuse it
	commands   int
	// sourcesUnknown says that it reads code from a path that is not known.
	sourcesUnknown bool
	// replacedBy is the program that the shell is sure to exec.
	replacedBy string
}

// The limits on one line or script.
const (
	mostCommands = 10_000
	mostNesting  = 16
	mostUses     = 500
)

// scope is the state in which a command runs.
type scope struct {
	// dir is the working directory, or "" among the committer's own files.
	dir       string
	variables map[string]string
	// input is what comes on standard input: text or, with inputIsFile, a file's name.
	input       string
	inputIsFile bool
	optional    bool
	nesting     int
}

func (a *analysis) choose(how string) {
	if a.chosen == "" {
		a.chosen = how
	}
}

func (a *analysis) giveUp(why string) {
	if a.unresolved == "" {
		a.unresolved = why
	}
}

// logs returns the absolute paths of the files that are written to.
func (a *analysis) logs() (logs []string) {
	for _, log := range a.outputs {
		log = unprotect(log)
		if path.IsAbs(log) && !strings.HasPrefix(log, "/dev/") && len(logs) < mostUses &&
			!slices.Contains(logs, log) {
			logs = append(logs, log)
		}
	}
	return logs
}

// inDir returns a path as seen from outside the scope.
func (s *scope) inDir(name string) string {
	if s.dir == "" || path.IsAbs(name) {
		return name
	}
	return s.dir + "/" + strings.TrimPrefix(name, "./")
}

// use records a dependence on a path.
func (a *analysis) use(s *scope, kind UseKind, name string) {
	isBare := kind == Runs && !strings.Contains(name, "/")
	if !isBare && !strings.Contains(name, "/") {
		name = "./" + name
	}
	if !isBare {
		name = s.inDir(name)
	}
	switch {
	case name == "":
	case len(a.uses) >= mostUses:
		a.giveUp("has too many commands")
	case strings.Contains(name, clientText):
		a.choose("takes a name that the client chooses for the path of its code")
	case strings.Contains(name, unknownText) || strings.Contains(name, serverPath) || name[0] == '~':
		a.giveUp("names its code through a variable")
		a.sourcesUnknown = a.sourcesUnknown || kind == Reads
	case path.IsAbs(name) && strings.ContainsAny(name, "*?"):
		a.use(s, Searches, path.Dir(name[:strings.IndexAny(name, "*?")]+"x"))
	default:
		u := Use{Kind: kind, Path: unprotect(name), Optional: s.optional || kind == Searches, Dir: unprotect(s.dir)}
		if isBare {
			u.Along = s.searchPath()
		}
		if !slices.ContainsFunc(a.uses, func(old Use) bool {
			return old.Kind == u.Kind && old.Path == u.Path && slices.Equal(old.Along, u.Along) && old.Optional == u.Optional
		}) {
			a.uses = append(a.uses, u)
		}
	}
}

func (s *scope) searchPath() (dirs []string) {
	value, isSet := s.variables["PATH"]
	if !isSet {
		return nil
	}
	for dir := range strings.SplitSeq(value, ":") {
		dir = s.inDir(dir)
		if !path.IsAbs(dir) || strings.Contains(dir, unknownText) {
			dir = ""
		}
		dirs = append(dirs, unprotect(dir))
	}
	return dirs
}

// codeVariables are those that name code, or directories to search for it.
var codeVariables = map[string]UseKind{
	"PATH": Searches, "LD_LIBRARY_PATH": Searches, "PERL5LIB": Searches, "PERLLIB": Searches, "PYTHONPATH": Searches,
	"PYTHONHOME": Searches, "RUBYLIB": Searches, "NODE_PATH": Searches, "CLASSPATH": Searches, "TCLLIBPATH": Searches,
	"LD_PRELOAD": Reads, "BASH_ENV": Reads,
}

// assign sets a variable in a scope that the caller owns.
func (a *analysis) assign(s *scope, name, value string) {
	variables := map[string]string{name: value}
	for other, old := range s.variables {
		if other != name && len(variables) < mostNesting*mostNesting {
			variables[other] = old
		}
	}
	s.variables = variables
	if kind, namesCode := codeVariables[name]; namesCode && value != "" {
		a.searchList(s, kind, value)
	}
}

// searchList records each path in a list with colons between.
func (a *analysis) searchList(s *scope, kind UseKind, list string) {
	for name := range strings.SplitSeq(list, ":") {
		if len(a.uses) < mostUses && name != serverPath && name != unknownText &&
			(kind == Searches || strings.Contains(name, "/")) {
			a.use(s, kind, name)
		}
	}
}
