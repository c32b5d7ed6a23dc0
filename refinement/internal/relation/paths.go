package relation

import (
	"path"
	"strings"
)

// Above returns the deepest path at or above both a and b.
func Above(a, b string) string {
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
func (r *R) Abs(p string) string {
	if path.IsAbs(p) {
		return p
	}
	return path.Join(r.Repo.Path, p)
}

// Rel returns a path without links as findings give it: relative, if it is
// inside the repository.
func (r *R) Rel(real string) string {
	if rel, ok := r.Repo.Inside(real); ok {
		return rel
	}
	return real
}

// HostPath returns a finding's path as this host's shell must name it. Under a
// sysroot links are resolved first, as the shell would follow them out.
func (r *R) HostPath(p string) string {
	if r.Repo.Sysroot == "" {
		return r.Abs(p)
	}
	return r.Repo.Sysroot + r.Real(p)
}

// Real is the inverse of Rel.
func (r *R) Real(p string) string {
	if path.IsAbs(p) {
		return p
	}
	return path.Join(r.Repo.Route.Path, p)
}
