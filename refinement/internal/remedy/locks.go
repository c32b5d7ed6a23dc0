package remedy

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

// twins adds the changes to LockDir and the directories under it. Without all, it
// changes only those that some user cannot use now or will not be able to.
func (d *draft) twins(all bool) {
	top := d.gate.summary.Top
	if !d.gate.lockDirIsCVSs() {
		d.refusals = append(d.refusals, Refusal{Target: Target{top, true}, Reason: foreignLockDir, Common: true})
		return
	}
	layout := lockLayout(d.judge.Relation)
	top.Each(func(s *engine.Situation) bool {
		if !s.Node.Descends() || !s.Node.HasTwin || s.Node.Twin.Kind != posixmodel.Dir {
			return false
		}
		t := Target{Situation: s, Twin: true}
		switch want := d.chooseTwin(t, layout, all); {
		case want == t.Attr():
		case want.HasACL() && d.gate.lacksACLs(t):
			d.noteMissingACL(d.gate.relation.Evidence.LockDir.Path, permissionsOf(want))
		default:
			d.add(t, want)
		}
		return true
	})
}

func (d *draft) chooseTwin(t Target, layout permissions, all bool) posixmodel.Attr {
	old, users := t.Attr(), d.before(t.Situation).Intended.MustPass
	need := d.gate.needsOf(t, d.inPlace)
	stranger := d.gate.relation.People.Stranger.Minus(t.Situation.Node.Intended.MayPass).
		Minus(waivedAt(t.Situation.Node, fault.ByLockDir))
	isOpen := func(a posixmodel.Attr) bool { return d.gate.relation.People.Rights(a)[writeSearch].Meets(stranger) }
	m := minimizer{old, func(a posixmodel.Attr) int64 {
		if isOpen(a) || !canAllLock(d.judge.Relation, a, users) || !need.unmet(d.gate.relation.People, a).Empty() {
			return unacceptable
		}
		return 0
	}}
	// Those who lock in the repository today may have to lock here from now on.
	newcomers := need.users[everything].And(t.Situation.Node.Locks.InPlace)
	sound := !isOpen(old) && canAllLock(d.judge.Relation, old, users) &&
		newcomers.Within(d.gate.relation.People.Rights(old)[everything])
	if sound && !all {
		return old
	}
	layout, _ = d.gate.keep(layout, &need, old, true)
	// A directory that is handed to another group is set up afresh.
	if layout.gid != old.GID || sound || m.cost(m.attr(layout)) > 0 {
		return m.attr(layout)
	}
	a, _ := m.minimize(layout)
	return a
}

// waivedAt returns the accounts of n's waived faults that have one way to be mended.
func waivedAt(n *engine.Node, way fault.Way) (users access.Set) {
	for i := range n.Faults {
		if f := &n.Faults[i]; f.Waiver != nil && f.Mend.Way == way {
			users = users.Or(f.Users)
		}
	}
	return users
}

// canAllLock reports whether users can lock in a directory with these attributes,
// and in those that CVS makes in it.
func canAllLock(r *binding.Relation, a posixmodel.Attr, users access.Set) bool {
	rights := r.People.Rights(a)
	usable := users.Within(rights[posixmodel.Read]) && users.Within(rights[writeSearch])
	return usable && a.Mode.Owner() == everything && engine.LockedOut(r, a, users).Empty()
}

// blamesLockDir reports whether LockDir is to blame for any of a model's faults that matter.
func blamesLockDir(model *engine.Model, matters func(*fault.Entry) bool) (blames bool) {
	model.Summary.Top.Each(func(s *engine.Situation) bool {
		faults := model.Node(s).Faults
		for i := range faults {
			f := &faults[i]
			blames = blames || f.Mend.Way == fault.ByLockDir && f.Reported() && matters(f)
		}
		return !blames
	})
	return blames
}

// lockProposal makes a missing LockDir, or mends the one that there is.
func (g *Gate) lockProposal(all bool) (proposal, []Refusal) {
	if !g.relation.Evidence.LockDir.IsDir() {
		return proposal{newLockDir: new(lockLayout(g.relation).applyTo(posixmodel.Attr{Kind: posixmodel.Dir}))}, nil
	}
	d := g.newDraft(g.relation, everyFault{})
	d.inPlace = engine.LockInPlace(g.relation)
	d.twins(all)
	return proposal{changes: d.changes}, d.refusals
}
