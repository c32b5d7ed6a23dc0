package rules

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

// opening is the kind of fault that stops plain reading, as by tar or ls.
const opening fault.Kind = "open"

var cannotOpen = fault.Say("%s must be able to read %s, but cannot.", fault.Who, fault.These)

// tryOpening adds the faults of those who must be able to open or list the entry
// without CVS, unless v already blames the entry for their checkout.
func tryOpening(n *engine.Node, inherited []fault.Entry, v *engine.Verdict) {
	reaching := n.Intended.MustReach
	if reaching.Empty() || !n.IsDir() && n.Attr.Kind != posixmodel.File {
		return
	}
	for i := range v.Faults {
		if f := &v.Faults[i]; !f.Hidden &&
			(f.Kind == impassable.kind || f.Kind == unlistable.kind || f.Kind == unreadableFile.kind) {
			reaching = reaching.Minus(f.Users)
		}
	}
	a := &attempt{n: n, left: n.Intended.MustOpen.And(reaching), verdict: *v}
	if !n.AllObstacles() {
		onTheWay := a.blockedRoute(reaching.Minus(n.Intended.MustPass), cannotOpen)
		for i := range onTheWay {
			onTheWay[i].Kind, onTheWay[i].Text.CVSError = opening, fault.Phrase{}
			a.verdict.PassDown(onTheWay[i], engine.Everything)
		}
		for _, f := range slices.Concat(inherited, onTheWay) {
			if f.Kind == opening {
				a.left = a.verdict.AddFor(f, a.left)
			}
		}
	}
	if n.IsDir() {
		a.noteForRepair(opening, reaching, posixmodel.Search)
		a.failToOpen(posixmodel.Search, reaching)
	}
	a.failToOpen(posixmodel.Read, a.left)
	*v = a.verdict
}

func (a *attempt) failToOpen(want posixmodel.Perm, users access.Set) {
	f := a.n.Fault(opening, a.lacking(users, want))
	if !f.Users.Empty() {
		f.Text = &fault.Text{Message: cannotOpen, Because: denial(want)}
		a.fail(f, engine.Everything)
	}
}
