package binding

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/spelling"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/inert"
)

// declarations are the policy's modules by path, with each pattern in the place
// of every directory that it decides.
type declarations map[string]*policy.Module

// covering returns the entry of the deepest path at or above rel, or nil.
func (d declarations) covering(rel string) *policy.Module {
	for ; d[rel] == nil && rel != "."; rel = path.Dir(rel) {
	}
	return d[rel]
}

// declare expands the patterns. Where two clash the first in the list stays, and
// the error says so.
func declare(ev *evidence.Evidence, p *policy.Policy) (d declarations, clash error) {
	d = declarations{}
	for i, m := range p.Modules {
		if !m.Pattern {
			d[string(m.Path)] = &p.Modules[i]
		}
	}
	for i, m := range p.Modules {
		for _, dir := range ev.Directories.Matches[string(m.Path)] {
			switch other := d[dir]; {
			case other == nil:
				d[dir] = &p.Modules[i]
			case other.Pattern && clash == nil && !sameGrants(other.Grants, m.Grants):
				clash = clashError(p, dir, other, &m)
			}
		}
	}
	// A pattern with ** matches at every level, and only the highest says anything.
	for _, dir := range slices.Sorted(maps.Keys(d)) {
		if d[dir].Pattern && d.covering(path.Dir(dir)) == d[dir] {
			delete(d, dir)
		}
	}
	return d, clash
}

func sameGrants(a, b *policy.Grants) bool {
	names := func(lists ...[]policy.Grantee) (all []string) {
		for _, g := range slices.Concat(lists...) {
			all = append(all, g.String())
		}
		return slices.Compact(slices.Sorted(slices.Values(all)))
	}
	return slices.Equal(names(a.Write), names(b.Write)) && slices.Equal(names(a.Write, a.Read), names(b.Write, b.Read)) &&
		slices.Equal(names(a.Write, a.Read, a.MayRead), names(b.Write, b.Read, b.MayRead))
}

func clashError(p *policy.Policy, dir string, first, second *policy.Module) error {
	if first.Line > second.Line {
		first, second = second, first
	}
	return &policy.Error{
		File: p.File, Line: second.Line,
		Cause: fmt.Sprintf("the pattern %q and the pattern %q of line %d both match %s, with different grants",
			second.Path, first.Path, first.Line, inert.Text(dir)),
		Advice: "narrow one of them, or give that directory a line of its own, which wins over both",
	}
}

// CheckPatterns refuses a pattern that matches nothing, and two that give one
// directory different grants.
func CheckPatterns(ev *evidence.Evidence, p *policy.Policy) error {
	for _, m := range p.Modules {
		if !m.Pattern || ev.Directories.Partial || ev.Directories.Matches[string(m.Path)] != nil {
			continue
		}
		advice := "correct it, make the directory, or take the line out; a pattern matches directories only"
		if dir := nearestMatch(string(m.Path), ev.Directories.Seen); dir != "" {
			advice = fmt.Sprintf("%s; did you mean it to match %q?", advice, dir)
		}
		return &policy.Error{
			File:   p.File,
			Line:   m.Line,
			Cause:  fmt.Sprintf("the pattern %q matches nothing", m.Path),
			Advice: advice,
		}
	}
	_, clash := declare(ev, p)
	return clash
}

// nearestMatch returns a directory that begins almost as the pattern does or, for a
// pattern that begins with a mark, that ends almost as it does.
func nearestMatch(pattern string, dirs []string) string {
	const marks = "*?[]{}"
	head, tail := pattern[:strings.IndexAny(pattern, marks)], pattern[strings.LastIndexAny(pattern, marks)+1:]
	literal, part := head, func(dir string, n int) string { return dir[:min(len(dir), n)] }
	if len(tail) > len(head) {
		literal, part = tail, func(dir string, n int) string { return dir[max(0, len(dir)-n):] }
	}
	var parts, owners []string
	for _, n := range []int{len(literal), len(literal) + 1} {
		for _, dir := range dirs {
			parts, owners = append(parts, part(dir, n)), append(owners, dir)
		}
	}
	if i := slices.Index(parts, spelling.Nearest(literal, parts)); i >= 0 {
		return owners[i]
	}
	return ""
}
