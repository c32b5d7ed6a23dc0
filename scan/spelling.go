package scan

import (
	"fmt"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/disk"
	"cvsaudit/scan/internal/tree"
)

var (
	localMethod  = regexp.MustCompile(`^:(?i:local|fork)(;[^:]*)?:`)
	remoteRoot   = regexp.MustCompile(`^(:[A-Za-z]+(;[^:]*)?:|[^/:]+:\d*/|[^/]+@[^/]+/)`)
	rootPassword = regexp.MustCompile(`^(:[^:]*:[^:@]*):.*@`)
)

// absolute turns any local spelling of a CVSROOT into an absolute path.
func (s *Source) absolute(root string) (string, error) {
	name := localMethod.ReplaceAllString(root, "")
	if path.IsAbs(name) {
		return name, nil
	}
	dir := "/"
	if s.backend == tree.Backend(disk.Backend{}) {
		var err error
		if dir, err = os.Getwd(); err != nil {
			return "", err
		}
	}
	if remoteRoot.MatchString(name) && s.Resolve(tree.Join(dir, name)).Err != nil {
		return "", &Error{
			showRoot(root) + " is a remote repository",
			"run cvsaudit on the server, with the repository's path there",
		}
	}
	return tree.Join(dir, name), nil
}

// WithoutPassword returns a CVSROOT without the password that it may hold.
func WithoutPassword(root string) string { return rootPassword.ReplaceAllString(root, "$1@") }

func showRoot(root string) string { return inert.Text(WithoutPassword(root)) }

// displayPath tidies an absolute path, unless ".." after a link would make that
// name another directory.
func displayPath(name string, route Route) string {
	if slices.Contains(tree.Components(name), "..") && route.Err == nil {
		return route.Path
	}
	return path.Clean(name)
}

// recognise checks that a repository, and not something like one, is at r.Path.
func (r *Repository) recognise() error {
	shown := inert.Text(r.Path)
	const giveTop = "give the directory that holds CVSROOT, as you would to cvs -d"
	admin := r.Resolve(tree.Join(r.Path, cvsroot.Dir))
	switch {
	case r.Route.Missing() && r.Sysroot != "":
		return &Error{
			fmt.Sprintf("%s: %v in %s", shown, r.Route.Err, inert.Text(r.Sysroot)),
			"with --sysroot, give the path as it is seen from inside",
		}
	case r.Route.Missing():
		return &Error{fmt.Sprintf("%s: %v", shown, r.Route.Err), giveTop}
	case admin.Err != nil && !admin.Missing():
		return &Error{fmt.Sprintf("cannot look inside %s: %v", shown, admin.Err), "run cvsaudit as root"}
	}
	if admin.IsDir() && r.Resolve(tree.Join(admin.Path, "CVS/Entries")).Err != nil {
		return nil
	}
	for _, dir := range []string{r.Path, admin.Path} {
		if text, err := r.read(r.Resolve(tree.Join(dir, "CVS/Root")), maxAdminFileSize); err == nil {
			return &Error{
				shown + " is a working copy, not a repository",
				"it was checked out from " + showRoot(strings.TrimSpace(text)),
			}
		}
	}
	if admin.IsDir() {
		return nil
	}
	for dir := path.Dir(r.Route.Path); dir != "/"; dir = path.Dir(dir) {
		if r.Resolve(tree.Join(dir, cvsroot.Dir)).IsDir() {
			return &Error{
				shown + " has no CVSROOT directory",
				"it is inside the repository " + inert.Text(dir) + "; give that path",
			}
		}
	}
	return &Error{shown + " has no CVSROOT directory", giveTop}
}
