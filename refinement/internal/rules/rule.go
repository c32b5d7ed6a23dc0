// Package rules holds the audit's rules, one to a file.
//
// A rule is a value. Its Entry function judges a [Node], which stands for every
// path with the same attributes in the same situation, so it must not depend on
// a path's name. Its Site function runs once for a repository.
package rules

import (
	"cmp"
	"slices"
	"strings"

	"cvsaudit/refinement/report"
)

// Rule is one check with its documentation.
type Rule struct {
	report.Rule
	Entry func(*Node)
	Site  func(*Site)
}

var all []Rule

// register adds a rule. The paper's own properties sort first.
func register(r Rule) report.RuleID { //nolint:unparam // a result lets each rule register itself in a declaration
	all = append(all, r)
	slices.SortFunc(all, func(a, b Rule) int { return Compare(a.ID, b.ID) })
	return r.ID
}

// Compare orders rule ids as reports list them.
func Compare(a, b report.RuleID) int {
	rank := func(id report.RuleID) int {
		return -slices.Index([]report.RuleID{DoWrite, DoRead, Read, Write}, id)
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), strings.Compare(string(a), string(b)))
}

// All returns every rule.
func All() []Rule { return all }

// Find returns the rule with this id.
func Find(id report.RuleID) (Rule, bool) {
	if i := slices.IndexFunc(all, func(r Rule) bool { return r.ID == id }); i >= 0 {
		return all[i], true
	}
	return Rule{}, false
}

// The ids of the rules that other code has to tell apart.
const (
	Write      report.RuleID = "rbac_write"
	Read       report.RuleID = "rbac_read"
	DoRead     report.RuleID = "rbac_do_read"
	DoWrite    report.RuleID = "rbac_do_write"
	Incomplete report.RuleID = "incomplete"
	PolicyPath report.RuleID = "policy_path"
	Waiver     report.RuleID = "waiver"
	staleLock  report.RuleID = "stale_lock"
)
