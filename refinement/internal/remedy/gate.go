package remedy

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
)

// Gate decides which changes are safe. A change passes if it
//   - touches only what is plainly CVS's,
//   - leaves no file with a set-id bit,
//   - gives no account access that it neither has nor should have, and
//   - takes away nothing that an entitled or waived account can do.
type Gate struct {
	summary   *engine.Summary
	relation  *binding.Relation
	protected map[*engine.Situation]*protection
	// faulty lists the situations in which each cause is reported.
	faulty      map[fault.Cause][]*engine.Situation
	withoutACLs map[Target]bool
	// situations is the size of the tree, and work about how many verdicts have been reached on it so far.
	situations, work int
}

// NewGate returns the gate for a tree.
func NewGate(summary *engine.Summary) *Gate {
	g := &Gate{
		summary: summary, relation: summary.Judge.Relation, protected: protectionsOf(summary),
		faulty: map[fault.Cause][]*engine.Situation{}, withoutACLs: map[Target]bool{},
	}
	index := func(s *engine.Situation) bool {
		g.situations++
		for i := range s.Node.Faults {
			if f := &s.Node.Faults[i]; f.Reported() {
				g.faulty[f.Cause] = append(g.faulty[f.Cause], s)
			}
		}
		return true
	}
	summary.Top.Each(index)
	for _, s := range summary.Locks {
		index(s)
	}
	return g
}

const setID = posixmodel.Setuid | posixmodel.Setgid

// WithoutSetID returns attributes that are safe to give: a file's set-id bits
// lend an identity to contents that anyone who could write it may have chosen.
func WithoutSetID(a posixmodel.Attr) posixmodel.Attr {
	if a.Kind == posixmodel.Dir {
		return a
	}
	return a.WithMode(a.Mode &^ setID)
}

// HardLinked is the reason to leave a file with several names alone.
const HardLinked = "it has another hard link, which may lie outside the repository"

// mostACLEntries is what an inode's access and default ACLs may hold together. ext4
// keeps both in one block of 4 KiB.
const mostACLEntries = 480

var aclTooLarge = fault.Say("it would need a larger ACL than a filesystem is sure to hold; " +
	"put those accounts in one group, and name that in the policy (for all users, as the group of public)")

func aclSize(a posixmodel.Attr) int { return len(a.ACL.Entries()) + len(a.Default.Entries()) }

// pass returns the plan of a proposal, or what is wrong with it.
func (g *Gate) pass(p proposal) (*Plan, []Refusal) {
	var refusals []Refusal
	for _, c := range p.changes {
		if reason := g.untouchable(c.Target); !reason.IsZero() {
			refusals = append(refusals, Refusal{Target: c.Target, Reason: reason})
		} else if size := aclSize(c.To); size > mostACLEntries && size > aclSize(c.From) {
			refusals = append(refusals, Refusal{Target: c.Target, Common: true, Reason: aclTooLarge})
		} else if c.To != WithoutSetID(c.To) {
			refusals = append(refusals, Refusal{Target: c.Target, Reason: fault.Say("mending it would leave it a set-id bit")})
		}
	}
	if p.newLockDir != nil && !g.lockDirIsCVSs() {
		refusals = append(refusals, Refusal{Reason: foreignLockDir, Common: true})
	}
	if refusals != nil {
		return nil, refusals
	}
	model, err := g.replay(p)
	if err != nil {
		return nil, []Refusal{{Reason: fault.Say("the policy would no longer fit the host: %s", fault.Name(err.Error()))}}
	}
	refusals = g.harmIn(model, p.changes)
	if refusals != nil {
		return nil, refusals
	}
	return &Plan{proposal: p, model: model}, nil
}

var foreignLockDir = fault.Say("LockDir is not plainly a directory for the locks of CVS alone; " +
	"give CVS an empty one named for that, such as /var/lib/cvs-locks, or name it as lock_dir in the policy")

// untouchable returns why no change may be made to a target, if none may.
func (g *Gate) untouchable(t Target) fault.Phrase {
	if t.Twin {
		if !g.lockDirIsCVSs() {
			return foreignLockDir
		}
		return untouchableInode(t.Attr())
	}
	s, n := t.Situation, t.Situation.Node
	switch {
	case n.Link != nil:
		return fault.Say("it is a symbolic link, which no mend follows")
	case s.Link != nil:
		return fault.Say("it lies behind the symbolic link %s, which no mend follows", fault.Path(s.Link.First))
	case n.IsDir() && n.Parent != nil && g.isAlsoUnderLockDir(s):
		return fault.Say(
			"it serves as LockDir too, so that closing it would stop every checkout; give CVS a LockDir of its own first",
		)
	case n.HardLinked:
		return fault.Say(HardLinked)
	case g.protected[s].unseen || n.Intended.InAdmin() && len(g.relation.Evidence.Unread) > 0:
		return fault.Say("the audit could not see all that depends on it")
	case n.Intended.Program && access.RunsSetID(n.Attr):
		return fault.Say("it is a set-id program that a trigger runs, and any change would clear that bit")
	case n.IsDir() && n.Intended.Workspace:
		return fault.Say(
			"config or a trigger line has files made in it; move that out of the repository, or waive the finding",
		)
	case hasUnknownPurpose(n):
		return fault.Say(
			"the audit cannot tell what it is for, and a trigger may need it as it is; change it by hand, or waive the finding",
		)
	}
	return untouchableInode(n.Attr)
}

// isAlsoUnderLockDir reports whether a situation is at or below a LockDir that
// lies in a module.
func (g *Gate) isAlsoUnderLockDir(s *engine.Situation) bool {
	ev := g.relation.Evidence
	lockDir := ev.Rel(ev.LockDir.Path)
	return ev.LockDir.IsDir() && lockDir != "." && evidence.Within(s.Root, lockDir)
}

func untouchableInode(a posixmodel.Attr) fault.Phrase {
	switch {
	case a.Kind != posixmodel.Dir && a.Kind != posixmodel.File:
		return fault.Say("it is neither a file nor a directory")
	case a.Flags&(posixmodel.Immutable|posixmodel.AppendOnly) != 0:
		return fault.Say("it is immutable or append-only (chattr)")
	}
	return fault.Phrase{}
}

// hasUnknownPurpose reports whether an entry is none of CVS's own, and a trigger may
// use it in a way that its line does not show: it is in CVSROOT, or a trigger is
// given its path, or it is a file outside the modules of a server with triggers.
func hasUnknownPurpose(n *engine.Node) bool {
	intended := n.Intended
	if n.Class == engine.Versioned || n.Class == engine.Attic || n.HoldsWatches() || intended.Known {
		return false
	}
	outsideModules := intended.Use == binding.Data && intended.Module.Path == "." && intended.Module.Write == rbac.Admin
	switch {
	case intended.Use == binding.Admin:
		return true
	case n.IsDir():
		return intended.Mentioned && outsideModules
	}
	return intended.Mentioned || outsideModules && len(n.Relation.Evidence.Admin.Triggers) > 0
}

// lockDirIsCVSs reports whether LockDir and the directories in it may be changed:
// the policy names it or, if the policy names none, its name says what it is for or
// root has already handed it to CVS's users.
func (g *Gate) lockDirIsCVSs() bool {
	ev := g.relation.Evidence
	facts, a := ev.LockDirFacts(), ev.LockDir.Entry.Attr
	if g.relation.Policy.Server.LockDir.Name != "" {
		return facts.OnlyLocks && facts.Apart && g.relation.LockDirIsAsMeant()
	}
	shared, hasShared := commonGroup(g.relation, g.relation.Users)
	handedOver := ev.LockDir.IsDir() && hasShared && a.GID == shared && a.ACL.IsZero() &&
		a.Mode.Group()&posixmodel.Write != 0
	return facts.OnlyLocks && facts.Apart && (facts.Named || handedOver)
}

// replay judges the tree as it would be after a proposal.
func (g *Gate) replay(p proposal) (*engine.Model, error) {
	r := g.relation
	facts := map[*engine.Situation]engine.Facts{}
	inEvidence := map[string]posixmodel.Attr{}
	for _, c := range p.changes {
		f, changed := facts[c.Situation]
		if !changed {
			f = c.Situation.Node.Facts
		}
		if c.Twin {
			f.Twin = c.To
		} else {
			f.Attr = c.To
		}
		facts[c.Situation] = f
		if intended := c.Situation.Node.Intended; intended.IsTop() || intended.Known || intended.LeadsToLocks {
			for _, rel := range c.Situation.Paths {
				inEvidence[r.Evidence.Real(c.Path(rel))] = c.To
			}
		}
	}
	ev := r.Evidence
	if len(inEvidence) > 0 {
		ev = ev.WithAttrs(inEvidence)
	}
	if p.accounts != nil {
		ev = ev.WithAccounts(p.accounts)
	}
	if p.newLockDir != nil {
		ev = ev.WithNewLockDir(*p.newLockDir)
	}
	if ev != r.Evidence {
		var err error
		if r, err = r.Rebind(ev); err != nil {
			return nil, err
		}
	}
	const passesPerVerdict = 4 // a replay is followed by quick passes over the whole tree
	model := g.summary.Replay(r, facts)
	g.work += len(model.Rejudged) + g.situations/passesPerVerdict
	return model, nil
}
