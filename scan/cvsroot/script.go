package cvsroot

import (
	"path"
	"regexp"
	"strings"
)

// Script is what a trigger's program says about the code that it brings in.
type Script struct {
	// Uses are its interpreter, and the literal paths that it sources, runs or writes to.
	Uses []Use
	// ACLFile is the file in CVSROOT that it reads, if it is a cvs_acls.
	ACLFile string
	// SourcesUnknown says that it sources a path which is not literal.
	SourcesUnknown bool
}

// ReadScript reads the program at an absolute path, without running it. It knows
// shell, Perl and Python, and of others only the first line.
func ReadScript(name, text, root string) (script Script) {
	if strings.Contains(text, "\x00") {
		return script
	}
	first, _, _ := strings.Cut(text, "\n")
	interpreter, hasInterpreter := strings.CutPrefix(protect(first), "#!")
	if hasInterpreter {
		script.Uses = interpreterUses(protect(name), interpreter, protect(root))
	} else {
		interpreter = map[string]string{".py": "python", ".pl": "perl", ".pm": "perl"}[path.Ext(name)]
	}
	a, code := &analysis{root: protect(root)}, protect(strings.ReplaceAll(text, "\r\n", "\n"))
	if interpreter == "" || strings.Contains(interpreter, "perl") {
		a.perl(&scope{}, code)
	}
	if interpreter == "" || shellName.MatchString(interpreter) {
		a.shell(&scope{input: unknownText, variables: map[string]string{"0": protect(name)}}, code)
	}
	if strings.Contains(interpreter, "python") {
		a.python(protect(path.Dir(name)), code)
	}
	// A relative path can be placed only if the script stays where it was started.
	stays := shellName.MatchString(interpreter) && !changesDirectory.MatchString(text)
	for _, u := range a.uses {
		if path.IsAbs(u.Path) || stays && strings.Contains(u.Path, "/") {
			u.Optional = u.Optional || u.Kind != Reads && u.Path != a.replacedBy
			script.Uses = append(script.Uses, Use{Kind: u.Kind, Path: u.Path, Optional: u.Optional})
		}
	}
	for _, log := range a.logs() {
		script.Uses = append(script.Uses, Use{Kind: Writes, Path: log})
	}
	script.SourcesUnknown = a.sourcesUnknown
	if m := readsACLs.FindStringSubmatch(text); m != nil {
		script.ACLFile = m[1]
	}
	return script
}

// interpreterUses returns what a script's first line runs, and the script as the file
// that this reads.
func interpreterUses(name, firstLine, root string) []Use {
	a := &analysis{root: root}
	if words := strings.FieldsFunc(firstLine, func(r rune) bool { return r == ' ' || r == '\t' }); len(words) > 0 {
		a.command(scope{}, append(words, name))
		a.use(&scope{}, Reads, name)
	}
	for i := range a.uses {
		if a.uses[i].Kind == Runs {
			a.uses[i].Kind = Interprets
		}
	}
	return a.uses
}

var pythonImport = regexp.MustCompile(`(?m)^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w \t,.]+))`)

// python adds the modules that would be found beside a script before anywhere else.
func (a *analysis) python(dir, code string) {
	for _, m := range pythonImport.FindAllStringSubmatch(code, mostUses) {
		for module := range strings.SplitSeq(m[1]+m[2], ",") {
			name, _ := cutWord(module)
			name, _, _ = strings.Cut(name, ".")
			a.use(&scope{optional: true}, Reads, path.Join(dir, name+".py"))
		}
	}
}

var (
	shellName        = regexp.MustCompile(`sh\b`)
	changesDirectory = regexp.MustCompile(`\b(cd|pushd)\b`)
	readsACLs        = regexp.MustCompile(`(?m)^\s*(?:my\s+)?\$\w+\s*=\s*\$cvsroot\s*\.\s*"/CVSROOT/(cvsacl|avail)"`)
	// perlLoad matches require, do and use lib with what follows them, outside comments.
	perlLoad = regexp.MustCompile(
		`(?m)^(?:[^#\n]*[;{(\s])?(require|do|use\s+lib|(?:unshift|push)[\s(]*@INC\s*,)[\s(]*((?:qw|["'$])[^;\n]*)`,
	)
	perlRoot = regexp.MustCompile(`\$ENV\{["']?CVSROOT["']?\}(\s*\.\s*["'])?`)
	perlPath = regexp.MustCompile(`(?:^|["'(\s])(/[^\s"'()$@]+)(?:["')\s]\s*[^\s.]|["')\s]\s*$)`)
)

// perl adds the literal paths that Perl code loads.
func (a *analysis) perl(s *scope, code string) {
	inner := *s
	for _, load := range perlLoad.FindAllStringSubmatch(strings.ReplaceAll(code, ";", ";\n"), mostCommands) {
		// Only a require at the start of a line is sure to run, and to fail without its file.
		kind := Searches
		inner.optional = s.optional || !strings.HasPrefix(strings.TrimLeft(load[0], "\n"), "require")
		if load[1] == "require" || load[1] == "do" {
			kind = Reads
		}
		operands := perlRoot.ReplaceAllLiteralString(load[2], a.root)
		for _, word := range strings.Fields(strings.ReplaceAll(operands, ",", " , ")) {
			if m := perlPath.FindStringSubmatch(word + " "); m != nil && !strings.Contains(operands, word+" .") {
				a.use(&inner, kind, m[1])
			}
		}
	}
}
