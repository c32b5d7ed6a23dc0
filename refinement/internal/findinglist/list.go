// Package findinglist keeps a finding for each rule and path in a temporary file. They go in path by
// path, and come out in a report's order, by one pass over the file for each severity and rule.
package findinglist

import (
	"cmp"
	"slices"
	"strconv"

	"cvsaudit/refinement/internal/record"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/spool"
)

// List is a report.List.
type List struct {
	compare func(a, b *report.Finding) int
	store   spool.Store
	paths   int
	groups  []*group
	// patterns holds the first finding of each kind. The others are stored as how they differ from it.
	patterns []pattern
	byKind   map[int]int
}

// Item is a finding to add. Those of one Kind may differ only in their paths, texts and uses.
type Item struct {
	report.Finding
	Kind   int
	Waived bool
}

// group is the findings of one severity and rule that are waived, or that are not.
type group struct {
	heading report.Finding
	waived  bool
	// causes counts those that begin in the group, and before those that begin in earlier ones.
	causes, before int
}

type pattern struct {
	report.Finding
	group *group
}

// New returns an empty list. compare must go by severity, rule and path first.
func New(compare func(a, b *report.Finding) int) *List {
	return &List{compare: compare, byKind: map[int]int{}}
}

// Add stores the findings of one path, which must sort after those before it. Findings with the
// same remedy get the same cause.
func (l *List) Add(items []Item) {
	slices.SortStableFunc(items, func(a, b Item) int { return l.compare(&a.Finding, &b.Finding) })
	var value record.Writer
	for i := range items {
		item := &items[i]
		index := l.patternOf(item)
		p := &l.patterns[index]
		first := slices.IndexFunc(items[:i], func(other Item) bool { return !other.Waived && other.Remedy == item.Remedy })
		if first < 0 || item.Waived {
			first = i
		}
		ordinal := 0
		if first == i && !item.Waived {
			p.group.causes++
			ordinal = p.group.causes
		}
		var differences record.Writer
		writeDifferences(&differences, &item.Finding, &p.Finding)
		value.Numbers(int64(index), int64(first), int64(ordinal))
		value.Texts(string(differences))
	}
	// The suffix keeps the order, and keeps a path that ends in a slash from being taken for a directory.
	l.paths++
	l.store.Add(items[0].Path+"\x00"+strconv.Itoa(l.paths), value)
}

func (l *List) patternOf(item *Item) int {
	index, known := l.byKind[item.Kind]
	if !known {
		index = len(l.patterns)
		l.byKind[item.Kind], l.patterns = index, append(l.patterns, pattern{item.Finding, l.groupOf(item)})
	}
	return index
}

func (l *List) groupOf(item *Item) *group {
	g := &group{heading: report.Finding{Severity: item.Severity, Rule: item.Rule}, waived: item.Waived}
	i, found := slices.BinarySearchFunc(l.groups, g, func(a, b *group) int {
		rank := map[bool]int{true: 1}
		return cmp.Or(rank[a.waived]-rank[b.waived], l.compare(&a.heading, &b.heading))
	})
	if !found {
		l.groups = slices.Insert(l.groups, i, g)
	}
	return l.groups[i]
}

// Finish numbers the causes. It comes after the last Add.
func (l *List) Finish() {
	causes := 0
	for _, g := range l.groups {
		g.before, causes = causes, causes+g.causes
	}
}

// eachGroup visits every path once for each group that is waived, or for each that is not.
func (l *List) eachGroup(waived bool, visit func(*group, []stored) error) error {
	for _, g := range l.groups {
		if g.waived != waived {
			continue
		}
		var atPath []stored
		err := l.store.Each(func(key, value string) error {
			atPath = l.unpack(atPath[:0], key, value)
			return visit(g, atPath)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Each visits the findings that are not waived.
func (l *List) Each(visit func(report.Finding) error) error { return l.each(false, visit) }

// EachWaived visits the others.
func (l *List) EachWaived(visit func(report.Finding) error) error { return l.each(true, visit) }

func (l *List) each(waived bool, visit func(report.Finding) error) error {
	return l.eachGroup(waived, func(g *group, atPath []stored) (err error) {
		for i := 0; i < len(atPath) && err == nil; i++ {
			if atPath[i].pattern.group == g {
				err = visit(atPath[i].finding())
			}
		}
		return err
	})
}

// EachCause visits the findings of Each, those of one cause together.
func (l *List) EachCause(visit func([]report.Finding) error) error {
	return l.eachGroup(false, func(g *group, atPath []stored) (err error) {
		for i := 0; i < len(atPath) && err == nil; i++ {
			if atPath[i].pattern.group != g || atPath[i].first != i {
				continue
			}
			var findings []report.Finding
			for _, s := range atPath[i:] {
				if s.first == i {
					findings = append(findings, s.finding())
				}
			}
			err = visit(findings)
		}
		return err
	})
}
