package discovery

import (
	"maps"
	"os"
	"path"
	"slices"
	"strings"
)

// unitDirs are in systemd's order, the weakest first.
var unitDirs = []string{
	"/lib/systemd/system",
	"/usr/lib/systemd/system",
	"/usr/local/lib/systemd/system",
	"/run/systemd/system",
	"/etc/systemd/system",
}

func (d *search) systemd() {
	units, dropIns := map[string]string{}, map[string][]string{}
	for _, dir := range unitDirs {
		for _, name := range d.host.Glob(dir, "*.service") {
			units[path.Base(name)] = name
		}
		for _, name := range d.host.Glob(dir, "*.service.d") {
			unit := strings.TrimSuffix(path.Base(name), ".d")
			dropIns[unit] = append(dropIns[unit], d.host.Glob(name, "*.conf")...)
		}
	}
	for _, unit := range slices.Sorted(maps.Keys(units)) {
		text := d.host.Text(units[unit])
		if text == "" {
			continue // masked
		}
		for _, name := range dropIns[unit] {
			text += "\n" + d.host.Text(name)
		}
		if strings.Contains(text, "cvs") || strings.Contains(text, "--allow-root") {
			d.unit(logicalLines(text))
		}
	}
}

func (d *search) unit(lines []string) {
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
			for _, line := range logicalLines(d.host.Text(strings.TrimPrefix(value, "-"))) {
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
