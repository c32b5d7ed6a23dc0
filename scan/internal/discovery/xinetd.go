package discovery

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

const xinetdConf = "/etc/xinetd.conf"

// xinetdEntry is a service, or the defaults.
type xinetdEntry struct {
	file, name string
	values     map[string][]string
}

func (e *xinetdEntry) first(key string) string { return cmp.Or(e.values[key]...) }

type xinetdConfig struct {
	*search
	defaults xinetdEntry
	services []xinetdEntry
}

func (d *search) xinetd(name string) {
	c := &xinetdConfig{search: d, defaults: xinetdEntry{values: map[string][]string{}}}
	if _, _, exists := d.host.Stat(name); !exists && name == xinetdConf {
		c.includeDir("/etc/xinetd.d")
	}
	c.include(name)
	for _, e := range c.services {
		if !c.isEnabled(&e) {
			continue
		}
		l := launch{Server: Server{From: e.file, Account: e.first("user"), Group: e.first("group")}, env: e.values["env"]}
		words := append([]string{cmp.Or(e.first("server"), "cvs")}, e.values["server_args"]...)
		if slices.Contains(e.values["flags"], "NAMEINARGS") {
			words = withProgram(words[0], words[1:])
		}
		isCVS := (isPserverPort(e.name) || isPserverPort(e.first("port"))) && e.values["redirect"] == nil
		d.service(l, isCVS, words)
	}
}

func (c *xinetdConfig) isEnabled(e *xinetdEntry) bool {
	id := cmp.Or(e.first("id"), e.name)
	enabled, isLimited := c.defaults.values["enabled"]
	return !strings.EqualFold(e.first("disable"), "yes") && !slices.Contains(c.defaults.values["disabled"], id) &&
		(!isLimited || slices.Contains(enabled, id))
}

func (c *xinetdConfig) includeDir(dir string) {
	for _, name := range c.host.Glob(dir, "*[^~]") {
		if !strings.Contains(path.Base(name), ".") {
			c.include(name)
		}
	}
}

func (c *xinetdConfig) include(name string) {
	var open *xinetdEntry
	for _, line := range activeLines(c.firstReading(name)) {
		switch w := strings.Fields(line); {
		case w[0] == "}":
			open = nil
		case open != nil:
			if key, value, assigns := strings.Cut(line, "="); assigns && !strings.HasSuffix(key, "-") {
				key = strings.Trim(key, " \t+")
				open.values[key] = append(open.values[key], strings.Fields(value)...)
			}
		case w[0] == "defaults":
			open = &c.defaults
		case len(w) < 2:
		case w[0] == "service":
			open = &xinetdEntry{file: name, name: w[1], values: map[string][]string{}}
			c.services = append(c.services, *open)
		case w[0] == "include":
			c.include(path.Join("/", w[1]))
		case w[0] == "includedir":
			c.includeDir(path.Join("/", w[1]))
		}
	}
}
