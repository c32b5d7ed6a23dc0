package verify

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/internal/stock"
	"cvsaudit/scan"
)

// The places in a sandbox's model.
const (
	modelRoot  = "/repository"
	modelLocks = "/locks"
)

// sandbox is one directory of the repository, perhaps with one of its files, as a
// filesystem to work in. The directories above it are open in the model; who can
// really get there is decided from the real tree.
type sandbox struct {
	relation  *binding.Relation
	repo      *scan.Repository
	situation *engine.Situation // of dir
	server    stock.Server
	start     *posixmodel.FS
	dir       string
	file      string // its name without ",v"; "" in a sandbox about adding
	// chain is the real nodes from the top down to dir, and entries their entries.
	chain   []*engine.Node
	entries []scan.Entry
	actors  []actor

	newFile, newDir string // names that the directory does not have
	nodes           memo.Table[entryKey, *engine.Node]
	known           map[fault.Cause]access.Set // the faults that are there from the start
}

type entryKey struct {
	dir      *engine.Node
	intended *binding.Entitlements
	facts    engine.Facts
}

// actor stands for the accounts that the sandbox cannot tell apart.
type actor struct {
	access.Account
	reads, commits bool
	outsider       bool // holds no role, and tries POSIX calls
	inDir, inLocks bool // can get to the directory, and to LockDir
}

func newSandbox(
	judge *engine.Judge, repo *scan.Repository, at representative, umask posixmodel.Mode,
) (*sandbox, error) {
	rel := at.path
	s := &sandbox{
		relation: judge.Relation, repo: repo, situation: at.situation, dir: rel,
		server: stock.Server{Root: modelRoot, Umask: umask}, start: posixmodel.NewFS(),
	}
	var err error
	if s.chain, s.entries, err = judge.Trace(repo, rel); err != nil {
		return nil, err
	}
	last := len(s.entries) - 1
	file := s.entries[last]
	if file.Attr.Kind != posixmodel.Dir {
		s.dir, s.file = path.Dir(rel), strings.TrimSuffix(file.Name, ",v")
		s.chain, s.entries = s.chain[:last+1], s.entries[:last]
		s.situation = at.situation.Parent
	}
	put := func(name string, a posixmodel.Attr) { err = errors.Join(err, stock.Put(s.start, name, a, "")) }
	put(path.Join(modelRoot, s.dir), s.here().Attr)
	if s.file != "" {
		put(path.Join(modelRoot, rel), file.Attr)
	}
	if attic := repo.Resolve(judge.Relation.Evidence.Abs(path.Join(s.dir, "Attic"))); attic.IsDir() {
		put(path.Join(modelRoot, s.dir, "Attic"), attic.Entry.Attr)
	}
	if repo.Admin.Config.LockDir.Line != 0 {
		s.server.LockDir = modelLocks
	}
	twin := modelLocks
	for i, n := range s.chain {
		if i > 0 {
			twin = path.Join(twin, s.entries[i-1].Name)
		}
		if n.HasTwin && n.Twin.Kind == posixmodel.Dir {
			put(twin, n.Twin)
		}
	}
	s.newFile, s.newDir = s.unused("new.txt"), s.unused("newdir")
	s.chooseActors()
	s.noteKnownFaults()
	return s, err
}

// here is the real node of the sandbox's directory.
func (s *sandbox) here() *engine.Node { return s.chain[len(s.chain)-1] }

func (s *sandbox) unused(name string) string {
	taken := func(rel string) bool { _, err := s.repo.Trace(path.Join(s.dir, rel)); return err == nil }
	for slices.ContainsFunc(evidence.Spellings(name), taken) {
		name = "x" + name
	}
	return name
}

// chooseActors picks one account for each way of standing towards the sandbox's files.
func (s *sandbox) chooseActors() {
	var attrs []posixmodel.Attr
	groupMatters := false
	s.start.Each(func(_ string, a posixmodel.Attr, _ []byte) {
		if a != (posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o755}) {
			attrs = append(attrs, a)
			groupMatters = groupMatters || a.Kind == posixmodel.Dir && a.Mode&posixmodel.Setgid == 0
		}
	})
	here, locks := s.here(), s.relation.People.All
	if s.repo.LockDir.IsDir() {
		place, _ := s.relation.People.Follow(s.repo.LockDir)
		locks = place.Arrive
	}
	seen := map[string]bool{}
	for i, account := range s.relation.People.Accounts {
		a := actor{outsider: !s.relation.AnyRole.Has(i), inDir: here.Access.Arrive.Has(i), inLocks: locks.Has(i)}
		a.reads = here.Intended.MustRead.Has(i) && a.inDir && a.inLocks
		a.commits = here.Intended.MustWrite.Has(i) && a.reads
		if !a.reads && !a.outsider {
			continue
		}
		standing := fmt.Sprint(a)
		for _, attr := range attrs {
			standing += standingOf(account.Cred, attr)
		}
		// Without setgid the primary group ends up on files. Private groups are all alike.
		if groupMatters && s.relation.People.InGroup(account.GID).Len() > 1 {
			standing += fmt.Sprint(account.GID)
		}
		if !seen[standing] {
			seen[standing] = true
			a.Account = account
			if account.Name == "" {
				a.Cred.UID, a.Cred.GID = strangerID, strangerID // the stranger needs ids to own what it makes
			}
			s.actors = append(s.actors, a)
		}
	}
}

const strangerID = 1<<32 - 2

// standingOf tells which of a file's owner, group and ACL entries apply to c.
func standingOf(c posixmodel.Cred, a posixmodel.Attr) string {
	applies := []bool{c.UID == a.UID, c.InGroup(a.GID)}
	for _, e := range slices.Concat(a.ACL.Entries(), a.Default.Entries()) {
		namesUser := e.Class == posixmodel.NamedUser && c.UID == posixmodel.UID(e.ID)
		namesGroup := e.Class == posixmodel.NamedGroup && c.InGroup(posixmodel.GID(e.ID))
		applies = append(applies, namesUser || namesGroup)
	}
	return fmt.Sprint(applies)
}

func (*sandbox) key(fs *posixmodel.FS) string {
	sum := sha256.Sum256([]byte(stock.Key(fs)))
	return string(sum[:16])
}
