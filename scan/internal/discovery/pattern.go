package discovery

import (
	"path"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// Reach is what the patterns of --allow-root-regexp admit.
type Reach struct {
	// Roots are the repositories that match.
	Roots []string
	// Places are the directories in which a new name could lead to a matching root.
	Places []string
	// Unknown says why there may be more of either, or is "".
	Unknown string
}

const (
	mostDirectories = 20_000
	// fewNames is the most names that a pattern can list, for them to be tried one by one.
	fewNames = 64
)

// sharedDir is where every account can make a repository.
const sharedDir = "/tmp"

// Reach walks the directories that a server's patterns can lead through. A client spells
// its root as it likes, with ".." too, and CVS searches that text for the pattern.
func (s *Server) Reach(host Host) Reach {
	w := &patternWalk{host: host, jail: s.Jail}
	for _, pattern := range s.Patterns {
		parsed, err := syntax.Parse(pattern, syntax.POSIX|syntax.OneLine|syntax.DotNL|syntax.ClassNL)
		if err == nil {
			w.program, err = syntax.Compile(parsed.Simplify())
		}
		if err != nil {
			w.Unknown = "the pattern " + pattern + " cannot be evaluated"
			continue
		}
		found := len(w.Roots)
		w.visit("/", w.start())
		if w.isUnanchored() {
			w.Places = append(w.Places, sharedDir)
			if len(w.Roots) == found {
				w.Unknown = "the pattern " + pattern + " can match anywhere"
			}
		}
	}
	w.Roots = slices.Compact(slices.Sorted(slices.Values(w.Roots)))
	w.Places = slices.Compact(slices.Sorted(slices.Values(w.Places)))
	return w.Reach
}

type patternWalk struct {
	Reach
	host    Host
	jail    string
	program *syntax.Prog
	visited int
}

// state is the instructions that can come next, once some text has been read.
type state []uint32

// visit takes in a directory, given the state before the slash that follows it.
func (w *patternWalk) visit(dir string, before state) {
	w.visited++
	if w.visited > mostDirectories {
		w.Unknown = "its patterns lead through more than 20,000 directories"
		return
	}
	inside := w.read(before, "/")
	_, admin, exists := w.host.Stat(w.jail + path.Join(dir, "CVSROOT"))
	isRepository := exists && admin.Kind == posixmodel.Dir
	if w.accepts(before) || w.accepts(inside) {
		if isRepository {
			w.Roots = append(w.Roots, dir)
		} else {
			w.Places = append(w.Places, dir)
		}
	}
	if len(inside) == 0 {
		return
	}
	away := w.read(inside, strings.Repeat("../", len(tree.Components(dir)))+sharedDir[1:])
	names, areAll := w.namesAfter(inside)
	if !areAll && (w.accepts(away) || len(w.read(away, "/")) > 0) {
		w.Places = append(w.Places, sharedDir)
	}
	if !areAll {
		w.Places, names = append(w.Places, dir), nil
		if isRepository {
			return
		}
		for _, name := range w.host.Glob(w.jail+dir, "*") {
			names = append(names, path.Base(name))
		}
	}
	for _, name := range names {
		sub, next := path.Join(dir, name), w.read(inside, name)
		if len(next) == 0 || sub == "/proc" || sub == "/sys" {
			continue
		}
		real, a, exists := w.host.Stat(w.jail + sub)
		if !exists {
			w.Places = append(w.Places, dir)
		} else if here, _, _ := w.host.Stat(w.jail + dir); a.Kind == posixmodel.Dir && !tree.Within(here, real) {
			w.visit(sub, next)
		}
	}
}

// namesAfter lists the names that can follow in a path, if they are few.
func (w *patternWalk) namesAfter(s state) (names []string, areAll bool) {
	const longestName = 255
	steps := 0
	var extend func(name string, s state) bool
	extend = func(name string, s state) bool {
		if name != "" && (w.accepts(s) || len(w.read(s, "/")) > 0) {
			names = append(names, name)
		}
		steps++
		if len(names) > fewNames || len(name) > longestName || steps > fewNames*longestName {
			return false
		}
		for c := rune(1); c <= unicode.MaxLatin1; c++ {
			if next := w.step(s, c); c != '/' && len(next) > 0 && !extend(name+string(c), next) {
				return false
			}
		}
		return true
	}
	areAll = extend("", s)
	return names, areAll
}

func (w *patternWalk) start() state {
	return w.closure(nil, uint32(w.program.Start), syntax.EmptyBeginText|syntax.EmptyBeginLine)
}

func (w *patternWalk) isUnanchored() bool { return len(w.closure(nil, uint32(w.program.Start), 0)) > 0 }

// closure adds to s the instructions that pc leads to without reading. Those that wait for the
// end of the text stay in it.
func (w *patternWalk) closure(s state, pc uint32, holds syntax.EmptyOp) state {
	const atEnd = syntax.EmptyEndText | syntax.EmptyEndLine
	seen := map[uint32]bool{}
	for pending := []uint32{pc}; len(pending) > 0; {
		pc, pending = pending[0], pending[1:]
		if seen[pc] {
			continue
		}
		seen[pc] = true
		switch inst := &w.program.Inst[pc]; {
		case inst.Op == syntax.InstAlt || inst.Op == syntax.InstAltMatch:
			pending = append(pending, inst.Out, inst.Arg)
		case inst.Op == syntax.InstCapture || inst.Op == syntax.InstNop,
			inst.Op == syntax.InstEmptyWidth && syntax.EmptyOp(inst.Arg)&^holds == 0:
			pending = append(pending, inst.Out)
		case inst.Op == syntax.InstFail, inst.Op == syntax.InstEmptyWidth && syntax.EmptyOp(inst.Arg)&atEnd == 0:
		case !slices.Contains(s, pc):
			s = append(s, pc)
		}
	}
	return s
}

func (w *patternWalk) read(s state, text string) state {
	for _, c := range text {
		s = w.step(s, c)
	}
	return s
}

func (w *patternWalk) step(s state, c rune) (next state) {
	for _, pc := range s {
		switch inst := &w.program.Inst[pc]; {
		case inst.Op == syntax.InstMatch: // whatever follows a match is accepted
			next = w.closure(next, pc, 0)
		case inst.Op != syntax.InstEmptyWidth && inst.MatchRune(c):
			next = w.closure(next, inst.Out, 0)
		}
	}
	return next
}

func (w *patternWalk) accepts(s state) bool {
	for _, pc := range s {
		for _, end := range w.closure(nil, pc, syntax.EmptyEndText|syntax.EmptyEndLine) {
			if w.program.Inst[end].Op == syntax.InstMatch {
				return true
			}
		}
	}
	return false
}

// Admits reports whether one of the server's patterns matches a root.
func (s *Server) Admits(root string) bool {
	return slices.ContainsFunc(s.Patterns, func(pattern string) bool {
		re, err := regexp.CompilePOSIX(pattern)
		return err == nil && re.MatchString(root)
	})
}
