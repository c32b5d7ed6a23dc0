package render

import (
	"errors"
	"slices"

	"cvsaudit/refinement/report"
)

// Spooled is findings that are kept on disk, with their counts. They come before those of a
// result's own report.
type Spooled struct {
	list           report.List
	rules          []ruleCount
	causes, waived int
	// first holds as many as the shortest format shows.
	first []report.Finding
}

// CanSpool reports whether a format takes Spooled findings. The others are documents that are built whole.
func CanSpool(format string) bool {
	return slices.Contains([]string{"text", "json", "nagios", "prometheus"}, format)
}

// Spool counts a list, which may be nil.
func Spool(list report.List) (s Spooled, err error) {
	if s.list = list; list == nil {
		return s, nil
	}
	err = list.Each(func(f report.Finding) error {
		s.rules, s.causes = countRule(s.rules, &f), max(s.causes, f.Cause)
		if len(s.first) < nagiosDetails {
			s.first = append(s.first, f)
		}
		return nil
	})
	err = errors.Join(err, list.EachWaived(func(report.Finding) error {
		s.waived++
		return nil
	}))
	return s, err
}

// ruleCount is how many findings have one rule and severity.
type ruleCount struct {
	rule     report.RuleID
	severity report.Severity
	findings int
}

func countRule(counts []ruleCount, f *report.Finding) []ruleCount {
	i := slices.IndexFunc(counts, func(c ruleCount) bool { return c.rule == f.Rule && c.severity == f.Severity })
	if i < 0 {
		i, counts = len(counts), append(counts, ruleCount{rule: f.Rule, severity: f.Severity})
	}
	counts[i].findings++
	return counts
}

// byRule counts the findings that are not waived, and keeps their order.
func (r Result) byRule() []ruleCount {
	counts := slices.Clone(r.Spooled.rules)
	for i := range r.Findings {
		counts = countRule(counts, &r.Findings[i])
	}
	return counts
}

func (r Result) count(severities ...report.Severity) (n int) {
	for _, c := range r.byRule() {
		if slices.Contains(severities, c.severity) {
			n += c.findings
		}
	}
	return n
}

func (r Result) countAll() int { return r.count(report.Critical, report.Unknown, report.Warning) }

func (r Result) countWaived() int { return r.Spooled.waived + len(r.Waived) }

func (r Result) countCauses() int { return r.Spooled.causes + len(blocksOf(r.Findings)) }

// concat visits the spooled elements of a result, if it has any, and then its own.
func concat[E any](r Result, spooled func(report.List, func(E) error) error, own []E) visiting[E] {
	return func(visit func(E) error) (err error) {
		if r.Spooled.list != nil {
			err = spooled(r.Spooled.list, visit)
		}
		if err != nil {
			return err
		}
		return inOrder(own)(visit)
	}
}

func (r Result) findings() visiting[report.Finding] { return concat(r, report.List.Each, r.Findings) }

func (r Result) waived() visiting[report.Finding] { return concat(r, report.List.EachWaived, r.Waived) }

func (r Result) blocks() visiting[block] {
	return concat(r, func(list report.List, visit func(block) error) error {
		return list.EachCause(func(findings []report.Finding) error { return visit(findings) })
	}, blocksOf(r.Findings))
}
