package cvsroot

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

// Script is what a trigger's program says about the code that it brings in.
type Script struct {
	// Uses are its interpreter, and the absolute paths that it sources or runs.
	Uses []Use
	// ACLFile is the file in CVSROOT that it reads, if it is a cvs_acls.
	ACLFile string
}

// ReadScript reads the program at an absolute path, without running it. It knows
// shell and Perl, and of others only the first line.
func ReadScript(name, text, root string) (script Script) {
	if strings.Contains(text, "\x00") {
		return script
	}
	a := &analysis{root: protect(root)}
	first, _, _ := strings.Cut(text, "\n")
	interpreter, hasInterpreter := strings.CutPrefix(protect(first), "#!")
	words := strings.FieldsFunc(interpreter, func(r rune) bool { return r == ' ' || r == '\t' })
	if hasInterpreter && len(words) > 0 {
		a.command(scope{}, append(words, protect(name)))
		a.use(&scope{}, Reads, protect(name))
	}
	script.Uses, a.uses = a.uses, nil

	code := protect(strings.ReplaceAll(text, "\r\n", "\n"))
	if !hasInterpreter || strings.Contains(interpreter, "perl") {
		a.perl(&scope{}, code)
	}
	if !hasInterpreter || shellName.MatchString(interpreter) {
		a.shell(&scope{input: unknownText}, code)
	}
	for _, u := range a.uses {
		if path.IsAbs(u.Path) {
			u.Optional = u.Optional || u.Kind != Reads
			script.Uses = append(script.Uses, u)
		}
	}
	script.Uses = slices.DeleteFunc(
		script.Uses, func(u Use) bool { return u.Kind == Reads && u.Path == name && !hasInterpreter },
	)
	if m := readsACLs.FindStringSubmatch(text); m != nil {
		script.ACLFile = m[1]
	}
	return script
}

var (
	shellName = regexp.MustCompile(`sh\b`)
	readsACLs = regexp.MustCompile(`(?m)^\s*(?:my\s+)?\$\w+\s*=\s*\$cvsroot\s*\.\s*"/CVSROOT/(cvsacl|avail)"`)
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
	inner.optional = true
	for _, load := range perlLoad.FindAllStringSubmatch(strings.ReplaceAll(code, ";", ";\n"), mostCommands) {
		kind := Searches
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
