package rules

import (
	"fmt"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "star_property", Severity: report.Warning,
		Summary: "with labels: an account that is not trusted can read one module and write another whose label does not dominate the first",
		Why:     "Such an account, or any program that it runs, can copy labelled code to where lower clearances read it. The finding stands at the module that is read.",
		Mend:    "Take the write access away, or mark the role as trusted. cvsaudit flows shows where the contents can go.",
	},
	Site: starProperty,
})

// starProperty is Bell and LaPadula's *-property, for every pair of accesses that
// is possible.
func starProperty(s *Site) {
	for _, from := range s.Zones {
		if from.Uncleared.Empty() { // the lowest class flows anywhere
			continue
		}
		readers := s.Readers[from].Minus(s.Trusted)
		var users access.Set
		var targets []string
		var example *relation.Zone
		for _, to := range s.Zones {
			if !readers.Meets(s.Writers[to]) || blp.MayFlow(from.Label, to.Label) {
				continue
			}
			users, targets = users.Or(readers.And(s.Writers[to])), append(targets, to.Path)
			s.Reached[Reach{s.rule.ID, from.Path, to.Path}] = readers.And(s.Writers[to])
			if example == nil || to.Declared && !example.Declared {
				example = to
			}
		}
		if example == nil {
			continue
		}
		f := report.Finding{Path: from.Path, People: s.Describe(users, relation.Writing)}
		f.Message = fmt.Sprintf("%s can copy %s, labelled %s, to lower modules: %s.", who(f), show(from.Path), s.Policy.ClassName(from.Label), relation.Some(targets))
		f.Because = fmt.Sprintf("%s can read %s and write %s, which is %s, and holds no trusted role",
			relation.Who(s.Describe(access.Of(readers.And(s.Writers[example]).First()), relation.Writing)), show(from.Path), show(example.Path), s.Policy.ClassName(example.Label))
		f.Remedy = "take that write access away, or set trusted = true for the role in " + inert.Text(s.Policy.File)
		if users.Within(from.Uncleared) {
			f.Remedy = "close " + show(from.Path) + " to them, as security_condition says"
		}
		s.report(f)
	}
}
