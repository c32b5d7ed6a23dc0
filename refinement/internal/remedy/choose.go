package remedy

import (
	"cmp"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

// goal says which faults a draft is to clear.
type goal interface {
	// concerns reports whether there is something to clear at or below s.
	concerns(s *engine.Situation) bool
	// weigh returns the cost of what is wrong with n, which is s with some
	// attributes or other.
	weigh(d *draft, s *engine.Situation, n *engine.Node) int64
}

// draft picks attributes from the top down, and judges each entry below the
// attributes already picked for its directory. So closing one directory spares
// all the files whose open bits it then hides.
type draft struct {
	gate  *Gate
	judge *engine.Judge
	goal  goal
	// inPlace are the real accounts that are to lock inside the repository.
	inPlace access.Set
	// withheld are the targets that the gate has refused to have changed.
	withheld map[Target]Refusal

	unchanged map[*engine.Situation]*engine.Node
	changes   []Change
	refusals  []Refusal
	// missingACLs lists, by grantee, where an ACL is needed and cannot be had.
	missingACLs map[access.Match][]string
}

// newDraft plans against r, which need not have the real accounts.
func (g *Gate) newDraft(r *binding.Relation, to goal) *draft {
	return &draft{
		gate: g, goal: to, judge: &engine.Judge{Relation: r, Rules: g.summary.Judge.Rules, AllObstacles: true},
		withheld: map[Target]Refusal{}, unchanged: map[*engine.Situation]*engine.Node{},
		missingACLs: map[access.Match][]string{},
	}
}

// before returns the draft's own verdict on s as things are.
func (d *draft) before(s *engine.Situation) *engine.Node {
	n := d.unchanged[s]
	if n == nil {
		if s.Parent == nil {
			n = d.judge.Top()
		} else {
			n = s.Below(d.before(s.Parent), s.Node.Facts)
		}
		d.unchanged[s] = n
	}
	return n
}

// tree sets changes and refusals for the repository's own tree.
func (d *draft) tree() {
	r, top := d.gate.relation, d.gate.summary.Top
	d.inPlace = engine.LockInPlace(r)
	d.changes, d.refusals = nil, nil
	d.descend(top, d.before(top))

	// Whoever comes to read config locks under LockDir from then on.
	isConfig := func(c Change) bool { return c.Situation.Node.Intended.AdminFile() == cvsroot.ConfigFile }
	if i := slices.IndexFunc(d.changes, isConfig); i >= 0 && r.Evidence.Admin.Config.LockDir.Line != 0 {
		d.inPlace = d.inPlace.Minus(r.People.Rights(d.changes[i].To)[posixmodel.Read])
		d.changes, d.refusals = nil, nil
		d.descend(top, d.before(top))
	}
}

func (d *draft) descend(s *engine.Situation, n *engine.Node) {
	d.gate.work++
	if n.Access == nil {
		return
	}
	if want := d.choose(s, n); want != n.Attr && d.add(Target{Situation: s}, want) {
		n = n.With(want)
	}
	if len(s.Children) == 0 {
		delete(d.unchanged, s) // these are most, and are seldom asked for again
	}
	for _, c := range s.Children {
		switch {
		case n != d.unchanged[s]:
			d.descend(c, c.Below(n, c.Node.Facts))
		case d.goal.concerns(c):
			d.descend(c, d.before(c))
		}
	}
}

// add records a change, unless its target must be left alone.
func (d *draft) add(t Target, to posixmodel.Attr) bool {
	refusal, withheld := d.withheld[t]
	if !withheld {
		refusal = Refusal{Target: t, Reason: d.gate.untouchable(t)}
	}
	if !refusal.Reason.IsZero() {
		d.refusals = append(d.refusals, refusal)
		return false
	}
	d.changes = append(d.changes, Change{t, t.Attr(), to})
	return true
}

// option is a layout with what it costs.
type option struct {
	permissions
	cost int64
	// patched says that entries were added to keep what accounts can do.
	patched bool
}

// triedOptions is how many of the cheapest layouts are minimized.
const triedOptions = 4

// choose returns the best attributes for the entry at n: its own, if no layout
// does better.
func (d *draft) choose(s *engine.Situation, n *engine.Node) posixmodel.Attr {
	best, least := n.Attr, d.goal.weigh(d, s, n)
	if least == 0 || n.Attr.Kind != posixmodel.Dir && n.Attr.Kind != posixmodel.File {
		return best
	}
	need := d.gate.needsOf(Target{Situation: s}, d.inPlace)
	modesAlone := d.gate.lacksACLs(Target{Situation: s})
	m := minimizer{n.Attr, memoized(func(a posixmodel.Attr) int64 {
		if modesAlone && a.HasACL() || !keepsWorking(n, a) || !need.unmet(d.gate.relation.People, a).Empty() {
			return unacceptable
		}
		d.gate.work++
		return d.goal.weigh(d, s, n.With(a))
	})}
	options := d.options(n, &need, m)
	for _, o := range options[:min(len(options), triedOptions)] {
		a, cost := m.attr(o.permissions), o.cost
		// A trigger's program is left with no write bit, for all its users to run.
		if !n.Intended.Program || cost > 0 {
			a, cost = m.minimize(o.permissions)
		}
		if cost < least {
			best, least = a, cost
		}
		if least == 0 {
			return best
		}
	}
	if modesAlone {
		d.explainMissingACL(s, n, least)
	}
	d.explainWhatStays(s, n, least)
	return best
}

// options returns the layouts that keep what is protected, cheapest first.
func (d *draft) options(n *engine.Node, need *needs, m minimizer) (options []option) {
	for _, layout := range layouts(n) {
		var o option
		o.permissions, o.patched = d.gate.keep(layout, need, n.Attr, handsOn(n))
		o.cost = m.cost(m.attr(o.permissions))
		if o.cost == 0 && !o.patched {
			return []option{o}
		}
		if o.cost != unacceptable {
			options = append(options, o)
		}
	}
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(a.cost, b.cost) })
	return options
}

// handsOn reports whether what is granted on a directory should reach new entries.
func handsOn(n *engine.Node) bool {
	return n.IsDir() && n.Parent != nil && n.Intended.Use == binding.Data
}

// keepsWorking refuses attributes that no rule faults today, but that would fail
// later or deny what the policy gives to everyone.
func keepsWorking(n *engine.Node, a posixmodel.Attr) bool {
	switch {
	case n.IsDir() && a.Mode.Owner() != everything:
		return a.Mode.Owner() == n.Attr.Mode.Owner() && a.Mode.Group() == n.Attr.Mode.Group()
	case n.Class == engine.Versioned && a.Mode.Owner()&posixmodel.Read == 0:
		return false // its next committer becomes its owner
	}
	anyone := n.Relation.People.Stranger
	var due posixmodel.Perm
	if n.IsDir() && n.Intended.MayPass.Meets(anyone) {
		due = posixmodel.Search
	}
	if n.Intended.MayRead.Meets(anyone) && n.Intended.Use == binding.Data {
		due |= posixmodel.Read
	}
	opens := a.Mode.Group()&^n.Attr.Mode.Group() != 0
	return !opens || a.Mode.Other()&due == due
}

// explainWhatStays adds a refusal if the entry's cost could be lower but for
// what is protected.
func (d *draft) explainWhatStays(s *engine.Situation, n *engine.Node, least int64) {
	if !slices.ContainsFunc(n.Faults, func(f fault.Entry) bool { return f.Waiver == nil && n.IsToBlame(&f) }) {
		return // the place to blame has the explanation
	}
	m := minimizer{old: n.Attr}
	for _, layout := range layouts(n) {
		a := m.attr(layout)
		if d.goal.weigh(d, s, n.With(a)) >= least {
			continue
		}
		if reason := d.gate.untouchable(Target{Situation: s}); !reason.IsZero() {
			d.refusals = append(d.refusals, Refusal{Target: Target{Situation: s}, Reason: reason})
			return
		}
		after := s.Node.With(a)
		for _, lost := range []ability{create, readLock, write, run, read, pass} {
			if users := d.gate.protected[s].keep[lost].Minus(able(after, lost)); !users.Empty() {
				refusal := d.gate.lossRefusal(s, lost, users)
				refusal.Situation = s
				d.refusals = append(d.refusals, refusal)
				return
			}
		}
	}
}

func memoized(cost costFunc) costFunc {
	known := map[posixmodel.Attr]int64{}
	return func(a posixmodel.Attr) int64 {
		c, ok := known[a]
		if !ok {
			c = cost(a)
			known[a] = c
		}
		return c
	}
}
