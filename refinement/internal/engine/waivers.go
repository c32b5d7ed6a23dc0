package engine

import (
	"fmt"
	"slices"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
)

// CheckWaivers refuses a waiver for a rule that does not exist or must not be
// waived.
func CheckWaivers(p *policy.Policy, rules []Rule) error {
	judge := Judge{Rules: rules}
	for _, w := range p.Waivers {
		refusal := &policy.Error{File: p.File, Line: w.Line}
		switch rule := judge.Rule(w.Rule); {
		case rule == nil:
			refusal.Cause, refusal.Advice = fmt.Sprintf("unknown rule %q", w.Rule), "cvsaudit rules lists them"
		case rule.Unwaivable:
			refusal.Cause, refusal.Advice = fmt.Sprintf("%s cannot be waived", w.Rule), "mend its cause instead"
		default:
			continue
		}
		return refusal
	}
	return nil
}

// applyWaivers marks the faults, or the parts of them, that a waiver covers.
func (n *Node) applyWaivers() {
	for _, w := range n.Relation.Waivers {
		for i := range n.Faults {
			f := n.Faults[i]
			if f.Waiver != nil || f.Rule != w.Rule || !n.coveredBy(w, &f) {
				continue
			}
			named := n.Relation.People.Named(w.Users...).And(f.Users)
			switch {
			case w.Users == nil || !named.Empty() && f.Users.Within(named):
				n.Faults[i].Waiver = w
			case !named.Empty():
				n.Faults[i].Users = f.Users.Minus(named)
				f.Users, f.Waiver = named, w
				n.Faults = append(n.Faults, f)
			}
		}
	}
}

func (n *Node) coveredBy(w *policy.Waiver, f *fault.Entry) bool {
	return slices.Contains(n.Intended.Waivers, w) || f.Path != "" && evidence.Within(f.Path, w.Path)
}

// waiverOf returns the waiver that covers all of a fault, or nil.
func waiverOf(r *binding.Relation, f *fault.Site) *policy.Waiver {
	for _, w := range r.Waivers {
		if w.Rule != f.Rule || !evidence.Within(f.Path, w.Path) {
			continue
		}
		if w.Users == nil || !f.People.Anyone && (namesAll(w, f.People.Users) || namesAll(w, f.People.Logins)) {
			return w
		}
	}
	return nil
}

func namesAll(w *policy.Waiver, names []string) bool {
	unnamed := func(name string) bool { return !slices.Contains(w.Users, name) }
	return names != nil && !slices.ContainsFunc(names, unnamed)
}
