package audit

import (
	"context"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
)

// baseline is an earlier state of the repository, judged by today's policy.
type baseline struct {
	then, now         *binding.Relation
	repoThen, repoNow *scan.Repository
	site              map[siteKey][]fault.Site

	engine *engine.Engine
	// dirs holds the directories that were looked for lately.
	dirs memo.Table[string, oldDir]

	mu sync.Mutex
	// locks holds the verdicts of the leftovers under LockDir. hadFaults says whether the tree had any.
	locks     map[string]*engine.Node
	hadFaults bool
	fresh     memo.Table[[2]*engine.Node, []fault.Entry] // by the verdicts now and then
}

type siteKey struct {
	rule report.RuleID
	path string
}

func newBaseline(ctx context.Context, then *scan.Repository, now *Audit) (*baseline, error) {
	old := *then
	old.Accounts = withNewcomers(then.Accounts, now.repo.Accounts)
	// The policy's patterns need not have matched anything then.
	ev, err := evidence.Gather(ctx, &old, now.Relation.Policy)
	if err != nil {
		return nil, err
	}
	r, err := binding.New(ev, now.Relation.Policy)
	if err != nil {
		return nil, err
	}
	b := &baseline{
		then: r, now: now.Relation, repoThen: &old, repoNow: now.repo,
		site: map[siteKey][]fault.Site{}, locks: map[string]*engine.Node{},
	}
	judge := &engine.Judge{Relation: r, Rules: now.options.Rules}
	b.engine = engine.New(judge, &old, engine.Options{MaxSituations: maxSituations})
	if err := b.engine.Walk(ctx, b); err != nil {
		return nil, err
	}
	for _, f := range judge.Site(b.engine.Site).Faults {
		key := siteKey{f.Rule, f.Path}
		b.site[key] = append(b.site[key], f)
	}
	return b, nil
}

// Judged has no use for a verdict without its paths.
func (*baseline) Judged(*engine.Node) {}

// Faulty remembers only what cannot be found again in the tree.
func (b *baseline) Faulty(batch *engine.Batch) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if n := batch.Situation.Node; n.Parent == nil && n.Intended.Use == binding.Locks {
		b.locks[batch.Names[0]] = n
	} else {
		b.hadFaults = true
	}
}

// withNewcomers adds today's new accounts to the old table as strangers, and its
// new groups empty, so that today's policy fits it.
func withNewcomers(then, now *accounts.Table) *accounts.Table {
	users, groups := slices.Clone(then.Users()), slices.Clone(then.Groups())
	for _, u := range now.Users() {
		if _, known := then.User(u.Name); !known {
			unused := posixmodel.NoUID - 1 - posixmodel.UID(len(users))
			users = append(users, accounts.User{Name: u.Name, UID: unused, GID: posixmodel.NoGID})
		}
	}
	for _, g := range now.Groups() {
		if _, known := then.Group(g.Name); !known {
			groups = append(groups, accounts.Group{Name: g.Name, GID: g.GID, Origin: g.Origin})
		}
	}
	return accounts.NewTable(users, groups).With(now.Remarks())
}

// verdictOf returns the verdict that a path had, or nil if it cannot have had a fault. A path
// added since takes that of its directory, as a commit adds nothing to what was
// known of that; a file that moved into or out of Attic keeps its own.
func (b *baseline) verdictOf(rel string) *engine.Node {
	if n := b.locks[rel]; n != nil || path.IsAbs(rel) || !b.hadFaults {
		return n
	}
	for ; ; rel = path.Dir(rel) {
		dir, name := path.Split(rel)
		moved := path.Join(dir, "Attic", name)
		if path.Base(dir) == "Attic" {
			moved = path.Join(dir, "..", name)
		}
		for _, p := range []string{rel, moved} {
			if s := b.situationOf(p); s != nil {
				return s.Node
			}
		}
	}
}

// oldDir is a directory of the baseline. Its situation is nil if there was none.
type oldDir struct {
	situation *engine.Situation
	real      string
}

func (b *baseline) dirAt(rel string) oldDir {
	return b.dirs.Get(rel, func() oldDir {
		return oldDir{b.situationOf(rel), b.repoThen.Resolve(b.then.Evidence.Real(rel)).Path}
	})
}

// situationOf returns nil for a path that the baseline lacks.
func (b *baseline) situationOf(rel string) *engine.Situation {
	if rel == "." {
		return b.engine.Top()
	}
	dir := b.dirAt(path.Dir(rel))
	if dir.situation == nil || !dir.situation.Node.Descends() {
		return nil
	}
	entry, err := b.repoThen.Lstat(dir.real + "/" + path.Base(rel))
	if err != nil {
		return nil
	}
	if entry.Attr.Kind != posixmodel.File { // a walk adds a directory's twin, and follows a link
		if entries, _ := b.repoThen.Trace(rel); len(entries) == strings.Count(rel, "/")+1 {
			entry = entries[len(entries)-1]
		}
	}
	return b.engine.SituationOf(dir.situation, rel, &entry, b)
}

// newFaults returns the faults of n that the path did not have, for the accounts
// that did not have them.
func (b *baseline) newFaults(rel string, n *engine.Node) []fault.Entry {
	then := b.verdictOf(rel)
	if then == nil {
		return n.Faults
	}
	return b.fresh.Get([2]*engine.Node{n, then}, func() (faults []fault.Entry) {
		for _, f := range n.Faults {
			if b.reduceToNew(&f, then) {
				faults = append(faults, f)
			}
		}
		return faults
	})
}

// reduceToNew takes out of f the accounts that had it then, and reports whether
// anything is left.
func (b *baseline) reduceToNew(f *fault.Entry, then *engine.Node) bool {
	if f.Waiver != nil || f.Rule == rules.Incomplete {
		return true
	}
	for _, old := range then.Faults {
		switch {
		case old.Rule != f.Rule || !old.Reported():
		case f.Users.Empty():
			if old.Kind == f.Kind && old.Match == f.Match {
				return false
			}
		default:
			f.Users = f.Users.Minus(b.today(old.Users))
			if f.Users.Empty() {
				return false
			}
		}
	}
	return true
}

// today translates a set of the old population into the present one.
func (b *baseline) today(old access.Set) access.Set {
	s := b.now.People.Named(b.then.People.Names(old)...)
	if old.Meets(b.then.People.Stranger) {
		s = s.Or(b.now.People.Stranger)
	}
	return s
}

// had reports whether the baseline had all of a fault of the server as a whole.
func (b *baseline) had(f *fault.Site) bool {
	return slices.ContainsFunc(b.site[siteKey{f.Rule, f.Path}], func(old fault.Site) bool {
		if old.Waiver != nil || old.Severity != f.Severity || old.Kind != f.Kind {
			return false
		}
		for module, users := range f.ByModule {
			if !users.Within(b.today(old.ByModule[module])) {
				return false
			}
		}
		if f.People.Empty() { // the lines are all that tells one from another
			return subset(f.Lines, slices.Sorted(slices.Values(old.Lines)))
		}
		named := subset(f.People.Users, old.People.Users) && subset(f.People.Logins, old.People.Logins)
		return old.People.Anyone && f.People.Anyone || named && !f.People.Anyone
	})
}

func subset(some, sorted []string) bool {
	return !slices.ContainsFunc(some, func(s string) bool {
		_, found := slices.BinarySearch(sorted, s)
		return !found
	})
}
