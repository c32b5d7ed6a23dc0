package review_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement/internal/whatif"
	"cvsaudit/refinement/review"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
)

const previewed = `base: shared-groups
-- tree --
f 4755 ann:core kernel/tool
f 2640 ann:core kernel/locking
ln kernel/vm.c,v tools/linked,v
l ../kernel/net tools/link
d 2770 0:dev tools/acl acl=u::rwx,u:carol:rwx,g::rwx,g:core:r-x,m::r-x,o::--- default=u::rwx,u:dave:rwx,g::r-x,m::r-x,o::---
f 0440 0:dev tools/acl/f,v acl=u::r--,u:carol:rwx,g::r--,m::r--,o::---
`

type dice struct{ *rand.Rand }

func (d dice) of(words string) string {
	choices := strings.Split(words, "|")
	return choices[d.IntN(len(choices))]
}

func (d dice) some(make func() string) string {
	parts := make()
	for d.IntN(3) == 0 {
		parts += "," + make()
	}
	return parts
}

// command returns one for the real tools, which need numbers and --root where there is a sysroot.
func (d dice) command(table *accounts.Table, root string) string {
	user := func() accounts.User { u, _ := table.User(d.of("ann|bob|carol|dave|anoncvs")); return u }
	group := func() accounts.Group { g, _ := table.Group(d.of("core|dev|cvsusers")); return g }
	uid, gid := func() string { return fmt.Sprint(user().UID) }, func() string { return fmt.Sprint(group().GID) }
	paths := d.of("|-R |-R ") + "-- " + d.of(".|kernel|kernel/net|kernel/*|tools|tools/acl|tools/acl/f,v|tools/link|tools/link/|kernel/vm.c,v|CVSROOT|k* t*")
	who := func() string { return d.of("|||d:") + d.of("u:"+uid()+"|g:"+gid()+"|user:"+uid()+"|"+uid()) }
	entry := func() string {
		return d.of(who()+"|"+who()+"|m:|o:|g:|u:|d:o:|d:m:|mask|other") + ":" + d.of("r|rx|rwx|rX|---|r-x|5|0|rwX|wx")
	}
	switch d.IntN(8) {
	case 0:
		return "chmod " + d.of("770|2770|0750|00755|2775|777|700|=750|+111|1777|0") + " " + paths
	case 1, 2:
		return "chmod " + d.some(func() string {
			return d.of("u|g|o|go|a|ug|a") + d.of("+|-|=") + d.of("r|w|x|rX|rwx|s|t|u|g|o||ws") + d.of("|||-w|+X")
		}) + d.of("||,+w|,=rx|,-w") + " " + paths
	case 3:
		return d.of("chgrp "+gid()+"|chown "+uid()+"|chown "+uid()+":"+gid()+"|chown :"+gid()+"|chown --from="+uid()+" 0") + d.of(" | -h ") + paths
	case 4, 5, 6:
		return "setfacl " + d.of("||-n |--mask |-d |-P ") + d.of("-m "+d.some(entry)+"|-m "+d.some(entry)+"|-x "+d.some(who)+"|-b|-k|-b -m "+entry()+
			"|--set u::rwx,g::rx,o::-,"+entry()+"|-m "+entry()+" -d") + " " + paths
	}
	account := d.of("gpasswd -a U G|gpasswd -d U G|gpasswd -M U,ann G|usermod -aG G U|usermod -a -G G,dev U|usermod -G G U|usermod -g G U|usermod -rG G U|userdel U")
	name, rest, _ := strings.Cut(account, " ")
	return name + " --root " + root + " " + strings.NewReplacer(" U", " "+user().Name, " G", " "+group().Name).Replace(" "+rest)
}

// modelled returns the attributes and accounts that a state has, as its snapshot gives them.
func modelled(t *testing.T, repo *scan.Repository) (lines []string) {
	for line := range strings.Lines(snapshotText(t, repo)) {
		if words := strings.Fields(line); words[0] == "group" {
			slices.Sort(words[3:])
			lines = append(lines, strings.Join(words, " "))
		} else if words[0] == "entry" || words[0] == "user" {
			lines = append(lines, line)
		}
	}
	return lines
}

func TestPreviewEqualsDiffAfterReallyRunning(t *testing.T) {
	const commandsPerSeed = 6
	var compared, changed atomic.Int64
	t.Cleanup(func() {
		if t.Logf("%d commands compared, %d changed access", compared.Load(), changed.Load()); changed.Load() < compared.Load()/10 {
			t.Error("too few commands change anything")
		}
	})
	for seed := range effort.Seeds(50) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			testbed.Need(t, "setfacl", "gpasswd", "usermod", "userdel")
			h, d := testbed.New(t, previewed), dice{rand.New(rand.NewPCG(seed, 15))}
			h.Write("/etc/login.defs", "USERGROUPS_ENAB yes\n")
			table := h.Open().Accounts
			for range commandsPerSeed {
				command, repo := d.command(table, h.Root), h.Open()
				before := snapshotOf(t, repo)
				model, err := whatif.Apply(t.Context(), repo, repo.Path, []string{command})
				var predicted *review.Diff
				var attrs []string
				if err == nil {
					predicted, attrs = must(review.Preview(t.Context(), repo, nil, "", []string{command})), modelled(t, model)
				}
				real := exec.Command("sh", "-c", "umask 022; "+command)
				real.Dir = h.Root + fixtures.Repository
				out, realErr := real.CombinedOutput()
				if err != nil {
					if realErr == nil && !strings.Contains(err.Error(), "not modelled") {
						t.Errorf("%s works, and preview says: %v", command, err)
					}
					continue
				}
				actual := must(review.Compare(t.Context(), before, h.Open(), nil))
				if diff := cmp.Diff(modelled(t, h.Open()), attrs) + cmp.Diff(actual.Changes, predicted.Changes) +
					cmp.Diff(actual.Anyone, predicted.Anyone); diff != "" {
					t.Fatalf("%s: %s-real +preview:\n%s", command, out, diff)
				}
				compared.Add(1)
				changed.Add(int64(min(1, len(actual.Changes))))
			}
		})
	}
}
