package rules

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: Waiver, Severity: report.Warning,
		Summary: "a waiver has expired or matches nothing",
		Why:     "An expired waiver no longer hides its findings. One that matches nothing would hide the fault if it came back.",
		Mend:    "Renew the waiver, or take it out of the policy.",
	},
	Site: deadWaivers,
})

// CheckWaivers refuses a waiver for a rule that does not exist or must not be
// waived.
func CheckWaivers(p *policy.Policy) error {
	for _, w := range p.Waivers {
		if _, ok := Find(w.Rule); !ok {
			return &policy.Error{File: p.File, Line: w.Line, Cause: fmt.Sprintf("unknown rule %q", w.Rule), Advice: "cvsaudit rules lists them"}
		}
		if w.Rule == Incomplete || w.Rule == Waiver {
			return &policy.Error{File: p.File, Line: w.Line, Cause: fmt.Sprintf("%s cannot be waived", w.Rule), Advice: "mend its cause instead"}
		}
	}
	return nil
}

// deadWaivers sorts last among the rules, so every other has been heard.
func deadWaivers(s *Site) {
	for i := range s.Policy.Waivers {
		w := &s.Policy.Waivers[i]
		f := report.Finding{Path: w.Path, Remedy: fmt.Sprintf("renew or remove the waiver at %s line %d", inert.Text(s.Policy.File), w.Line)}
		f.Because = "its reason was: " + inert.Text(w.Reason)
		switch {
		case w.Expired(s.Repo.Time):
			f.Message = fmt.Sprintf("The waiver of %s expired on %s, and no longer applies.", w.Rule, w.Expires.Format(time.DateOnly))
		case !s.WaiversUsed[w]:
			f.Message = fmt.Sprintf("The waiver of %s matches no finding.", w.Rule)
		default:
			continue
		}
		s.report(f)
	}
}

// waive marks the faults, or the parts of them, that a waiver covers.
func (n *Node) waive() {
	for _, w := range n.Waivers {
		for i := range n.Faults {
			f := n.Faults[i]
			covered := slices.Contains(n.Area.Waivers, w) || f.Path != "" && relation.Within(f.Path, w.Path)
			if f.Waiver != nil || f.Rule != w.Rule || !covered {
				continue
			}
			named := n.People.Named(w.Users...).And(f.Users)
			if w.Users == nil || !named.Empty() && f.Users.Within(named) {
				n.Faults[i].Waiver = w
			} else if !named.Empty() {
				n.Faults[i].Users = f.Users.Minus(named)
				f.Users, f.Waiver = named, w
				n.Faults = append(n.Faults, f)
			}
		}
	}
}

// waiverOf returns the waiver that covers all of a finding, or nil.
func (s *Site) waiverOf(f report.Finding) *policy.Waiver {
	for _, w := range s.Waivers {
		all := func(names []string) bool {
			return names != nil && !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(w.Users, name) })
		}
		if w.Rule == f.Rule && relation.Within(f.Path, w.Path) && (w.Users == nil || !f.Anyone && cmp.Or(all(f.Users), all(f.Logins))) {
			return w
		}
	}
	return nil
}

// Reason is what a waived finding shows of its waiver.
func Reason(w *policy.Waiver) string {
	if w.Expires.IsZero() {
		return inert.Text(w.Reason)
	}
	return inert.Text(w.Reason) + " (until " + w.Expires.Format(time.DateOnly) + ")"
}
