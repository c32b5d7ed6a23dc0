// Package discovery finds the repositories that a host serves, in the
// configuration of inetd, xinetd, systemd and cvsd.
package discovery

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Host is the files that a search reads. It keeps its own errors.
type Host interface {
	// Text returns a file's contents, or "".
	Text(name string) string
	// Glob returns the sorted paths in dir whose names match.
	Glob(dir, pattern string) []string
}

// Root is a repository that is served.
type Root struct {
	Path string
	Jail string // the directory that cvsd confines it to, or ""
	// ReadOnly says that this server runs with -R.
	ReadOnly bool
}

var readOnlyOption = regexp.MustCompile(`^(-[flnqrtwQ]*R[flnqrtwQ]*|CVSREADONLYFS=.*)$`)

type search struct {
	host  Host
	found []Root
}

// Roots returns each served repository once, sorted.
func Roots(host Host) []Root {
	d := &search{host: host}
	d.inetd()
	d.xinetd()
	d.systemd()
	for _, name := range []string{"/etc/cvsd/cvsd.conf", "/etc/cvsd.conf", "/usr/local/etc/cvsd/cvsd.conf"} {
		d.cvsd(name)
	}
	slices.SortFunc(d.found, func(a, b Root) int {
		return cmp.Or(strings.Compare(a.Jail, b.Jail), strings.Compare(a.Path, b.Path))
	})
	return slices.Compact(d.found)
}

func (d *search) allowRoots(command string) {
	args := words(command)
	for i, arg := range args {
		root, ok := strings.CutPrefix(arg, "--allow-root=")
		if arg == "--allow-root" && i+1 < len(args) {
			root, ok = args[i+1], true
		}
		if ok && path.IsAbs(root) {
			d.found = append(
				d.found, Root{Path: path.Clean(root), ReadOnly: slices.ContainsFunc(args, readOnlyOption.MatchString)},
			)
		} else if !ok && strings.Contains(arg, " --allow-root") { // a command for sh -c
			d.allowRoots(arg)
		}
	}
}
