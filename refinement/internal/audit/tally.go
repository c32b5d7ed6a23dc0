package audit

import (
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// tally is who has more or less access to a module than is intended.
type tally struct{ read, write departures }

// departures are those who have one kind of access and should not, and those who
// should but for whom CVS fails.
type departures struct{ excess, missing access.Set }

func (t *tally) add(n *engine.Node) {
	for i := range n.Faults {
		f := &n.Faults[i]
		if f.Hidden {
			continue
		}
		switch f.Rule {
		case rules.Read:
			t.read.excess = t.read.excess.Or(f.Users)
		case rules.Write:
			t.write.excess = t.write.excess.Or(f.Users)
		case rules.DoRead:
			t.read.missing = t.read.missing.Or(f.Users)
		case rules.DoWrite:
			t.write.missing = t.write.missing.Or(f.Users)
		}
	}
}

// Access returns the real access to a module.
func (a *Audit) Access(m *binding.Module) *engine.ModuleAccess { return a.Engine.Site.Modules[m] }

func (a *Audit) summariseRoles() {
	r := a.Relation
	for _, role := range r.Roles {
		a.Report.Roles = append(a.Report.Roles, report.Role{
			Name: role, Above: r.Policy.Order.Covers(role), Holders: r.Describe(r.Holders(role), binding.AllLogins),
		})
	}
}

// holdersByRole counts each account under its highest roles only.
func holdersByRole(r *binding.Relation) map[rbac.Role]access.Set {
	holders := map[rbac.Role]access.Set{rbac.Everyone: r.People.All.Minus(r.AnyRole)}
	for _, role := range r.Roles {
		holders[role] = r.Holders(role)
		for _, higher := range r.Roles {
			if higher != role && r.Policy.Order.Leq(role, higher) {
				holders[role] = holders[role].Minus(r.Holders(higher))
			}
		}
	}
	return holders
}

func (a *Audit) summariseModules() {
	r := a.Relation
	holders := holdersByRole(r)
	for _, m := range r.Modules {
		t, real, intended := a.tallies[m], a.Access(m), r.At(m.Path)
		out := report.Module{
			Path:  m.Path,
			Read:  t.read.describe(r, real.Read, binding.AllLogins),
			Write: t.write.describe(r, real.Write, binding.Writing),
		}
		out.Read.Required, out.Write.Required = m.Read, m.Write
		out.Read.ByRole = t.read.standings(holders, real.Read.And(intended.MayRead))
		out.Write.ByRole = t.write.standings(holders, real.Write.And(intended.MayWrite))
		a.Report.Modules = append(a.Report.Modules, out)
	}
}

func (d departures) describe(r *binding.Relation, can access.Set, which binding.Logins) report.Access {
	return report.Access{
		Can:     r.Describe(can, which),
		Excess:  r.Describe(d.excess, which),
		Missing: r.Describe(d.missing, which),
	}
}

// standings sums up each role's holders. granted have the access, and should.
func (d departures) standings(holders map[rbac.Role]access.Set, granted access.Set) map[rbac.Role]report.Standing {
	byRole := map[rbac.Role]report.Standing{}
	for role, users := range holders {
		switch {
		case users.Meets(d.excess):
			byRole[role] = report.Excess
		case users.Meets(d.missing):
			byRole[role] = report.Missing
		case !users.Empty() && users.Within(granted):
			byRole[role] = report.Granted
		default:
			byRole[role] = report.Denied
		}
	}
	return byRole
}
