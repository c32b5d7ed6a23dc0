package scan

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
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
	d := &discovery{Source: s, ctx: ctx}
	for _, name := range slices.Concat([]string{"/etc/inetd.conf"}, d.glob("/etc/inetd.d", "*[^~]")) {
		for _, line := range logicalLines(d.text(name)) {
			d.allowRoots(line)
		}
	}
	d.xinetd("/etc/xinetd.conf")
	for _, name := range d.glob("/etc/xinetd.d", "*[^~]") {
		if !strings.Contains(path.Base(name), ".") { // as xinetd's includedir has it
			d.xinetd(name)
		}
	}
	d.systemd()
	for _, name := range []string{"/etc/cvsd/cvsd.conf", "/etc/cvsd.conf", "/usr/local/etc/cvsd/cvsd.conf"} {
		d.cvsd(name)
	}
	slices.SortFunc(d.found, func(a, b Served) int { return cmp.Or(strings.Compare(a.Jail, b.Jail), strings.Compare(a.Path, b.Path)) })
	return slices.Compact(d.found), d.errs
}

// Jailed returns the host as a server confined to dir sees it. The accounts are
// the jail's if it has both files, and otherwise the host's.
func (s *Source) Jailed(dir string) (*Source, error) {
	route := s.Resolve(dir)
	if !route.IsDir() || !s.IsLive() {
		return nil, &Error{"cvsd's RootJail " + inert.Text(dir) + " is not a directory that can be read", "check cvsd.conf, and run cvsaudit as root"}
	}
	jail := *s
	jail.Sysroot = strings.TrimSuffix(s.Sysroot+route.Path, "/")
	jail.backend = diskBackend{jail.Sysroot}
	if jail.readAccounts() != nil {
		jail.Accounts = s.Accounts
	}
	return &jail, nil
}

type discovery struct {
	*Source
	ctx   context.Context
	found []Served
	errs  []error
}

func (d *discovery) fail(name string, err error) {
	if !(Route{Err: err}).Missing() {
		d.errs = append(d.errs, &Error{fmt.Sprintf("cannot read %s: %v", inert.Text(name), err), "it may name more repositories; run cvsaudit as root"})
	}
}

// text returns a file's contents. A directory, or a unit masked by a link to
// /dev/null, has none.
func (d *discovery) text(name string) string {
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

func (d *discovery) glob(dir, pattern string) []string {
	g := &globber{pattern: pattern}
	if route := d.Resolve(dir); route.IsDir() {
		d.backend.walk(d.ctx, route.Path, g, Sorted)
	}
	if g.err != nil {
		d.fail(dir, g.err)
	}
	for i, name := range g.names {
		g.names[i] = join(dir, name)
	}
	return g.names
}

// logicalLines drops comments, and joins lines continued by a backslash.
func logicalLines(text string) (lines []string) {
	pending := ""
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";") {
			continue
		}
		start, continued := strings.CutSuffix(line, `\`)
		if pending += start + " "; !continued {
			lines, pending = append(lines, strings.TrimSpace(pending)), ""
		}
	}
	return append(lines, strings.TrimSpace(pending))
}

var quotedWord = regexp.MustCompile(`(?:[^\s"']|"[^"]*"|'[^']*')+`)

func words(line string) []string {
	all := quotedWord.FindAllString(line, -1)
	for i, w := range all {
		all[i] = strings.NewReplacer(`"`, "", "'", "").Replace(w)
	}
	return all
}

func (d *discovery) allowRoots(command string) {
	args := words(command)
	for i, arg := range args {
		root, ok := strings.CutPrefix(arg, "--allow-root=")
		if arg == "--allow-root" && i+1 < len(args) {
			root, ok = args[i+1], true
		}
		if ok && path.IsAbs(root) {
			d.found = append(d.found, Served{Path: path.Clean(root)})
		} else if !ok && strings.Contains(arg, " --allow-root") { // a command for sh -c
			d.allowRoots(arg)
		}
	}
}

func (d *discovery) xinetd(name string) {
	args, disabled := "", false
	for _, line := range logicalLines(d.text(name)) {
		key, value, _ := strings.Cut(line, "=")
		switch strings.TrimRight(key, " \t+") {
		case "server_args":
			args += " " + value
		case "disable":
			disabled = strings.EqualFold(strings.TrimSpace(value), "yes")
		case "}":
			if !disabled {
				d.allowRoots(args)
			}
			args, disabled = "", false
		}
	}
}

// unitDirs are in systemd's order, the weakest first.
var unitDirs = []string{"/lib/systemd/system", "/usr/lib/systemd/system", "/usr/local/lib/systemd/system", "/run/systemd/system", "/etc/systemd/system"}

func (d *discovery) systemd() {
	units, dropIns := map[string]string{}, map[string][]string{}
	for _, dir := range unitDirs {
		for _, name := range d.glob(dir, "*.service") {
			units[path.Base(name)] = name
		}
		for _, name := range d.glob(dir, "*.service.d") {
			unit := strings.TrimSuffix(path.Base(name), ".d")
			dropIns[unit] = append(dropIns[unit], d.glob(name, "*.conf")...)
		}
	}
	for _, unit := range slices.Sorted(maps.Keys(units)) {
		text := d.text(units[unit])
		if text == "" {
			continue // masked
		}
		for _, name := range dropIns[unit] {
			text += "\n" + d.text(name)
		}
		if strings.Contains(text, "cvs") || strings.Contains(text, "--allow-root") {
			d.unit(logicalLines(text))
		}
	}
}

func (d *discovery) unit(lines []string) {
	var commands []string
	env := map[string]string{}
	assign := func(text string) {
		for _, w := range words(text) {
			if name, value, ok := strings.Cut(w, "="); ok {
				env[name] = value
			}
		}
	}
	for _, line := range lines {
		key, value, _ := strings.Cut(line, "=")
		switch value = strings.TrimSpace(value); strings.TrimSpace(key) {
		case "ExecStart":
			if commands = append(commands, value); value == "" {
				commands = nil
			}
		case "Environment":
			assign(value)
		case "EnvironmentFile":
			for _, line := range logicalLines(d.text(strings.TrimPrefix(value, "-"))) {
				name, value, _ := strings.Cut(line, "=")
				env[name] = strings.Trim(value, `"'`)
			}
		}
	}
	for _, command := range commands {
		// Other programs have an --allow-root too, but no pserver.
		if command = os.Expand(command, func(name string) string { return env[name] }); strings.Contains(command, "server") {
			d.allowRoots(command)
		}
	}
}

func (d *discovery) cvsd(name string) {
	var jail string
	var repositories []string
	for _, line := range logicalLines(d.text(name)) {
		switch w := words(line); {
		case len(w) < 2:
		case w[0] == "RootJail" && w[1] != "none":
			jail = strings.TrimSuffix(path.Clean(w[1]), "/")
		case w[0] == "Repos":
			repositories = append(repositories, path.Join("/", w[1]))
		}
	}
	for _, r := range repositories {
		d.found = append(d.found, Served{r, jail})
	}
}
