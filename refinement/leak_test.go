package refinement_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"cvsaudit/internal/effort"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/leak"
	"cvsaudit/refinement/report"
)

func TestNameLeakAgreesWithTheDeterminismChecker(t *testing.T) {
	dirs, outcomes := []string{"src/crypto", "src/crypto/aes"}, map[bool]int{}
	for seed := range effort.Seeds(200) {
		r := rand.New(rand.NewPCG(seed, 8))
		role := func() string { return roleNames[r.IntN(len(roleNames))] }
		text := "base: labels\n-- tree --\n"
		for _, dir := range append([]string{"src"}, dirs...) {
			text += fmt.Sprintf("d %04o %s:%s %s", r.IntN(0o2000)|r.IntN(2), role(), role(), dir)
			if r.IntN(3) == 0 {
				text += fmt.Sprintf(" acl=u::rwx,u:%s:%s,g::%s,m::rwx,o::%s", role(), posixmodel.Perm(r.IntN(8)), posixmodel.Perm(r.IntN(8)), posixmodel.Perm(r.IntN(2)))
			}
			text += "\n"
		}
		f := fixture(text)
		repo := inMemory(t, f)
		rep := checkEach(t, repo, policyOf(f))
		for _, user := range []string{"cvshiwi", "cvsfriend", "cvspublic", "eve"} {
			u, _ := repo.Accounts.User(user)
			low, model := repo.Accounts.Cred(u), must(f.Memory())
			for _, dir := range append([]string{"src"}, dirs...) { // an owner opens what it can first
				if info, err := model.As(low).Stat("/srv/cvs/" + dir); err == nil {
					_ = model.As(low).Chmod("/srv/cvs/"+dir, info.Mode()|0o700)
				}
			}
			for _, dir := range dirs {
				leaks := slices.ContainsFunc([]leak.Channel{leak.List, leak.Probe, leak.Create}, func(c leak.Channel) bool {
					return leak.Through(c, model, "/srv/cvs/"+dir, low)
				})
				found := slices.ContainsFunc(rep.Findings, func(g report.Finding) bool {
					return g.Rule == "name_leak" && g.Path == dir && slices.Contains(g.Users, user)
				})
				if outcomes[leaks]++; found != leaks {
					t.Fatalf("seed %d: %s in %s: the checker says %v, the rule %v\n%s", seed, user, dir, leaks, found, text)
				}
			}
		}
	}
	if t.Logf("%d leak, %d do not", outcomes[true], outcomes[false]); outcomes[true] < effort.AtLeast(300) || outcomes[false] < effort.AtLeast(300) {
		t.Error("too few of one outcome")
	}
}

var roleNames = []string{"cvsadmin", "cvsstaff", "cvshiwi", "cvsfriend", "cvspublic"}
