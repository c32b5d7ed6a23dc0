package rules

import (
	"maps"
	"slices"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var starProperty = engine.Rule{
	Rule: report.Rule{
		ID:       "star_property",
		Severity: report.Warning,
		Summary:  "with labels: an account that is not trusted can read one module and write another whose label does not dominate the first",
		Why:      "Such an account, or any program that it runs, can copy labelled code to where lower clearances read it. The finding stands at the module that is read.",
		Mend:     "Take the write access away, or mark the role as trusted. cvsaudit flows shows where the contents can go.",
	},
	Site: judgeStarProperty,
}

// judgeStarProperty is Bell and LaPadula's *-property, for every pair of accesses
// that is possible.
func judgeStarProperty(s *engine.Site) (v engine.SiteVerdict) {
	for _, from := range s.Relation.Modules {
		if !from.Uncleared.Empty() { // the lowest class flows anywhere
			v.Add(flowsDownFrom(s, from)...)
		}
	}
	return v
}

func flowsDownFrom(s *engine.Site, from *binding.Module) []fault.Site {
	r := s.Relation
	readers := s.Modules[from].Read.Minus(r.Trusted)
	f := fault.Site{Path: from.Path, ByModule: map[string]access.Set{}}
	var users access.Set
	var example *binding.Module
	for _, to := range r.Modules {
		carriers := readers.And(s.Modules[to].Write)
		if carriers.Empty() || blp.MayFlow(from.Label, to.Label) {
			continue
		}
		f.ByModule[to.Path] = carriers
		users = users.Or(carriers)
		if example == nil || to.Declared && !example.Declared {
			example = to
		}
	}
	if example == nil {
		return nil
	}
	source := fault.Path(from.Path)
	carrier := r.Describe(access.Of(f.ByModule[example.Path].First()), binding.Writing)
	f.People = r.Describe(users, binding.Writing)
	f.Message = fault.Say("%s can copy %s, labelled %s, to lower modules: %s.",
		fault.Who, source, fault.Class(from.Label), fault.Names(slices.Sorted(maps.Keys(f.ByModule))))
	f.Because = fault.Say("%s can read %s and write %s, which is %s, and holds no trusted role",
		fault.Accounts(carrier), source, fault.Path(example.Path), fault.Class(example.Label))
	f.Mend = fault.Advise(
		"take that write access away, or set trusted = true for the role in %s", fault.Name(r.Policy.File),
	)
	if users.Within(from.Uncleared) {
		f.Mend = fault.Advise("close %s to them, as security_condition says", source)
	}
	return []fault.Site{f}
}
