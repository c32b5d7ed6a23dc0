package refinement_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/report"
)

// A random site has accounts u1 to u6, of which u1 to u4 hold these roles, each
// above the next. The stranger is in no table.
var ranks = []string{"admin", "staff", "friend", "public"}

const stranger = "(stranger)"

// sitePath is a path of a random site.
type sitePath struct {
	rel     string   // as a finding names it; "" above the repository
	real    string   // without links
	through []string // the real paths whose renaming replaces it
	dir     bool
}

type randomSite struct {
	*rand.Rand
	text    strings.Builder
	paths   []sitePath
	modules map[string][2]int // read and write, as indexes into ranks; 4 is everyone
}

func (s *randomSite) entry(parent sitePath, name, rel string, dir bool) sitePath {
	bits := func() int { return s.IntN(8) | s.IntN(8) }
	kind, mode := "f", bits()<<6|bits()<<3|s.IntN(8)&bits()
	switch {
	case rel == "" && s.IntN(5) > 0:
		kind, mode = "d", 0o755
	case dir:
		kind, mode = "d", mode|[]int{0, 0o011, 0o011, 0o1011, 0o2010}[s.IntN(5)]
	}
	owner := 0
	if rel != "" && s.IntN(3) > 0 || s.IntN(12) == 0 {
		owner = 1 + s.IntN(6)
	}
	p := sitePath{rel, path.Join("/", parent.real, name), nil, dir}
	p.through = append(slices.Clone(parent.through), p.real)
	fmt.Fprintf(&s.text, "%s %04o %d:%d %s", kind, mode, owner, 1+s.IntN(6), p.real)
	if perm := func() posixmodel.Perm { return posixmodel.Perm(bits()) }; s.IntN(4) == 0 && (rel != "" || s.IntN(3) == 0) {
		fmt.Fprintf(&s.text, " acl=u::%s,u:%d:%s,g::%s,g:%d:%s,g:%d:%s,m::%s,o::%s",
			perm(), 1+s.IntN(6), perm(), perm(), 1+s.IntN(3), perm(), 4+s.IntN(3), perm(), posixmodel.Perm(s.IntN(8)), posixmodel.Perm(mode&7))
	}
	s.text.WriteString("\n")
	s.paths = append(s.paths, p)
	return p
}

// link makes name in parent a symbolic link to a new directory under /elsewhere.
func (s *randomSite) link(parent sitePath, name, rel string) sitePath {
	away := s.entry(s.entry(sitePath{}, "elsewhere-"+name, "", true), "disk", "", true)
	link := path.Join(parent.real, name)
	fmt.Fprintf(&s.text, "l %s/%s %s\n", away.real, name, link)
	s.paths = append(s.paths, sitePath{real: link})
	away.through = slices.Concat(away.through, parent.through, []string{link})
	return s.entry(away, name, rel, true)
}

func (s *randomSite) fill(dir sitePath, depth int) {
	if s.IntN(1+depth) == 0 || depth == 1 {
		write := s.IntN(4)
		s.modules[dir.rel] = [2]int{write + s.IntN(5-write), write}
	}
	for i := range 1 + s.IntN(3) {
		name := fmt.Sprintf("f%d,v", i)
		s.entry(dir, name, path.Join(dir.rel, name), false)
	}
	for i := range s.IntN(4 - depth) {
		name := fmt.Sprint("d", i)
		s.fill(s.entry(dir, name, path.Join(dir.rel, name), true), depth+1)
	}
}

func newRandomSite(seed uint64) *randomSite {
	s := &randomSite{Rand: rand.New(rand.NewPCG(seed, 2)), modules: map[string][2]int{}}
	s.text.WriteString("-- tree --\n")
	srv := s.entry(sitePath{}, "srv", "", true)
	var top sitePath
	if s.IntN(3) == 0 {
		top = s.link(srv, "cvs", ".")
	} else {
		top = s.entry(srv, "cvs", ".", true)
	}
	admin := s.entry(top, "CVSROOT", "CVSROOT", true)
	for _, name := range []string{"config", "passwd", "history"} {
		s.entry(admin, name, "CVSROOT/"+name, false)
	}
	s.fill(s.entry(top, "a", "a", true), 1)
	s.fill(s.entry(top, "b", "b", true), 1)
	if s.IntN(2) == 0 {
		s.fill(s.link(top, "c", "c"), 1)
	}
	passwd, group := "-- /etc/passwd --\n", "-- /etc/group --\n"
	for i := 1; i <= 6; i++ {
		passwd += fmt.Sprintf("u%d:x:%d:%d::/:/bin/false\n", i, i, 1+s.IntN(6))
		group += fmt.Sprintf("g%d:x:%d:u%d,u%d\n", i, i, 1+s.IntN(6), 1+s.IntN(6))
	}
	profile, holder := "role-accounts", "account = 'u%d'"
	if seed%2 == 0 {
		profile, holder = "shared-groups", "members = ['u%d']"
	}
	fmt.Fprintf(&s.text, "%s%s-- policy --\nversion = 1\nprofile = %q\nroles.staff.above = ['friend']\n", passwd, group, profile)
	for i, role := range ranks {
		fmt.Fprintf(&s.text, "roles.%s.group = %d\nroles.%s."+holder+"\n", role, i+1, role, i+1)
	}
	names := append(slices.Clone(ranks), "everyone")
	for rel, need := range s.modules {
		fmt.Fprintf(&s.text, "modules.%q = { read = %q, write = %q }\n", rel, names[need[0]], names[need[1]])
	}
	return s
}

// allowed is the policy, written out again with no help from the audit.
func (s *randomSite) allowed(rank int, rel string, writing bool) bool {
	side := map[bool]int{false: 0, true: 1}[writing]
	if rel == "CVSROOT/history" && writing {
		return rank < 4
	}
	if strings.HasPrefix(rel, "CVSROOT") && rel != "CVSROOT/passwd" && !writing {
		for _, need := range s.modules {
			rank = min(rank, map[bool]int{true: 0, false: rank}[need[0] == 4])
		}
		return rank < 4
	}
	for ; rel != "."; rel = path.Dir(rel) {
		if need, ok := s.modules[rel]; ok {
			return rank <= need[side]
		}
	}
	return rank == 0
}

// attempt really reads, writes and renames every path, with the thread's ids.
func (s *randomSite) attempt() (reads, writes map[string]bool) {
	for _, p := range s.paths {
		if info, err := os.Lstat(p.real); err == nil && info.Mode()&os.ModeSymlink == 0 {
			_ = os.Chmod(p.real, info.Mode()|0o700) // works on what the account owns
		}
	}
	opens := func(name string, flags int) bool {
		fd, err := unix.Open(name, flags|unix.O_CLOEXEC, 0o600)
		return err == nil && unix.Close(fd) == nil
	}
	renamed := map[string]bool{}
	for _, p := range s.paths {
		renamed[p.real] = unix.Rename(p.real, p.real+".away") == nil && unix.Rename(p.real+".away", p.real) == nil
	}
	reads, writes = map[string]bool{}, map[string]bool{}
	for _, p := range s.paths {
		if p.rel == "" {
			continue
		}
		reads[p.rel] = opens(p.real, unix.O_RDONLY)
		writes[p.rel] = slices.ContainsFunc(p.through, func(real string) bool { return renamed[real] }) ||
			!p.dir && opens(p.real, unix.O_WRONLY) ||
			p.dir && opens(p.real+"/new", unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL) && unix.Unlink(p.real+"/new") == nil
	}
	return reads, writes
}

func blames(rep *report.Report, rule report.RuleID, rel, user string) bool {
	return slices.ContainsFunc(rep.Findings, func(f report.Finding) bool {
		return f.Rule == rule && f.Path == rel && (slices.Contains(f.Users, user) || user == stranger && f.Anyone)
	})
}

func TestVerdictsAgreeWithKernel(t *testing.T) {
	t.Parallel()
	outcomes := map[bool]int{}
	for seed := range effort.Seeds(220) {
		s := newRandomSite(seed)
		var grants *randomGrants
		if seed >= 150 {
			grants = s.drawVersion2()
		}
		host := testbed.New(t, s.text.String())
		rep := checkEach(t, host.Open(), policyOf(fixture(s.text.String())))
		for i := range 7 {
			user, cred := stranger, posixmodel.Cred{UID: 99, GID: 99}
			if i < 6 {
				user = fmt.Sprint("u", i+1)
				cred = host.Cred(user)
			}
			var reads, writes map[string]bool
			host.As(cred, func() { reads, writes = s.attempt() })
			for rule, can := range map[report.RuleID]map[string]bool{"rbac_read": reads, "rbac_write": writes} {
				for rel, did := range can {
					allowed := s.allowed(min(i, 4), rel, rule == "rbac_write")
					if grants != nil {
						allowed = grants.allowed(i, cred, rel, rule == "rbac_write")
					}
					if got := blames(rep, rule, rel, user); got != (did && !allowed) {
						t.Fatalf("seed %d: %s of %s by %s: really %v, allowed %v, reported %v\n%s", seed, rule, rel, user, did, allowed, got, s.text.String())
					}
					if !allowed { // only there does the report reveal a verdict
						outcomes[did]++
					}
				}
			}
		}
	}
	t.Logf("%d verdicts: %d granted, %d denied", outcomes[true]+outcomes[false], outcomes[true], outcomes[false])
	if outcomes[true] < effort.AtLeast(5000) || outcomes[false] < effort.AtLeast(5000) {
		t.Errorf("too few of one outcome: %v", outcomes)
	}
}
