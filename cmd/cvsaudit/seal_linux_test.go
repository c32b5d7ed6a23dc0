package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
)

// desk is a directory with keys, signers and a snapshot of the site with labels.
type desk struct {
	t   *testing.T
	dir string
}

func newDesk(t *testing.T, holders ...string) desk {
	t.Helper()
	t.Parallel()
	testbed.NeedPrograms(t, "ssh-keygen")
	d, site := desk{t, t.TempDir()}, snapshotArgs(t, "base: labels\n-- tree --\nl gone www/link\nl gone src/link\n", fixtures.Repository)
	must(0, errors.Join(os.Rename(site[0], d.path("snapshot")), os.Rename(site[2], d.path("policy.toml"))))
	for _, holder := range holders {
		name, kind, _ := strings.Cut(holder, ":")
		d.sh(fmt.Sprintf("ssh-keygen -q -N '' -t %s -f %s; echo %[2]s $(cat %[2]s.pub) >> signers", cmp.Or(kind, "ed25519"), name))
	}
	return d
}

func (d desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d desk) sh(script string) {
	d.t.Helper()
	consume(d.t, "cd "+d.dir+"\n"+script, "sh", "-e")
}

// run takes @NAME for a file on the desk.
func (d desk) run(line string) (text string, status render.Status) {
	var out strings.Builder
	status = run(d.t.Context(), strings.Fields(strings.ReplaceAll(line, "@", d.dir+"/")), &out, &out)
	return out.String(), status
}

func (d desk) want(line string, status render.Status, part string) {
	d.t.Helper()
	if text, got := d.run(line); got != status || !strings.Contains(text, part) {
		d.t.Errorf("%s gives %d, want %d and %q:\n%s", line, got, status, part, text)
	}
}

func (d desk) seal(file, holder string) {
	d.t.Helper()
	d.want("seal @"+file+" --signers @signers --key @"+holder, 0, "Sealed")
}

const sealedCheck = "check @snapshot --policy @policy.toml --signers @signers"

func waiverOf(path string) string {
	return "printf '[[waivers]]\\nrule = \"symlink\"\\npath = \"" + path + "\"\\nreason = \"kept\"\\n' >> policy.toml"
}

func TestSshKeygenVerifiesSeals(t *testing.T) {
	d := newDesk(t, "ed:ed25519", "ec:ecdsa", "rsa:rsa -b 2048")
	byManual := strings.Replace(blocks(t, "docs/seals.md", "sh")[1], "cd /etc/cvsaudit", "", 1)
	for _, holder := range []string{"ed", "ec", "rsa"} {
		d.seal("policy.toml", holder)
		d.sh(strings.Replace(byManual, "-I ann", "-I "+holder, 1))
	}
	testbed.NeedPrograms(t, "ssh-agent")
	d.sh("ssh-agent sh -ec 'for k in ed ec rsa; do ssh-add -q $k; rm $k policy.toml.seal\n" +
		"cvsaudit seal policy.toml --key $k.pub --signers signers; done'\n" + strings.Replace(byManual, "-I ann", "-I rsa", 1))
}

func TestEachWaiverKeepsItsAuthoriser(t *testing.T) {
	d := newDesk(t, "ann", "bob")
	d.seal("snapshot", "ann")
	d.want(sealedCheck, 3, "policy.toml.seal cannot be read")
	d.sh(waiverOf("www"))
	d.seal("policy.toml", "ann")
	d.sh("sed -i '1i # a comment' policy.toml; " + waiverOf("src"))
	d.want(sealedCheck, 3, "changed since ann sealed it")
	d.seal("policy.toml", "bob")
	d.want(sealedCheck, 0, "src/link: kept (approved by bob)\nwaived  symlink  www/link: kept (approved by ann)")
	d.sh("cp signers both; sed -i /^ann/d signers")
	d.seal("snapshot", "bob")
	d.want(sealedCheck, 3, "no valid seal of ann's")
	d.sh("cp both signers; sed -i 's/kept/edited/' policy.toml")
	d.seal("policy.toml", "bob")
	d.want(sealedCheck, 0, "www/link: edited (approved by bob)")
	for _, edit := range []string{`s/^bob/eve/`, `s/^bob/bob namespaces="git"/`, `s/^bob/bob valid-before="20200101"/`, `s/^bob/*/`} {
		d.sh("sed '" + edit + "' both > signers")
		d.want(sealedCheck, 3, "does not give to bob")
	}
	d.sh("cp both signers; mkdir none; cp snapshot old")
	d.want("check @snapshot --policy @none --signers @signers", 3, "has no policy")
	d.want(sealedCheck+" --baseline @old", 3, "old.seal cannot be read")
}

func TestEveryChangedByteIsRefusedOrSaysTheSame(t *testing.T) {
	d := newDesk(t, "ann")
	d.sh(waiverOf("."))
	d.seal("snapshot", "ann")
	d.seal("policy.toml", "ann")
	d.run(sealedCheck + " --trail @trail")
	d.run("check @missing --trail @trail")
	for file, command := range map[string]string{
		"policy.toml": sealedCheck, "policy.toml.seal": sealedCheck, "snapshot.seal": sealedCheck, "trail": "trail @trail --format json",
	} {
		whole := must(os.ReadFile(d.path(file)))
		said, status := d.run(command)
		for i := range whole {
			changed := slices.Clone(whole)
			changed[i] ^= 1 << (i % 7)
			must(0, os.WriteFile(d.path(file), changed, 0o600))
			if text, got := d.run(command); status != 0 || got != 3 && (text != said || !strings.HasSuffix(file, ".seal")) {
				t.Fatalf("byte %d of %s: %s", i, file, text)
			}
		}
		must(0, os.WriteFile(d.path(file), whole, 0o600))
	}
	d.sh("sed 's/d2770/d2777/;$d' snapshot > s; echo end $(sha256sum < s | cut -c-64) >> s; mv s snapshot")
	d.want(sealedCheck, 3, "changed since ann sealed it")
}

func TestTrailNamesTheFirstBrokenLine(t *testing.T) {
	d := newDesk(t)
	var wg sync.WaitGroup
	for _, command := range []string{"check @snapshot", "check @missing", "check --no-such-flag", "who @snapshot", "undo @missing x"} {
		wg.Go(func() { d.run(command + " --trail @whole") })
	}
	wg.Wait()
	report, _ := d.run("check @snapshot --trail @whole")
	head := " --head " + regexp.MustCompile(`[0-9a-f]{64}`).FindString(report)
	d.want("trail @whole"+head, 0, "with 6 records")
	for edit, want := range map[string]string{
		"3s/\"exit\":./\"exit\":9/": "line 3 was changed", "2d": "line 2 has record 3", "2{h;d};3G": "line 2 has record 3",
		"1d": "line 1 has record 2", "$d": "its tail was cut", "4p": "line 5 has record 4",
	} {
		d.sh("sed '" + edit + "' whole > trail")
		d.want("trail @trail"+head, 3, want)
	}
	d.sh("head -c -40 whole > trail")
	d.want("trail @trail", 3, "line 6 was changed, or cut short")
	d.want("who @snapshot --trail @trail", 0, "")
	d.want("trail @trail", 0, "cut short)\n6  ")
	d.want("who @snapshot --trail @policy.toml", 3, "it is not a trail")
}

func TestRepairThatCannotBeRecordedDoesNotStart(t *testing.T) {
	t.Parallel()
	m := newMachine(t, "base: five-roles\n-- tree --\nchmod 2777 src\n")
	const fix = "SUDO_USER=ann cvsaudit fix " + withPolicy + " --apply --journal /run/journal --trail /run/small/trail"
	before := m.sh("mkdir /run/small; mount -t tmpfs -o size=4k small /run/small\n" +
		"until [ $(cvsaudit rules --trail /run/small/trail >/dev/null 2>&1; echo $?) = 3 ]; do :; done; cat /run/small/trail")
	if _, stderr, code := m.try(fix); code != 3 || !strings.Contains(stderr, "no space") ||
		m.sh("stat -c %a /srv/cvs/src; cat /run/small/trail") != "2777\n"+before {
		t.Errorf("%d: %s", code, stderr)
	}
	printed := m.sh("mount -o remount,size=1m /run/small; " + fix + "; cvsaudit undo /run/journal --trail /run/small/trail; cvsaudit trail /run/small/trail")
	if !regexp.MustCompile(`(?s)ann as root  started  fix.*root  ok  fix.*/run/journal.*started  undo.*ok  undo`).MatchString(printed) {
		t.Error(printed)
	}
}

func TestSealsPage(t *testing.T) {
	t.Parallel()
	m := newMachine(t, "base: labels\n-- tree --\nchmod 2777 {src/crypto/aes,www}\nchmod 2771 {src,src/crypto}\n", "ssh-keygen")
	m.sh("for d in /home /var/lib; do mount -t tmpfs none $d; done; mkdir -p /home/ann/.ssh /var/lib/cvsaudit\n" +
		"ssh-keygen -q -N '' -t ed25519 -f /home/ann/.ssh/id_ed25519")
	for _, commands := range blocks(t, "docs/seals.md", "sh") {
		m.sh(commands)
	}
	const setUp = "cd /var/lib/cvsaudit; o='--partitions partitions.toml --trail trail --key /home/ann/.ssh/id_ed25519'\n"
	if got := m.sh(setUp + "ls auditor security; grep -c crypto auditor/* security/withheld.json | sed 's/:[1-9].*/:some/'"); got !=
		"auditor:\nreport.json\n\nsecurity:\nwithheld.json\nwithheld.json.seal\nauditor/report.json:0\nsecurity/withheld.json:some\n" {
		t.Error(got)
	}
	refusals := 0
	for script, want := range map[string]string{
		"cvsaudit seal server/withheld.json --to auditor $o":     "not cleared",
		"cvsaudit transfer server/withheld.json --to auditor $o": "not cleared",
		"sed s,/etc/cvsaudit/policy,p, partitions.toml > p2; sed /^.src.crypto/d /etc/cvsaudit/policy.toml > p.toml\n" +
			"cvsaudit seal server/withheld.json --to auditor $o --partitions p2": "p.toml is refused",
		"cvsaudit check /srv/cvs --trail trail --output ./trail":                                                                 "would replace",
		"cvsaudit transfer server/report.json --to security $o":                                                                  "not addressed",
		"cvsaudit transfer security/withheld.json --to server $o":                                                                "no neighbour",
		"cp server/report.json* security; cvsaudit transfer security/report.json --to auditor $o":                                "not sealed in this partition",
		"cp server/report.json server/r; cvsaudit transfer server/r --to auditor $o":                                             "seal cannot be read",
		"echo '<script>' > auditor/page; cvsaudit transfer auditor/page --to security $o":                                        "neither a snapshot nor",
		"cp server/withheld.json server/w; cp server/report.json.seal server/w.seal; cvsaudit transfer server/w --to auditor $o": "has changed",
	} {
		refusals++
		if _, stderr, code := m.try(setUp + script); code != 3 || !strings.Contains(strings.ReplaceAll(stderr, "server/r.seal ", ""), want) {
			t.Errorf("%s: %s", script, stderr)
		}
	}
	imported := m.sh(setUp + `sed '1a "extra": "<script>",' auditor/report.json > auditor/back.json
		cvsaudit snapshot /srv/cvs --output auditor/s; cvsaudit transfer auditor/s --to security $o
		cvsaudit who security/s --signers /etc/cvsaudit/signers > /dev/null
		cvsaudit transfer auditor/back.json --to security $o; cat security/back.json; cvsaudit trail trail`)
	if strings.Contains(imported, "<script>") || strings.Contains(imported, `"is_command": true`) || strings.Count(imported, "  failed  ") != refusals {
		t.Error(imported)
	}
}

// What a release stored must go on opening.
func TestStoredSealAndTrailOpen(t *testing.T) {
	d := desk{t, "testdata/stored"}
	d.want("check ../../refinement/testdata/version-1.snapshot --policy @policy.toml --signers @signers", 3, "version-1.snapshot.seal")
	if p, err := (&app{signersFile: d.path("signers")}).readPolicy(d.path("policy.toml")); err != nil || p.Waivers[0].Authoriser != "ann" {
		t.Error(err)
	}
	d.want("trail @version-1.trail", 0, "with 1 record")
}
