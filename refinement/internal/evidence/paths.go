package evidence

import (
	"path"
	"strings"
)

// A finding's path is relative to the repository, "." being its top, and absolute
// for what lies outside. This file converts to and from that form.

// CommonRoot returns the deepest path at or above both a and b.
func CommonRoot(a, b string) string {
	for a != "." && a != "/" && !Within(b, a) {
		a = path.Dir(a)
	}
	return a
}

// Within reports whether a finding's path is dir or lies below it.
func Within(p, dir string) bool {
	if dir == "." || dir == "/" {
		return path.IsAbs(p) == (dir == "/")
	}
	rest, ok := strings.CutPrefix(p, dir)
	return ok && (rest == "" || rest[0] == '/')
}

// Spellings returns the paths that a name given by a user may stand for: itself,
// its ,v file, and that file once it has been removed.
func Spellings(rel string) []string {
	return []string{rel, rel + ",v", path.Join(path.Dir(rel), "Attic", path.Base(rel)+",v")}
}

// Abs returns a finding's path as CVS sees it.
func (e *Evidence) Abs(p string) string {
	if path.IsAbs(p) {
		return p
	}
	return path.Join(e.Path, p)
}

// Rel returns a path without links as findings give it.
func (e *Evidence) Rel(real string) string {
	if rel, ok := e.lookups.Inside(real); ok {
		return rel
	}
	return real
}

// Real is the inverse of Rel.
func (e *Evidence) Real(p string) string {
	if path.IsAbs(p) {
		return p
	}
	return path.Join(e.Top.Path, p)
}

// HostPath returns a finding's path as this host's shell must name it. It must
// hold no link below the top, as the shell would follow one out of a sysroot.
func (e *Evidence) HostPath(p string) string {
	if e.Sysroot == "" && p != "." {
		return e.Abs(p)
	}
	return e.Sysroot + e.Real(p)
}
