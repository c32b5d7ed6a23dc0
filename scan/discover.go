package scan

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/discovery"
	"cvsaudit/scan/internal/disk"
	"cvsaudit/scan/internal/tree"
)

// Served is a repository that the host's configuration serves.
type Served struct {
	Path string
	Jail string // the directory that cvsd confines it to, or ""
}

// Discover finds the repositories in the --allow-root options of inetd, xinetd
// and systemd units, and in cvsd's configuration. It also returns the files that
// it could not read, each of which may hide more.
func (s *Source) Discover(ctx context.Context) ([]Served, []error) {
	files := &configFiles{Source: s, ctx: ctx}
	var found []Served
	for _, root := range discovery.Roots(files) {
		found = append(found, Served{root.Path, root.Jail})
	}
	return slices.Compact(found), files.errs
}

// Jailed returns the host as a server confined to dir sees it. The accounts are
// the jail's if it has both files, and otherwise the host's.
func (s *Source) Jailed(dir string) (*Source, error) {
	route := s.Resolve(dir)
	if !route.IsDir() || !s.IsLive() {
		return nil, &Error{
			"cvsd's RootJail " + inert.Text(dir) + " is not a directory that can be read",
			"check cvsd.conf, and run cvsaudit as root",
		}
	}
	jail := *s
	jail.Sysroot = strings.TrimSuffix(s.Sysroot+route.Path, "/")
	jail.backend = disk.Backend{Root: jail.Sysroot}
	if jail.readAccounts() != nil {
		jail.Accounts = s.Accounts
	}
	return &jail, nil
}

// configFiles reads a host's files for discovery, and keeps the errors.
type configFiles struct {
	*Source
	ctx  context.Context
	errs []error
}

func (d *configFiles) fail(name string, err error) {
	if !(Route{Err: err}).Missing() {
		d.errs = append(
			d.errs,
			&Error{
				fmt.Sprintf("cannot read %s: %v", inert.Text(name), err),
				"it may name more repositories; run cvsaudit as root",
			},
		)
	}
}

// Text returns a file's contents. A directory, or a unit masked by a link to
// /dev/null, has none.
func (d *configFiles) Text(name string) string {
	route := d.Resolve(name)
	if route.Err == nil && route.Entry.Attr.Kind != posixmodel.File {
		return ""
	}
	text, err := d.read(route, maxAdminFileSize)
	if err != nil {
		d.fail(name, err)
	}
	return text
}

type globber struct {
	pattern string
	names   []string
	err     error
}

func (g *globber) Visit(e *Entry) Visitor {
	if ok, _ := path.Match(g.pattern, e.Name); ok {
		g.names = append(g.names, e.Name)
	}
	return nil
}

func (g *globber) Done(err error) { g.err = err }

// Glob returns the sorted paths in dir whose names match.
func (d *configFiles) Glob(dir, pattern string) []string {
	g := &globber{pattern: pattern}
	if route := d.Resolve(dir); route.IsDir() {
		d.walk(d.ctx, route.Path, g, Sorted)
	}
	if g.err != nil {
		d.fail(dir, g.err)
	}
	for i, name := range g.names {
		g.names[i] = tree.Join(dir, name)
	}
	return g.names
}
