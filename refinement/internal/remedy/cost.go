package remedy

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

// Any excess of access outweighs every other fault, any fault one that later
// commits would bring, and that a leftover grant.
const (
	criticalWeight = 1 << 44
	warningWeight  = 1 << 24
	futureWeight   = 1 << 6
	leftoverWeight = 1
)

// bearsOn reports whether the attributes of n itself have a bearing on f. Reading
// counts even where the top is blamed for it.
func bearsOn(n *engine.Node, f *fault.Entry) bool {
	byAttributes := f.Mend.Way == fault.ByAttributes || f.Mend.Way == fault.ByAttributesOnRequest
	return byAttributes && (n.IsToBlame(f) || f.Excess == posixmodel.Read)
}

// weight is the cost of a fault for this many accounts.
func (d *draft) weight(f *fault.Entry, accounts int) int64 {
	if d.judge.Rule(f.Rule).Severity == report.Critical {
		return criticalWeight * int64(accounts)
	}
	return warningWeight * int64(accounts)
}

// newcomers counts the accounts that have f and did not have its rule broken at
// s before. A fault that concerns no account counts as one.
func (d *draft) newcomers(s *engine.Situation, f *fault.Entry) int {
	users := f.Users
	for _, old := range d.before(s).Faults {
		if old.Rule != f.Rule || old.Waiver != nil && f.Waiver == nil {
			continue
		}
		if f.Users.Empty() && old.Kind == f.Kind && old.Match == f.Match {
			return 0
		}
		users = users.Minus(old.Users)
	}
	if f.Users.Empty() {
		return 1
	}
	return users.Len()
}

// everyFault is the goal of fix.
type everyFault struct{}

func (everyFault) concerns(s *engine.Situation) bool { return s.Link == nil || s.Link == s }

func (everyFault) weigh(d *draft, s *engine.Situation, n *engine.Node) (cost int64) {
	if s.Link != nil && s.Link != s {
		return 0 // the link itself is reported as left alone
	}
	for i := range n.Faults {
		switch f := &n.Faults[i]; {
		case !bearsOn(n, f):
		case f.Mend.Way == fault.ByAttributesOnRequest || f.Waiver != nil: // these may stay, but not grow
			cost += d.weight(f, d.newcomers(s, f))
		default:
			cost += d.weight(f, max(1, f.Users.Len()))
		}
	}
	if n.Relation.Policy.Version >= 2 {
		cost += futureWeight * int64(fragility(n))
	}
	if n.Relation.Policy.Version >= 2 && n.Attr != s.Node.Attr && isOpenForNobody(n) {
		cost += leftoverWeight // a directory that changes anyway is closed too
	}
	return cost + leftoverWeight*int64(leftoverGrants(d.before(s), n.Attr))
}

// isOpenForNobody reports whether a module's directory has bits for "other" that the
// policy has no use for.
func isOpenForNobody(n *engine.Node) bool {
	inModule := n.IsDir() && n.Intended.Use == binding.Data
	return inModule && n.Attr.Mode.Other() != 0 && !n.Intended.MayPass.Meets(n.Relation.People.Stranger)
}

// leftoverGrants counts the ACL entries of a, and its "other" write bit, that gave
// access before which the policy does not allow. Closing the directory above hides
// such a grant, but nobody wants it left there.
func leftoverGrants(before *engine.Node, a posixmodel.Attr) (count int) {
	if before.Attr.ACL.IsZero() && before.Attr.Mode.Other()&posixmodel.Write == 0 {
		return 0
	}
	people, named := before.Relation.People, namedIn(a.ACL)
	writers := before.Access.Modify.Minus(before.Intended.MayWrite).Minus(waived(before, posixmodel.Write))
	readers := before.Access.Read.Minus(before.Intended.MayRead).Minus(waived(before, posixmodel.Read))
	if !writers.Empty() && before.Attr.Mode.Other()&a.Mode.Other()&posixmodel.Write != 0 {
		count++
	}
	for want, users := range map[posixmodel.Perm]access.Set{posixmodel.Write: writers, posixmodel.Read: readers} {
		for _, m := range people.Matches(before.Attr, want, users) {
			if named[m.Match]&want != 0 {
				count++
			}
		}
	}
	return count
}

// someFindings is the goal of one printed command: to clear its findings, and
// bring in no other.
type someFindings struct {
	findings []Finding
	// scope holds the situations to mend, and onTheWay those and all above them.
	scope, onTheWay map[*engine.Situation]bool
}

func (g *Gate) goalOf(findings []Finding) *someFindings {
	to := &someFindings{findings, map[*engine.Situation]bool{}, map[*engine.Situation]bool{}}
	for _, finding := range findings {
		if finding.Cause.Path != "" {
			to.add(g.summary.Find(finding.Cause.Path))
			continue
		}
		for _, s := range g.faulty[finding.Cause] {
			for i := range s.Node.Faults {
				if f := &s.Node.Faults[i]; f.Reported() && f.Cause == finding.Cause && finding.includes(f) {
					to.addFault(s, f)
				}
			}
		}
	}
	return to
}

// addFault adds the place to blame, and the entry itself if it is in the module
// of the finding, where the next obstacle would be reported at the same path.
func (to *someFindings) addFault(s *engine.Situation, f *fault.Entry) {
	to.add(s.At(f.Origin))
	if s.Node.Intended.Module.Path == f.Module {
		to.add(s)
	}
}

func (to *someFindings) add(s *engine.Situation) {
	to.scope[s] = true
	for ; s != nil && !to.onTheWay[s]; s = s.Parent {
		to.onTheWay[s] = true
	}
}

func (to *someFindings) concerns(s *engine.Situation) bool { return to.onTheWay[s] }

func (to *someFindings) weigh(d *draft, s *engine.Situation, n *engine.Node) (cost int64) {
	for i := range n.Faults {
		f := &n.Faults[i]
		if !bearsOn(n, f) {
			continue
		}
		cost += d.weight(f, d.newcomers(s, f))
		for _, finding := range to.findings {
			if to.scope[s] && f.Waiver == nil && finding.includes(f) {
				cost += d.weight(f, max(1, f.Users.And(finding.Users).Len()))
			}
		}
	}
	return cost
}
