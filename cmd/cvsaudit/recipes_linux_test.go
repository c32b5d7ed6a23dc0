package main

import (
	"regexp"
	"strings"
	"testing"
)

// After the install guide, every command line of the recipes is silent, or says that all is
// well. Each then reports a fault that only the written policy can see.
func TestRecipes(t *testing.T) {
	t.Parallel()
	h := followInstallGuide(t)
	h.Install("chown")
	h.Sh("root", "mkdir -p /var/lib/cvsaudit /var/lib/prometheus/node-exporter")
	h.Write("/etc/inetd.conf", blocks(t, "docs/install.md", "inetd")[0])
	h.Write("/etc/default/cvsaudit", page(t, "cmd/cvsaudit/packaging/cvsaudit.default"))

	text := page(t, "docs/unattended.md") + page(t, "cmd/cvsaudit/packaging/cvsaudit.cron")
	var commands []string
	for _, m := range regexp.MustCompile(`(?m)(?:root |/usr/bin/|command: )(cvsaudit (?:check|snapshot) .*)$`).FindAllStringSubmatch(text, -1) {
		commands = append(commands, m[1])
	}
	// The service runs with one capability.
	service := regexp.MustCompile(`ExecStart=/usr/bin/(.*)`).FindStringSubmatch(page(t, "cmd/cvsaudit/packaging/cvsaudit.service"))[1]
	commands = append(commands, ". /etc/default/cvsaudit; setpriv --bounding-set -all,+dac_read_search "+service)
	if len(commands) != 9 {
		t.Fatalf("commands: %q", commands)
	}
	for _, command := range commands {
		if out := h.Sh("root", command+" 2>&1"); strings.Contains(command, "--quiet") && out != "" {
			t.Errorf("%s: %s", command, out)
		}
	}
	h.Sh("root", "chown -R cvspublic:cvspublic /srv/cvs/src\ncvsaudit check /srv/cvs --fail-on critical")
	for _, command := range commands {
		if strings.Contains(command, " check ") && !strings.HasSuffix(h.Sh("root", command+" || echo status $?"), "status 2\n") {
			t.Errorf("%s misses the fault", command)
		}
	}
}
