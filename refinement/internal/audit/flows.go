package audit

import (
	"cmp"
	"slices"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

// Flow returns how the accounts among carriers join two classes.
func (a *Audit) Flow(from, to string, read, written blp.Class, carriers access.Set) report.Flow {
	f := report.Flow{From: from, To: to, Via: a.Describe(carriers, relation.Writing), Down: !blp.MayFlow(read, written)}
	if f.Down {
		f.Untrusted = a.Describe(carriers.Minus(a.Trusted), relation.Writing)
	}
	return f
}

// summariseClasses adds the classes in use to the report, highest first, and the
// flows between them.
func (a *Audit) summariseClasses() {
	if len(a.Policy.Labels) == 0 {
		return
	}
	type group struct {
		report.Class
		class            blp.Class
		readers, writers access.Set
	}
	var groups []*group
	for _, z := range a.R.Zones {
		name := a.Policy.ClassName(z.Label)
		i := slices.IndexFunc(groups, func(g *group) bool { return g.Name == name })
		if i < 0 {
			i, groups = len(groups), append(groups, &group{Class: report.Class{Name: name}, class: z.Label})
		}
		g, t := groups[i], a.tallies[z]
		g.Modules, g.readers, g.writers = append(g.Modules, z.Path), g.readers.Or(t.Read.Can), g.writers.Or(t.Write.Can)
	}
	slices.SortStableFunc(groups, func(g, h *group) int {
		return cmp.Or(h.class.Level-g.class.Level, len(h.class.Categories)-len(g.class.Categories))
	})
	for _, from := range groups {
		a.Report.Classes = append(a.Report.Classes, from.Class)
		for _, to := range groups {
			if from != to && from.readers.Meets(to.writers) {
				a.Report.Flows = append(a.Report.Flows, a.Flow(from.Name, to.Name, from.class, to.class, from.readers.And(to.writers)))
			}
		}
	}
}
