package discovery

import (
	"path"
	"slices"
	"strings"
)

func (d *search) inetd() {
	for _, name := range slices.Concat([]string{"/etc/inetd.conf"}, d.host.Glob("/etc/inetd.d", "*[^~]")) {
		for _, line := range logicalLines(d.host.Text(name)) {
			d.allowRoots(line)
		}
	}
}

func (d *search) xinetd() {
	d.xinetdFile("/etc/xinetd.conf")
	for _, name := range d.host.Glob("/etc/xinetd.d", "*[^~]") {
		if !strings.Contains(path.Base(name), ".") { // as xinetd's includedir has it
			d.xinetdFile(name)
		}
	}
}

func (d *search) xinetdFile(name string) {
	args, disabled := "", false
	for _, line := range logicalLines(d.host.Text(name)) {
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
