package discovery

import (
	"path"
	"strings"
)

func (d *search) cvsd(name string) {
	var jail string
	var repositories []string
	for _, line := range logicalLines(d.host.Text(name)) {
		switch w := words(line); {
		case len(w) < 2:
		case w[0] == "RootJail" && w[1] != "none":
			jail = strings.TrimSuffix(path.Clean(w[1]), "/")
		case w[0] == "Repos":
			repositories = append(repositories, path.Join("/", w[1]))
		}
	}
	for _, r := range repositories {
		d.found = append(d.found, Root{Path: r, Jail: jail})
	}
}
