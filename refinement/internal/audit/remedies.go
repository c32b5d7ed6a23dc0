package audit

import (
	"cmp"
	"fmt"
	"slices"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/refinement/report"
)

// mender gives findings their remedies, the most pressing first.
type mender struct {
	relation *binding.Relation
	gate     *remedy.Gate
	// byBlamed lists the findings that blame each path.
	byBlamed map[string][]*finding
	remedies map[*finding]remedy.Remedy
	// known holds the remedies worked out so far. With Each, many findings share one.
	known map[string]remedy.Remedy
}

// cause is what findings share if they are to be shown as one.
type cause struct {
	blamed string // "" for a command or common advice, which is one cause wherever it is
	remedy string
}

func (a *Audit) newMender() *mender {
	return &mender{
		relation: a.Relation, gate: a.Gate(),
		byBlamed: map[string][]*finding{}, remedies: map[*finding]remedy.Remedy{}, known: map[string]remedy.Remedy{},
	}
}

func (f *finding) setRemedy(r remedy.Remedy) {
	f.Remedy, f.IsCommand = r.Command, r.Command != ""
	if !f.IsCommand {
		f.Remedy = f.words.Advice(r.Advice)
	}
}

func (a *Audit) addRemedies(findings []*finding) {
	if len(findings) == 0 {
		return
	}
	m := a.newMender()
	for _, f := range findings {
		if f.blamed != "" && !f.waived {
			m.byBlamed[f.blamed] = append(m.byBlamed[f.blamed], f)
		}
	}
	for _, f := range findings {
		if _, mended := m.remedies[f]; !mended {
			m.mend(f)
		}
	}
	m.joinWrongGroups(findings)
	causes := map[cause]int{}
	for _, f := range findings {
		r := m.remedies[f]
		f.setRemedy(r)
		key := cause{remedy: f.Remedy}
		if !f.IsCommand && !r.Common {
			key.blamed = cmp.Or(f.blamed, f.Path)
		}
		if f.waived {
			continue // each stands alone, with its waiver's reason
		}
		if causes[key] == 0 {
			causes[key] = len(causes) + 1
		}
		f.Cause = causes[key]
	}
}

var stillWaived = remedy.Remedy{Advice: fault.Say("none while the waiver stands")}

// mend finds the remedy of f, and gives it to the other findings at the same
// place that it clears too.
func (m *mender) mend(f *finding) {
	if f.waived {
		m.remedies[f] = stillWaived
		return
	}
	var neighbours, siblings []*finding
	parts := slices.Clone(f.parts)
	for _, g := range m.byBlamed[f.blamed] {
		if g == f || m.remedies[g].Command != "" {
			continue
		}
		neighbours = append(neighbours, g)
		if _, mended := m.remedies[g]; !mended && sameBits(f.parts[0], g.parts[0]) {
			siblings, parts = append(siblings, g), append(parts, g.parts...)
		}
	}
	r := m.remedyOf(parts)
	if r.Command == "" && siblings != nil && f.Severity == report.Critical {
		if alone := m.remedyOf(f.parts); alone.Command != "" {
			r, siblings = alone, nil
		}
	}
	m.remedies[f] = r.WithoutModel()
	for _, g := range neighbours {
		if slices.Contains(siblings, g) || r.Command != "" && m.gate.Clears(r, g.parts[0]) {
			m.remedies[g] = m.remedies[f]
		}
	}
}

// joinWrongGroups gives one command to the findings whose own commands would each
// change the group of some of the same entries, as after a wrong chgrp -R.
func (m *mender) joinWrongGroups(findings []*finding) {
	var sets [][]*finding
	for _, f := range findings {
		regrouped := m.remedies[f].Regrouped
		if len(regrouped) == 0 {
			continue
		}
		overlaps := func(g *finding) bool {
			return slices.ContainsFunc(
				m.remedies[g].Regrouped, func(t remedy.Target) bool { return slices.Contains(regrouped, t) },
			)
		}
		var joined []*finding
		sets = slices.DeleteFunc(sets, func(set []*finding) bool {
			joins := slices.ContainsFunc(set, overlaps)
			if joins {
				joined = append(joined, set...)
			}
			return joins
		})
		sets = append(sets, append(joined, f))
	}
	for _, set := range sets {
		var parts []remedy.Finding
		differ := false
		for _, f := range set {
			parts = append(parts, f.parts...)
			differ = differ || m.remedies[f].Command != m.remedies[set[0]].Command
		}
		if !differ {
			continue
		}
		if r := m.gate.MendTogether(parts); r.Command != "" {
			for _, f := range set {
				m.remedies[f] = r.WithoutModel()
			}
		}
	}
}

// sameBits reports whether two findings at one place come from the same entry of
// its mode or ACL, as reading and writing by one group do.
func sameBits(f, g remedy.Finding) bool {
	sameWay := f.Mend.Way == g.Mend.Way && f.Mend.Way != fault.ByHand
	return sameWay && f.Site == nil && g.Site == nil && f.Cause.Kind == g.Cause.Kind && f.Cause.Match == g.Cause.Match
}

func (m *mender) remedyOf(parts []remedy.Finding) remedy.Remedy {
	if parts[0].Site != nil || parts[0].Mend.Way == fault.ByHand {
		return m.gate.Mend(m.relation, parts...)
	}
	key := ""
	for _, p := range parts {
		key += fmt.Sprintf("%#v %q\n", p.Cause, p.Users.Key())
	}
	r, ok := m.known[key]
	if !ok {
		r = m.gate.Mend(m.relation, parts...)
		m.known[key] = r.WithoutModel()
	}
	return r
}
