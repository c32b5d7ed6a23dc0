package remedy

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

// ability is one thing that CVS or a trigger does with an entry on an account's
// behalf, with no chmod.
type ability int

const (
	pass ability = iota
	read
	write
	run
	create // make a missing log, or val-tags, in the directory
	readLock
	writeLock
	replace // rename a new ,v file over it
	abilities
)

var abilityWords = [abilities]fault.Literal{
	"passing through", "reading", "writing", "running", "making a file in", "locking", "locking", "committing to",
}

// able returns the accounts that have an ability at n.
func able(n *engine.Node, a ability) access.Set {
	if n.Access == nil {
		return nil
	}
	switch dir := n.IsDir(); {
	case a == read:
		return n.Access.Can(posixmodel.Read)
	case dir && a == pass, !dir && a == run:
		return n.Access.Can(posixmodel.Search)
	case dir && (a == write || a == create):
		return n.Access.Can(writeSearch)
	case a == write:
		return n.Access.Can(posixmodel.Write)
	case dir && (a == readLock || a == writeLock):
		return n.Lockers(a == writeLock).And(n.Access.Can(posixmodel.Search))
	case !dir && a == replace && n.Link == nil:
		return n.Parent.Access.Can(writeSearch).And(n.Relation.People.Deleters(n.Parent.Attr, n.Attr))
	}
	return nil
}

// protection is what no change may take away in one situation.
type protection struct {
	// keep holds, for each ability, the entitled and waived accounts that have it.
	keep [abilities]access.Set
	// lockers are those who keep a lock at or below it.
	lockers access.Set
	// unseen says that something at or below it could not be read.
	unseen bool
}

// protector works the protections out.
type protector struct {
	all map[*engine.Situation]*protection
	// readers and writers may and can use some module, and so depend on CVSROOT.
	readers, writers access.Set
}

func protectionsOf(summary *engine.Summary) map[*engine.Situation]*protection {
	r := summary.Judge.Relation
	p := &protector{all: map[*engine.Situation]*protection{}, readers: r.Users, writers: r.Committers}
	summary.Top.Each(func(s *engine.Situation) bool {
		if n := s.Node; n.Intended.Use == binding.Data {
			readers, writers := rightfulUsers(n)
			p.readers = p.readers.Or(readers.And(able(n, read)))
			p.writers = p.writers.Or(writers.And(able(n, write)))
		}
		return true
	})
	p.protect(summary.Top)
	return p.all
}

// rightfulUsers returns those who are entitled to read and write at n, or whose
// doing so is waived. A writer must read too.
func rightfulUsers(n *engine.Node) (readers, writers access.Set) {
	writers = n.Intended.KeepWrite.Or(waived(n, posixmodel.Write))
	readers = n.Intended.KeepRead.Or(waived(n, posixmodel.Read))
	if n.Intended.Use != binding.Log {
		readers = readers.Or(writers)
	}
	return readers, writers
}

// waived returns those whose excess access at n a waiver accepts.
func waived(n *engine.Node, excess posixmodel.Perm) (users access.Set) {
	for i := range n.Faults {
		if f := &n.Faults[i]; f.Waiver != nil && f.Excess == excess {
			users = users.Or(f.Users)
		}
	}
	return users
}

// protect fills in the protection of s and of all below it. It returns those who
// keep some ability there.
func (p *protector) protect(s *engine.Situation) (users access.Set) {
	n := s.Node
	own := &protection{keep: p.needs(n), unseen: s.Unlisted || n.Err != nil}
	for _, c := range s.Children {
		own.keep[pass] = own.keep[pass].Or(p.protect(c))
		own.lockers = own.lockers.Or(p.all[c].lockers)
		own.unseen = own.unseen || p.all[c].unseen
	}
	for a := range abilities {
		own.keep[a] = own.keep[a].And(able(n, a))
		users = users.Or(own.keep[a])
	}
	own.lockers = own.lockers.Or(own.keep[readLock]).Or(own.keep[writeLock])
	p.all[s] = own
	return users
}

// needs returns who has a rightful use for each ability at n.
func (p *protector) needs(n *engine.Node) (need [abilities]access.Set) {
	intended := n.Intended
	readers, writers := rightfulUsers(n)
	closedForLabels := intended.Use == binding.Log && !intended.Uncleared.Empty()
	servesTriggers := intended.Program || intended.Workspace || hasUnknownPurpose(n)
	if intended.Use == binding.Admin || intended.Use == binding.Log && !closedForLabels || servesTriggers {
		readers = readers.Or(p.readers)
	}
	if intended.Use == binding.Log || intended.Workspace {
		writers = writers.Or(p.writers)
	}
	if intended.IsTop() && n.Relation.AdminApart() && intended.MustWrite.Empty() && n.Relation.Evidence.LacksACLs(".") {
		// Its one group is needed for the users, so of the admins only its owner keeps it.
		writers = waived(n, posixmodel.Write)
		readers = readers.Minus(n.Relation.Holders(rbac.Admin)).Or(intended.MustOpen)
	}
	need[read] = readers
	switch {
	case n.IsDir():
		p.directoryNeeds(n, &need, writers)
	case n.Class == engine.Versioned:
		need[replace] = writers
	case intended.Program || intended.Helper:
		need[run] = readers
	case intended.Use == binding.Data || intended.Use == binding.Log || n.HoldsWatches():
		need[write] = writers
	}
	return need
}

func (p *protector) directoryNeeds(n *engine.Node, need *[abilities]access.Set, writers access.Set) {
	need[pass], need[write] = need[read], writers
	if n.Intended.LeadsToLocks {
		need[pass] = need[pass].Or(p.readers)
	}
	if n.Intended.Lacks != "" {
		need[create] = p.writers
	}
	if n.Class == engine.Attic || n.Class == engine.WatchDir {
		return // these are locked with the directory above
	}
	need[readLock], need[writeLock] = writers, writers
	switch {
	case n.Intended.Use == binding.Data:
		need[readLock] = need[read].And(able(n, read))
	case n.Intended.Path == cvsroot.Dir && n.Relation.Evidence.RecordsCommits():
		need[readLock] = writers.Or(p.writers) // the lock for the history file
	}
	// An account that does not exist yet has no checkout to lose.
	stranger := n.Relation.People.Stranger
	need[readLock], need[writeLock] = need[readLock].Minus(stranger), need[writeLock].Minus(stranger)
}

// needs holds, for each combination of permissions, the accounts that a target's
// own bits must go on granting it.
type needs struct {
	users [8]access.Set
	// entitled are those whom the policy lets use the target. An account that has
	// only a waiver gets an entry of its own, not one for its group.
	entitled access.Set
}

// needsOf translates a target's protection into permissions, given who is to lock
// inside the repository.
func (g *Gate) needsOf(t Target, inPlace access.Set) (n needs) {
	keep := &g.protected[t.Situation].keep
	n.entitled = t.Situation.Node.Intended.MayPass.Or(t.Situation.Node.Intended.MayWrite)
	if t.Twin {
		n.entitled = g.relation.Top.MayPass
	}
	lockers := keep[readLock].Or(keep[writeLock])
	switch {
	case t.Twin:
		// Any of them may be the first to need a twin below this one.
		n.users[everything] = g.protected[t.Situation].lockers.Minus(inPlace)
	case t.Situation.Node.IsDir():
		n.users[posixmodel.Search], n.users[posixmodel.Read] = keep[pass], keep[read]
		n.users[writeSearch] = keep[write].Or(keep[create]).Or(lockers.And(inPlace).And(able(t.Situation.Node, write)))
	default:
		n.users[posixmodel.Search], n.users[posixmodel.Read], n.users[posixmodel.Write] = keep[run], keep[read], keep[write]
	}
	return n
}

// unmet returns the accounts to which a would not grant all that they need.
func (n *needs) unmet(people *access.Population, a posixmodel.Attr) (users access.Set) {
	rights := people.Rights(a)
	for want, needing := range n.users {
		users = users.Or(needing.Minus(rights[want]))
	}
	return users
}

// of returns all the permissions that one account needs.
func (n *needs) of(account int) (all posixmodel.Perm) {
	for want, needing := range n.users {
		if needing.Has(account) {
			all |= posixmodel.Perm(want)
		}
	}
	return all
}
