package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
)

func TestInheritedServerGuide(t *testing.T) {
	t.Parallel()
	const page = "docs/inherited.md"
	site := testbed.NewLivedIn(1)
	h := testbed.NewServer(t, site.Fixture+"d 0700 0:0 /root\nd 0755 0:0 {/etc/cron.d,/usr/local/bin}\n")
	h.Install("cvsaudit", "getent", "mkdir", "cat", "sed", "rm", "chown", "chmod")
	h.Must(os.Symlink("/bin/cvsaudit", h.Root+"/usr/local/bin/cvsaudit"))
	printed := ""
	for i, commands := range blocks(t, page, "sh") {
		r := h.Run(h.Command("root", "sh", "-e"), commands)
		if printed += r.Stdout; r.OK != (i > 0) || r.Stderr != "" { // only the first audit has findings
			t.Fatalf("%s\n%s%s", commands, r.Stdout, r.Stderr)
		}
	}
	for _, shown := range blocks(t, page, "text") {
		for line := range strings.Lines(shown) {
			if !strings.Contains(printed, line) {
				t.Errorf("no command printed %q", line)
			}
		}
	}
	for module, writers := range site.Writers {
		reader := site.Readers[module][0]
		if !h.Over(writers[0]).Commit(module+"/new.c", "x\n").OK || !slices.Contains(h.Over(reader).Checkout(module).Files, module+"/new.c") {
			t.Errorf("%s cannot commit to %s, or %s cannot check it out", writers[0], module, reader)
		}
	}
	_, job, _ := strings.Cut(h.Read("/etc/cron.d/cvsaudit"), " root ")
	if mail := h.Sh("root", job); mail != "" || !strings.Contains(job, "cvsaudit check") {
		t.Errorf("%s prints %s", job, mail)
	}
}
