package scan

import (
	"path"
	"strings"

	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/internal/tree"
)

// searchPath is where a trigger's bare program name is looked for: the PATH
// that inetd, systemd and sshd give a server.
var searchPath = []string{"/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"}

// Program returns the routes that decide which file a trigger's program is: one
// for a path, and for a bare name one for each place tried until it is found.
// It returns none for a relative path.
func (r *Repository) Program(name string) []Route {
	if strings.Contains(name, "/") {
		if !path.IsAbs(name) {
			return nil
		}
		return []Route{r.Resolve(name)}
	}
	return r.along(searchPath, name)
}

func (r *Repository) along(dirs []string, name string) (routes []Route) {
	for _, dir := range dirs {
		routes = append(routes, r.Resolve(tree.Join(dir, name)))
		if routes[len(routes)-1].Err == nil {
			break
		}
	}
	return routes
}

// History returns the route to the file that CVS records actions in. If its
// name changes with the date, the route is to one not yet made.
func (r *Repository) History() Route {
	if s := r.Admin.Config.HistoryLogPath; s.Line != 0 {
		return r.Resolve(s.Path)
	}
	return r.AdminFile(cvsroot.HistoryFile)
}

// Surroundings returns the routes that must be readable for an audit to be
// complete, besides its walk.
func (r *Repository) Surroundings() []Route {
	routes := []Route{r.Route, r.AdminFile("."), r.LockDir, r.History(), r.AdminFile(cvsroot.ValTagsFile)}
	if dir := r.Admin.Config.TmpDir; path.IsAbs(dir.Path) && !dir.PerUser {
		routes = append(routes, r.Resolve(dir.Path))
	}
	for _, name := range r.serverPaths() {
		routes = append(routes, r.Resolve(name))
	}
	seen := map[string]bool{}
	for _, t := range r.Admin.Triggers {
		for _, u := range t.Uses {
			if key := strings.Join(append([]string{u.Path}, u.Along...), "\x00"); !seen[key] {
				seen[key] = true
				routes = append(routes, r.Locate(u)...)
			}
		}
	}
	return routes
}

// Inside returns a path without links relative to the repository's top, if it
// is at or below it.
func (r *Repository) Inside(real string) (string, bool) {
	if !tree.Within(real, r.Route.Path) {
		return "", false
	}
	return path.Join(".", real[len(r.Route.Path):]), true
}
