package audit

import (
	"cmp"
	"slices"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/report"
)

// Flow returns how the accounts among carriers join two classes.
func (a *Audit) Flow(from, to string, read, written blp.Class, carriers access.Set) report.Flow {
	f := report.Flow{
		From: from,
		To:   to,
		Via:  a.Relation.Describe(carriers, binding.Writing),
		Down: !blp.MayFlow(read, written),
	}
	if f.Down {
		f.Untrusted = a.Relation.Describe(carriers.Minus(a.Relation.Trusted), binding.Writing)
	}
	return f
}

// summariseClasses adds the classes in use to the report, highest first, and the
// flows between them.
func (a *Audit) summariseClasses() {
	if len(a.Relation.Policy.Labels) == 0 {
		return
	}
	type group struct {
		report.Class
		class            blp.Class
		readers, writers access.Set
	}
	var groups []*group
	for _, m := range a.Relation.Modules {
		name := a.Relation.Policy.ClassName(m.Label)
		i := slices.IndexFunc(groups, func(g *group) bool { return g.Name == name })
		if i < 0 {
			i, groups = len(groups), append(groups, &group{Class: report.Class{Name: name}, class: m.Label})
		}
		g := groups[i]
		g.Modules = append(g.Modules, m.Path)
		g.readers = g.readers.Or(a.Access(m).Read)
		g.writers = g.writers.Or(a.Access(m).Write)
	}
	slices.SortStableFunc(groups, func(g, h *group) int {
		return cmp.Or(h.class.Level-g.class.Level, len(h.class.Categories)-len(g.class.Categories))
	})
	for _, from := range groups {
		a.Report.Classes = append(a.Report.Classes, from.Class)
		for _, to := range groups {
			if from != to && from.readers.Meets(to.writers) {
				flow := a.Flow(from.Name, to.Name, from.class, to.class, from.readers.And(to.writers))
				a.Report.Flows = append(a.Report.Flows, flow)
			}
		}
	}
}
