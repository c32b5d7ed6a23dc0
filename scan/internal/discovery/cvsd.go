package discovery

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

func (d *search) stockCvsd() {
	for _, name := range []string{"/etc/cvsd/cvsd.conf", "/etc/cvsd.conf", "/usr/local/etc/cvsd/cvsd.conf"} {
		d.cvsd(name)
	}
}

// cvsd takes roots from Repos, from CvsArgs, and from a CvsCommand that is a script.
func (d *search) cvsd(name string) {
	l := launch{Server: Server{From: name, Account: "root"}}
	program, args := "", []string(nil)
	for _, line := range activeLines(d.firstReading(name)) {
		switch w := strings.Fields(line); {
		case len(w) < 2:
		case w[0] == "RootJail" && w[1] != "none":
			l.Jail = strings.TrimSuffix(path.Clean(w[1]), "/")
		case w[0] == "Uid":
			l.Account = w[1]
		case w[0] == "Gid":
			l.Group = w[1]
		case w[0] == "CvsCommand":
			program = w[1]
		case w[0] == "CvsArgs":
			args = append(args, w[1:]...)
		case w[0] == "Repos":
			args = append(args, "--allow-root="+path.Join("/", w[1]))
		}
	}
	if program != "" || args != nil {
		d.service(l, true, slices.Concat([]string{cmp.Or(program, "cvs"), "-f"}, args, []string{"pserver"}))
	}
}
