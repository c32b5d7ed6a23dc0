package rules

import (
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

// Site is a repository as the rules that run once see it.
type Site struct {
	*relation.R
	Observed
	Findings []report.Finding
	Waived   []report.Finding
	Notes    []string
	// Reached splits the findings that list several modules, by module.
	Reached map[Reach]access.Set

	rule   Rule
	logins map[string]bool
}

// Reach is one of the modules that a rule's finding at a path lists.
type Reach struct {
	Rule         report.RuleID
	Path, Module string
}

// Observed is what the walk learnt.
type Observed struct {
	// CanCommit can really commit in some module, and CanAdminister in CVSROOT.
	CanCommit, CanAdminister access.Set
	// Readers and Writers have real access to something in each zone.
	Readers, Writers map[*relation.Zone]access.Set
	WaiversUsed      map[*policy.Waiver]bool
}

// JudgeSite runs the rules for the repository as a whole.
func JudgeSite(r *relation.R, o Observed) *Site {
	s := &Site{R: r, Observed: o, Reached: map[Reach]access.Set{}}
	for _, s.rule = range all {
		if s.rule.Site != nil && (!s.rule.RoleAccountsOnly || r.RoleAccounts()) {
			s.rule.Site(s)
		}
	}
	return s
}

// report adds a finding of the running rule, by default with its severity.
func (s *Site) report(f report.Finding) {
	f.Rule, f.Count = s.rule.ID, max(f.Count, 1)
	if f.Severity == "" {
		f.Severity = s.rule.Severity
	}
	if w := s.waiverOf(f); w != nil {
		f.Reason, s.WaiversUsed[w] = Reason(w), true
		s.Waived = append(s.Waived, f)
		return
	}
	s.Findings = append(s.Findings, f)
}

// The paths at which findings about accounts stand.
const (
	passwdPath = "/etc/passwd"
	groupPath  = "/etc/group"
)

func who(f report.Finding) string { return relation.Who(f.People) }
