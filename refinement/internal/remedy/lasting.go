package remedy

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

// The values of CVSUMASK that servers run with.
const (
	DefaultUmask posixmodel.Mode = 0o002
	StrictUmask  posixmodel.Mode = 0o007
)

// futureFaults counts the accounts that would be at fault on a file and a directory
// which a committer adds to the directory n, and on a file in that.
func futureFaults(n *engine.Node, umask posixmodel.Mode) (accounts int) {
	writers := n.Intended.MustWrite.Minus(n.Relation.People.Stranger)
	if !n.Descends() || n.Parent == nil || n.Intended.Use != binding.Data || n.Class == engine.WatchDir ||
		writers.Empty() {
		return 0
	}
	committer := n.Relation.People.Accounts[writers.First()].Cred
	add := func(dir *engine.Node, kind posixmodel.Kind) *engine.Node {
		facts := engine.Facts{Attr: posixmodel.Created(committer, dir.Attr, kind, 0o777, umask)}
		if kind == posixmodel.File { // CVS sets its mode, whatever the default ACL says
			facts = engine.Facts{Attr: facts.Attr.WithMode(0o444 &^ umask), Class: engine.Versioned}
		}
		added := dir.Child(dir.Intended.Child(""), facts, nil, nil)
		for i := range added.Faults {
			if f := &added.Faults[i]; f.Reported() && added.IsToBlame(f) && bearsOn(added, f) {
				accounts += f.Users.Len()
			}
		}
		return added
	}
	add(n, posixmodel.File)
	add(add(n, posixmodel.Dir), posixmodel.File)
	return accounts
}

// fragility is futureFaults under each umask that a layout can serve. What is for
// everyone depends on the bits for "other", and so on the default.
func fragility(n *engine.Node) int {
	if n.Intended.MayRead.Meets(n.Relation.People.Stranger) {
		return futureFaults(n, DefaultUmask)
	}
	return futureFaults(n, DefaultUmask) + futureFaults(n, StrictUmask)
}

// FailingUnder returns the modules in which, after the plan, ordinary commits under
// this umask would bring findings to a directory that has none.
func (p *Plan) FailingUnder(umask posixmodel.Mode) (modules []string) {
	p.model.Summary.Top.Each(func(s *engine.Situation) bool {
		n := p.model.Node(s)
		module := n.Intended.Module.Path
		atFault := slices.ContainsFunc(n.Faults, func(f fault.Entry) bool { return f.Reported() && n.IsToBlame(&f) })
		if !atFault && !slices.Contains(modules, module) && futureFaults(n, umask) > 0 {
			modules = append(modules, module)
		}
		return n.Descends()
	})
	slices.Sort(modules)
	return modules
}
