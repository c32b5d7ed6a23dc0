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
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/internal/stock"
	"cvsaudit/scan"
)

// The places in a scene's model.
const (
	modelRoot  = "/repository"
	modelLocks = "/locks"
)

// scene is one directory of the repository, perhaps with one of its files, as a
// filesystem to work in. The directories above it are open in the model; who can
// really get there is decided from the real tree.
type scene struct {
	*relation.R
	server stock.Server
	start  *posixmodel.FS
	dir    string
	file   string // its name without ",v"; "" in a scene about adding
	// chain is the real nodes from the top down to dir, and entries their entries.
	chain   []*rules.Node
	entries []scan.Entry
	actors  []actor

	newFile, newDir string // names that the directory does not have
	nodes           memo.Table[entryKey, *rules.Node]
	known           map[rules.Cause]access.Set // the faults that are there from the start
}

// actor stands for the accounts that the scene cannot tell apart.
type actor struct {
	access.Account
	reads, commits bool
	outsider       bool // holds no role, and tries POSIX calls
	inDir, inLocks bool // can get to the directory, and to LockDir
}

func newScene(r *relation.R, rel string, umask posixmodel.Mode) (*scene, error) {
	s := &scene{R: r, server: stock.Server{Root: modelRoot, Umask: umask}, start: posixmodel.NewFS(), dir: rel}
	var err error
	if s.chain, s.entries, err = audit.NodeAt(r, rel); err != nil {
		return nil, err
	}
	last := len(s.entries) - 1
	file := s.entries[last]
	if file.Attr.Kind != posixmodel.Dir {
		s.dir, s.file = path.Dir(rel), strings.TrimSuffix(file.Name, ",v")
		s.chain, s.entries = s.chain[:last+1], s.entries[:last]
	}
	put := func(name string, a posixmodel.Attr) { err = errors.Join(err, stock.Put(s.start, name, a, "")) }
	put(path.Join(modelRoot, s.dir), s.here().Attr)
	if s.file != "" {
		put(path.Join(modelRoot, rel), file.Attr)
	}
	if attic := r.Repo.Resolve(r.Abs(path.Join(s.dir, "Attic"))); attic.IsDir() {
		put(path.Join(modelRoot, s.dir, "Attic"), attic.Entry.Attr)
	}
	if r.Repo.Admin.Config.LockDir.Line != 0 {
		s.server.LockDir = modelLocks
	}
	twin := modelLocks
	for i, n := range s.chain {
		if i > 0 {
			twin = path.Join(twin, s.entries[i-1].Name)
		}
		if n.HasMirror && n.Mirror.Kind == posixmodel.Dir {
			put(twin, n.Mirror)
		}
	}
	s.newFile, s.newDir = s.unused("new.txt"), s.unused("newdir")
	s.cast()
	s.rebase()
	return s, err
}

// here is the real node of the scene's directory.
func (s *scene) here() *rules.Node { return s.chain[len(s.chain)-1] }

func (s *scene) unused(name string) string {
	taken := func(rel string) bool { _, err := s.Repo.Trace(path.Join(s.dir, rel)); return err == nil }
	for slices.ContainsFunc(relation.Spellings(name), taken) {
		name = "x" + name
	}
	return name
}

// cast picks one account for each way of standing towards the scene's files.
func (s *scene) cast() {
	var attrs []posixmodel.Attr
	groupMatters := false
	s.start.Each(func(_ string, a posixmodel.Attr, _ []byte) {
		if a != (posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o755}) {
			attrs, groupMatters = append(attrs, a), groupMatters || a.Kind == posixmodel.Dir && a.Mode&posixmodel.Setgid == 0
		}
	})
	here, locks := s.here(), s.People.All
	if s.Repo.LockDir.IsDir() {
		place, _ := s.People.Follow(s.Repo.LockDir)
		locks = place.Arrive
	}
	seen := map[string]bool{}
	for i, account := range s.People.Accounts {
		a := actor{outsider: !s.AnyRole.Has(i), inDir: here.Place.Arrive.Has(i), inLocks: locks.Has(i)}
		a.reads = here.Area.MustRead.Has(i) && a.inDir && a.inLocks
		a.commits = here.Area.MustWrite.Has(i) && a.reads
		if !a.reads && !a.outsider {
			continue
		}
		standing := fmt.Sprint(a)
		for _, attr := range attrs {
			standing += standingOf(account.Cred, attr)
		}
		// Without setgid the primary group ends up on files. Private groups are all alike.
		if groupMatters && s.People.InGroup(account.GID).Len() > 1 {
			standing += fmt.Sprint(account.GID)
		}
		if !seen[standing] {
			if seen[standing], a.Account = true, account; account.Name == "" {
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
		applies = append(applies, e.Class == posixmodel.NamedUser && c.UID == posixmodel.UID(e.ID) || e.Class == posixmodel.NamedGroup && c.InGroup(posixmodel.GID(e.ID)))
	}
	return fmt.Sprint(applies)
}

func (*scene) key(fs *posixmodel.FS) string {
	sum := sha256.Sum256([]byte(stock.Key(fs)))
	return string(sum[:16])
}
