package engine

import (
	"cmp"
	"maps"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/cvsroot"
)

// Site is a server as the rules that run once see it: its evidence, and what the
// walk learnt.
type Site struct {
	Relation *binding.Relation
	// Modules holds the real access to each module.
	Modules map[*binding.Module]*ModuleAccess
	// Classes are those that the walk met.
	Classes map[Class]bool
	// Groups are those that give their members something which other accounts lack.
	Groups map[posixmodel.GID]bool

	waiversUsed map[*policy.Waiver]bool
}

// ModuleAccess is who has real access to something in a module.
type ModuleAccess struct {
	Read, Write access.Set
	Commit      access.Set // can really commit in one of its directories
}

// SiteVerdict is what one rule finds in a Site. The engine fills in the rule's
// id, and its severity where the fault has none.
type SiteVerdict struct {
	Faults []fault.Site
	// Notes say what was not evaluated.
	Notes []fault.Phrase
}

// Add adds faults.
func (v *SiteVerdict) Add(faults ...fault.Site) { v.Faults = append(v.Faults, faults...) }

func newSite(r *binding.Relation) *Site {
	s := &Site{
		Relation: r, Modules: map[*binding.Module]*ModuleAccess{},
		Classes: map[Class]bool{}, Groups: map[posixmodel.GID]bool{}, waiversUsed: map[*policy.Waiver]bool{},
	}
	for _, m := range r.Modules {
		s.Modules[m] = new(ModuleAccess)
	}
	return s
}

func (s *Site) add(n *Node) {
	s.Classes[n.Class] = true
	for i := range n.Faults {
		if f := &n.Faults[i]; f.Waiver != nil && !f.Hidden {
			s.waiversUsed[f.Waiver] = true
		}
	}
	if n.Access == nil {
		return
	}
	AddGroups(s.Groups, n.Attr)
	m := s.Modules[n.Intended.Module]
	m.Read = m.Read.Or(n.Access.Read)
	m.Write = m.Write.Or(n.ModuleWriters())
	if n.IsDir() && n.Class != Attic && n.Class != WatchDir {
		m.Commit = m.Commit.Or(n.Access.Can(writeSearch).And(n.Lockers(true)))
	}
}

// AddGroups adds the groups to which attributes give more than to other accounts.
func AddGroups(groups map[posixmodel.GID]bool, a posixmodel.Attr) {
	if a.Mode.Group()&^a.Mode.Other() == 0 { // with an ACL, these bits are its mask
		return
	}
	if a.GID != 0 {
		groups[a.GID] = true
	}
	for _, e := range a.ACL.Entries() {
		if e.Class == posixmodel.NamedGroup {
			groups[posixmodel.GID(e.ID)] = true
		}
	}
}

// ModuleWriters returns those whose access to the entry counts as writing its
// module. All roles write the logs, which is not writing CVSROOT.
func (n *Node) ModuleWriters() access.Set {
	if n.Intended.Use == binding.Log && n.Intended.Path != n.Intended.Module.Path {
		return n.Access.Write.Minus(n.Intended.MayWrite)
	}
	return n.Access.Write
}

// Committers returns who can really commit in some module, and who in CVSROOT.
func (s *Site) Committers() (inModules, inAdmin access.Set) {
	for m, real := range s.Modules {
		if m.Path == cvsroot.Dir {
			inAdmin = real.Commit
		} else {
			inModules = inModules.Or(real.Commit)
		}
	}
	return inModules, inAdmin
}

// Site runs the rules for the server as a whole, and applies the waivers.
func (j *Judge) Site(s *Site) SiteVerdict {
	rules := slices.SortedFunc(slices.Values(j.Rules), func(a, b Rule) int { return cmp.Compare(a.ID, b.ID) })
	used := maps.Clone(s.waiversUsed)
	var all SiteVerdict
	take := func(rule *Rule, v SiteVerdict) {
		for _, f := range v.Faults {
			f.Rule, f.Severity = rule.ID, cmp.Or(f.Severity, rule.Severity)
			f.Waiver = waiverOf(j.Relation, &f)
			used[f.Waiver] = true
			all.Add(f)
		}
		all.Notes = append(all.Notes, v.Notes...)
	}
	for _, rule := range rules {
		if rule.Site != nil && j.applies(&rule) {
			take(&rule, rule.Site(s))
		}
	}
	for _, rule := range rules {
		if rule.Last != nil && j.applies(&rule) {
			take(&rule, rule.Last(s, used))
		}
	}
	return all
}
