// Package discovery finds the CVS servers that a host starts, in the configuration
// of inetd, xinetd, systemd and cvsd. It runs nothing.
package discovery

import (
	"slices"
	"strings"

	"cvsaudit/posixmodel"
)

// Host is the files that a search reads. It keeps its own errors, and is safe for concurrent use.
type Host interface {
	// Text returns a file's contents, or "".
	Text(name string) string
	// Script is Text for a program: it returns "" for one that is compiled or large.
	Script(name string) string
	// Glob returns the sorted paths in dir whose names match.
	Glob(dir, pattern string) []string
	// Stat follows links, and returns where they lead.
	Stat(name string) (real string, a posixmodel.Attr, exists bool)
}

// Server is one way in which a host starts cvs pserver.
type Server struct {
	// From is the file that sets it up.
	From string
	// Roots are its --allow-root options, and Patterns its --allow-root-regexp options.
	Roots, Patterns []string
	// Jail is the directory that it is confined to, or "".
	Jail string
	// Account and Group are what it runs as, by name or number. They are "" if not known.
	Account, Group string
	// ReadOnly is its -R.
	ReadOnly bool
	// TmpDir is its -T, and TmpVariable the TMPDIR that config's TmpDir overrides.
	TmpDir, TmpVariable string
	// Dormant says that nothing enabled starts it.
	Dormant bool
	// Unknown says why it may have more roots, or is "".
	Unknown string
}

type search struct {
	host  Host
	found []Server
	// read holds the configuration files that have been taken in.
	read map[string]bool
}

// Servers returns every server, in the order of their files.
func Servers(host Host) []Server {
	d := &search{host: host, read: map[string]bool{}}
	for _, name := range append([]string{"/etc/inetd.conf"}, host.Glob("/etc/inetd.d", "*[^~]")...) {
		d.inetd(name)
	}
	d.xinetd(xinetdConf)
	d.systemd()
	d.stockCvsd()
	slices.SortStableFunc(d.found, func(a, b Server) int { return strings.Compare(a.From, b.From) })
	return d.found
}

// CvsdServers is Servers for cvsd's usual files alone.
func CvsdServers(host Host) []Server {
	d := &search{host: host, read: map[string]bool{}}
	d.stockCvsd()
	return d.found
}

// firstReading returns a file's contents, or "" if they have been taken in before.
func (d *search) firstReading(name string) string {
	if d.read[name] {
		return ""
	}
	d.read[name] = true
	return d.host.Text(name)
}

// service takes in what a super-server starts. isCVS says that its name or port is pserver's.
func (d *search) service(l launch, isCVS bool, words []string) {
	l.expected = isCVS
	found := d.follow(l, words)
	if len(found) == 0 && isCVS {
		program := strings.Join(words[:min(1, len(words))], "")
		l.Unknown = "it starts " + program + ", which could not be followed to cvs pserver"
		found = []Server{l.Server}
	}
	d.found = append(d.found, found...)
}

// isPserverPort reports whether a service's name or address is pserver's.
func isPserverPort(service string) bool {
	port := service[strings.LastIndexByte(service, ':')+1:]
	return port == "2401" || port == "cvspserver"
}

// activeLines returns the lines that are neither blank nor comments, without their ends.
func activeLines(text string) (lines []string) {
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		if trimmed := strings.TrimSpace(line); trimmed != "" && trimmed[0] != '#' {
			lines = append(lines, strings.TrimRight(line, " \t\r\n"))
		}
	}
	return lines
}
