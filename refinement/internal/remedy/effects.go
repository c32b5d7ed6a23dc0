package remedy

import (
	"maps"
	"slices"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// Access is a kind of access that a plan can give or take.
type Access string

// The kinds of access. Checkout and Commit are given to accounts that had the
// permissions for a module's own files, but for whom CVS failed elsewhere.
const (
	Read     Access = "read"
	Write    Access = "write"
	Checkout Access = "checkout"
	Commit   Access = "commit"
)

// Effect is access to all or part of a module that some accounts gain or lose.
type Effect struct {
	Module string
	Access Access
	Gained bool
	Users  access.Set
}

// moduleEffects sums up the changes of access in one module.
type moduleEffects struct {
	gained, lost map[Access]access.Set
	// failing holds those for whom CVS still fails afterwards.
	failing map[Access]access.Set
}

// Effects returns who gains and who loses what, the losses first, by module.
func (p *Plan) Effects() (effects []Effect) {
	modules := map[string]*moduleEffects{}
	p.model.Summary.Top.Each(func(s *engine.Situation) bool {
		if s.Node.Access == nil {
			return false
		}
		name := s.Node.Intended.Module.Path
		if name == "." && s.Parent != nil && !s.Node.Intended.Module.Declared {
			name = s.At(1).Root // what no module covers goes by its own name
		}
		if s.Node.Intended.Use == binding.Log && s.Node.Intended.Path != "" {
			name = s.Node.Intended.Path // to write a log is not to write CVSROOT
		}
		if modules[name] == nil {
			modules[name] = &moduleEffects{map[Access]access.Set{}, map[Access]access.Set{}, map[Access]access.Set{}}
		}
		modules[name].add(s.Node, p.model.Node(s))
		return true
	})
	var gains []Effect
	for _, name := range slices.Sorted(maps.Keys(modules)) {
		m := modules[name]
		m.gained[Checkout] = m.gained[Checkout].Minus(m.failing[Checkout]).Minus(m.gained[Read])
		m.gained[Commit] = m.gained[Commit].Minus(m.failing[Commit]).Minus(m.gained[Write])
		for _, a := range []Access{Read, Write, Checkout, Commit} {
			effects = append(effects, Effect{name, a, false, m.lost[a]})
			gains = append(gains, Effect{name, a, true, m.gained[a]})
		}
	}
	return slices.DeleteFunc(append(effects, gains...), func(e Effect) bool { return e.Users.Empty() })
}

func (m *moduleEffects) add(before, after *engine.Node) {
	m.compare(Read, before.Access.Read, after.Access.Read)
	m.compare(Write, before.Access.Write, after.Access.Write)
	for a, rule := range map[Access]report.RuleID{Checkout: rules.DoRead, Commit: rules.DoWrite} {
		m.gained[a] = m.gained[a].Or(atFault(before, rule))
		m.failing[a] = m.failing[a].Or(atFault(after, rule))
	}
}

func (m *moduleEffects) compare(a Access, before, after access.Set) {
	m.gained[a] = m.gained[a].Or(after.Minus(before))
	m.lost[a] = m.lost[a].Or(before.Minus(after))
}

func atFault(n *engine.Node, rule report.RuleID) (users access.Set) {
	for i := range n.Faults {
		if f := &n.Faults[i]; f.Rule == rule && !f.Hidden {
			users = users.Or(f.Users)
		}
	}
	return users
}
