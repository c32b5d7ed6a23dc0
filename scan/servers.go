package scan

import (
	"context"
	"path"
	"slices"

	"cvsaudit/scan/cvsroot"
)

// Server is an enabled pserver that serves a repository.
type Server struct {
	// From is the file that sets it up.
	From string
	// Account and Group are what it runs as, by name or number. They are "" if not known.
	Account, Group string
	// TmpDir is where it keeps uploads, if not where config says.
	TmpDir string
	// OtherRoots are the repositories that it serves too.
	OtherRoots []string
	// Places are the directories in which a new repository would match its --allow-root-regexp.
	Places []string
}

// findServers notes how the host serves the repository.
func (r *Repository) findServers(ctx context.Context) error {
	isThis := func(root string) bool {
		route := r.Resolve(root)
		return route.Err == nil && route.Path == r.Route.Path
	}
	var ids IDs
	serving, readOnly := 0, 0
	for _, found := range r.discovered(ctx).servers {
		serves := found.Jail == "" && (slices.ContainsFunc(found.Roots, isThis) || found.Admits(r.Path))
		if found.Unknown != "" && !found.Dormant && !slices.Contains(r.Survey.UnknownServers, found.From) {
			r.Survey.UnknownServers = append(r.Survey.UnknownServers, found.From)
		}
		if !serves {
			continue
		}
		serving++
		if found.ReadOnly {
			readOnly++
		}
		if found.Dormant {
			continue
		}
		s := Server{From: found.From, Account: found.Account, Group: found.Group, TmpDir: found.TmpDir, Places: found.places}
		if s.TmpDir == "" && r.Admin.Config.TmpDir.Line == 0 {
			s.TmpDir = found.TmpVariable
		}
		s.OtherRoots = slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(found.Roots), isThis))))
		r.Survey.Servers = append(r.Survey.Servers, s)
		ids.Users, ids.Groups = append(ids.Users, s.Account), append(ids.Groups, s.Group)
	}
	r.Survey.ReadOnly = r.Admin.Config.LockDir.Line == 0 && serving > 0 && readOnly == serving
	_, err := r.Learn(ctx, ids)
	return err
}

// serverPaths returns what the audit looks at for the repository's servers.
func (r *Repository) serverPaths() (paths []string) {
	if r.Survey == nil {
		return nil
	}
	for _, s := range r.Survey.Servers {
		for _, root := range s.OtherRoots {
			paths = append(paths, path.Join(root, cvsroot.Dir, cvsroot.PasswdFile))
		}
		paths = append(paths, s.Places...)
		if path.IsAbs(s.TmpDir) {
			paths = append(paths, s.TmpDir)
		}
	}
	return paths
}
