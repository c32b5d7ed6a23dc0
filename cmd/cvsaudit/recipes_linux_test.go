package main

import (
	"regexp"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
)

// Every command line of the recipes is silent on a healthy server, or says that
// all is well, and reports a fault once there is one.
func TestRecipes(t *testing.T) {
	t.Parallel()
	h := testbed.New(t, "base: five-roles\n-- tree --\nd 0755 0:0 /var/lib/{cvsaudit,prometheus/node-exporter}\n"+
		"-- /etc/inetd.conf --\n2401 stream tcp nowait root /bin/cvs cvs --allow-root=/srv/cvs pserver\n")
	h.Install("sh", "getent", "cvsaudit", "setpriv", "chgrp")
	h.Write("/etc/cvsaudit/srv-cvs.toml", must(fixtures.Load("five-roles")).Policy)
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
	h.Sh("root", "chgrp cvsfriend /srv/cvs/src")
	for _, command := range commands {
		if strings.Contains(command, " check ") && !strings.HasSuffix(h.Sh("root", command+" || echo status $?"), "status 2\n") {
			t.Errorf("%s misses the fault", command)
		}
	}
}
