package audit

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

// Tally is the real access to a zone.
type Tally struct {
	Read, Write Side
	Commit      access.Set // can really commit in one of its directories
}

// Side is one kind of access: who has it to some path, who should not, and who
// should but for whom CVS fails.
type Side struct{ Can, Excess, Missing access.Set }

// Tally returns the real access to a zone.
func (a *Audit) Tally(z *relation.Zone) *Tally { return a.tallies[z] }

func (t *Tally) add(n *rules.Node) {
	if n.Place == nil {
		return
	}
	t.Read.Can = t.Read.Can.Or(n.Place.Read)
	// All roles write history and val-tags, which is not writing CVSROOT.
	if n.Area.Use != relation.Log || n.Area.Path == n.Area.Zone.Path {
		t.Write.Can = t.Write.Can.Or(n.Place.Write)
	}
	if n.IsDir() && n.Class != rules.Attic && n.Class != rules.Meta {
		t.Commit = t.Commit.Or(n.Place.Can(posixmodel.Write | posixmodel.Search).And(n.Lockers(true)))
	}
	sets := map[report.RuleID]*access.Set{
		rules.Read: &t.Read.Excess, rules.Write: &t.Write.Excess, rules.DoRead: &t.Read.Missing, rules.DoWrite: &t.Write.Missing,
	}
	for _, f := range n.Faults {
		if s := sets[f.Rule]; s != nil && !f.Silent {
			*s = s.Or(f.Users)
		}
	}
	t.Write.Can = t.Write.Can.Or(t.Write.Excess)
}

func (a *Audit) observed() rules.Observed {
	o := rules.Observed{WaiversUsed: a.waiversUsed, Readers: map[*relation.Zone]access.Set{}, Writers: map[*relation.Zone]access.Set{}}
	for z, t := range a.tallies {
		o.Readers[z], o.Writers[z] = t.Read.Can, t.Write.Can
		if z.Path == cvsroot.Dir {
			o.CanAdminister = t.Commit
		} else {
			o.CanCommit = o.CanCommit.Or(t.Commit)
		}
	}
	return o
}

// summarise adds the roles and the access to each zone to the report.
func (a *Audit) summarise() {
	for _, role := range a.Roles {
		a.Report.Roles = append(a.Report.Roles, report.Role{Name: role, Above: a.Policy.Order.Covers(role), Holders: a.Describe(a.Holders(role), relation.AllLogins)})
	}
	// An account counts under its highest roles only.
	holders := map[rbac.Role]access.Set{rbac.Everyone: a.People.All.Minus(a.AnyRole)}
	for _, role := range a.Roles {
		holders[role] = a.Holders(role)
		for _, higher := range a.Roles {
			if higher != role && a.Policy.Order.Leq(role, higher) {
				holders[role] = holders[role].Minus(a.Holders(higher))
			}
		}
	}
	for _, z := range a.R.Zones {
		t, area := a.tallies[z], a.AreaOf(z.Path)
		a.Report.Modules = append(a.Report.Modules, report.Module{
			Path:  z.Path,
			Read:  a.access(t.Read, z.Read, area.MayRead, holders, relation.AllLogins),
			Write: a.access(t.Write, z.Write, area.MayWrite, holders, relation.Writing),
		})
	}
}

func (a *Audit) access(s Side, required rbac.Role, allowed access.Set, holders map[rbac.Role]access.Set, which relation.Logins) report.Access {
	out := report.Access{
		Required: required, ByRole: map[rbac.Role]report.Standing{},
		Can: a.Describe(s.Can, which), Excess: a.Describe(s.Excess, which), Missing: a.Describe(s.Missing, which),
	}
	for role, users := range holders {
		switch {
		case users.Meets(s.Excess):
			out.ByRole[role] = report.Excess
		case users.Meets(s.Missing):
			out.ByRole[role] = report.Missing
		case !users.Empty() && users.Within(s.Can.And(allowed)):
			out.ByRole[role] = report.Granted
		default:
			out.ByRole[role] = report.Denied
		}
	}
	return out
}
