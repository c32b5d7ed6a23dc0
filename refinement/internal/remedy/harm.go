package remedy

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

// harmSearch compares a model with the tree, and blames a change for each harm.
type harmSearch struct {
	gate     *Gate
	model    *engine.Model
	changes  map[Target]Change
	blamed   map[Target]bool
	refusals []Refusal
}

// harmIn returns the changes that give access which an account neither has nor
// should have, or take away what is protected. That happens when a group has a
// wrong member, when something that must be left alone is open, or when the
// policy cannot be enforced.
func (g *Gate) harmIn(model *engine.Model, changes []Change) []Refusal {
	h := &harmSearch{gate: g, model: model, changes: map[Target]Change{}, blamed: map[Target]bool{}}
	for _, c := range changes {
		h.changes[c.Target] = c
	}
	for _, s := range model.Rejudged {
		if s.Node.Access != nil {
			h.findGains(s)
			h.findLosses(s)
		}
	}
	return h.refusals
}

func (h *harmSearch) findGains(s *engine.Situation) {
	before, after := s.Node, h.model.Node(s)
	mayRead := before.Intended.MayRead.Minus(before.Intended.Uncleared)
	mayWrite := before.Intended.MayWrite
	// One stray chgrp can make a nested module of an inferred policy, so that is no
	// reason to let anyone into the module around it.
	outer := s.At(1).Node
	if h.gate.relation.Policy.Inferred && outer.Intended.Module != before.Intended.Module &&
		!before.Intended.InAdmin() {
		inside := able(outer, pass).Or(outer.Intended.MayRead)
		mayRead, mayWrite = mayRead.And(inside), mayWrite.And(inside)
	}
	entry := Target{Situation: s}
	h.gain(entry, "read", after.Access.Read.Minus(before.Access.Read).Minus(mayRead))
	h.gain(entry, "write", after.Access.Write.Minus(before.Access.Write).Minus(mayWrite))
	if access.RunsSetID(after.Attr) {
		h.gain(entry, "run", able(after, run).Minus(able(before, run)).Minus(mayRead))
	}
	if !after.HasTwin || after.Locks.Twin == nil {
		return
	}
	gained := after.Locks.Twin.Modify.Or(after.Locks.Twin.Read)
	if twin := before.Locks.Twin; twin != nil {
		gained = gained.Minus(twin.Modify).Minus(twin.Read)
	}
	r := h.gate.relation
	mayLock := r.Top.MayPass.Or(r.Users).Minus(before.Intended.Uncleared.Minus(before.Intended.MayPass))
	h.gain(Target{Situation: s, Twin: true}, "use", gained.Minus(mayLock))
}

func (h *harmSearch) gain(at Target, verb fault.Literal, users access.Set) {
	if users.Empty() {
		return
	}
	culprit := h.culprit(at, func(c Change) bool { return h.grantsMore(c.From, c.To, users) })
	h.refuse(Refusal{Target: culprit, Reason: fault.Say(
		"the change would let %s %s %s; see to the other findings, or the policy, first",
		h.gate.accounts(users), verb, fault.Path(at.Path(at.Situation.First)))})
}

func (h *harmSearch) findLosses(s *engine.Situation) {
	after := h.model.Node(s)
	for a, keep := range h.gate.protected[s].keep {
		lost := keep.Minus(able(after, ability(a)))
		if lost.Empty() {
			continue
		}
		isLock := ability(a) == readLock || ability(a) == writeLock
		at := Target{Situation: s, Twin: isLock && !lost.Meets(after.Locks.InPlace)}
		refusal := h.gate.lossRefusal(s, ability(a), lost)
		refusal.Target = h.culprit(at, func(c Change) bool { return h.grantsMore(c.To, c.From, lost) })
		h.refuse(refusal)
	}
}

// grantsMore reports whether b gives one of users something that a does not.
func (h *harmSearch) grantsMore(a, b posixmodel.Attr, users access.Set) bool {
	people := h.gate.relation.People
	old, next := people.Rights(a), people.Rights(b)
	for want := range next {
		if next[want].Minus(old[want]).Meets(users) {
			return true
		}
	}
	return a.UID != b.UID && people.WithUID(b.UID).Meets(users) || a.Mode&^b.Mode&posixmodel.Sticky != 0
}

// culprit returns the nearest change at or above a target that is responsible or,
// if none is by itself, the nearest of all. Failing that it is the change to
// config, which moves locks, or a change of accounts, which has no target.
func (h *harmSearch) culprit(at Target, responsible func(Change) bool) (nearest Target) {
	for ; at.Situation != nil; at.Situation = at.Situation.Parent {
		c, changed := h.changes[at]
		if changed && responsible(c) {
			return at
		}
		if changed && nearest.Situation == nil {
			nearest = at
		}
	}
	if nearest.Situation != nil {
		return nearest
	}
	for t := range h.changes {
		if t.Situation.Node.Intended.AdminFile() == cvsroot.ConfigFile {
			return t
		}
	}
	return Target{}
}

func (h *harmSearch) refuse(r Refusal) {
	if !h.blamed[r.Target] {
		h.blamed[r.Target] = true
		h.refusals = append(h.refusals, r)
	}
}

// lossRefusal says that a change would take an ability from users, and what
// would make it safe.
func (g *Gate) lossRefusal(s *engine.Situation, a ability, users access.Set) Refusal {
	noLockDir := g.relation.Evidence.Admin.Config.LockDir.Line == 0
	loss := fault.Say("the change would stop %s from %s %s", g.accounts(users), abilityWords[a], fault.Path(s.First))
	switch {
	case a == readLock && noLockDir:
		return Refusal{
			Common: true,
			Reason: fault.Say("%s; until then CVS needs this access for its locks", fault.SetLockDir),
		}
	case a == create:
		return Refusal{
			Reason: fault.Say("%s; make %s there first, writable by every committer", loss, fault.Name(s.Node.Intended.Lacks)),
		}
	}
	return Refusal{Reason: fault.Say("%s, which the policy or a waiver allows", loss)}
}

func (g *Gate) accounts(users access.Set) fault.Accounts {
	return fault.Accounts(g.relation.Describe(users, binding.AllLogins))
}
