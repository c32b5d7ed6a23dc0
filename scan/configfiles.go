package scan

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/tree"
)

// configFiles reads a host's configuration, and keeps the errors.
type configFiles struct {
	*Source
	ctx  context.Context
	mu   sync.Mutex
	errs []error
}

func (d *configFiles) fail(name string, err error) {
	failure := &Error{
		fmt.Sprintf("cannot read %s: %v", inert.Text(name), err), "it may name more repositories; run cvsaudit as root",
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	isRepeat := slices.ContainsFunc(d.errs, func(earlier error) bool { return earlier.Error() == failure.Cause })
	if !(Route{Err: err}).Missing() && !isRepeat {
		d.errs = append(d.errs, failure)
	}
}

// Text returns a file's contents. A directory, or a unit masked by a link to
// /dev/null, has none.
func (d *configFiles) Text(name string) string {
	route := d.Resolve(name)
	if route.Err == nil && route.Entry.Attr.Kind != posixmodel.File {
		return ""
	}
	text, err := d.read(route, maxAccountsSize)
	if err != nil {
		d.fail(name, err)
	}
	return text
}

// Script keeps no error, as most of the programs that it is asked for have nothing to do with CVS.
func (d *configFiles) Script(name string) string {
	text, err := d.text(name, maxWrapperSize)
	if err != nil || !path.IsAbs(name) || strings.Contains(text, "\x00") {
		return ""
	}
	return text
}

func (d *configFiles) Stat(name string) (real string, a posixmodel.Attr, exists bool) {
	route := d.Resolve(name)
	return route.Path, route.Entry.Attr, route.Err == nil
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
