package render

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// block is the findings that have one cause and one mend, the most pressing first.
type block []report.Finding

// blocksOf groups sorted findings. Each block stands where its first finding did.
func blocksOf(findings []report.Finding) (blocks []block) {
	index := map[int]int{}
	for _, f := range findings {
		if i, ok := index[f.Cause]; ok && f.Cause != 0 {
			blocks[i] = append(blocks[i], f)
			continue
		}
		index[f.Cause] = len(blocks)
		blocks = append(blocks, block{f})
	}
	return blocks
}

// Severity is that of the most pressing finding.
func (b block) Severity() report.Severity { return b[0].Severity }

// distinct returns what text gives for each finding, without repeats or blanks.
func (b block) distinct(text func(report.Finding) string) (all []string) {
	seen := map[string]bool{"": true}
	for _, f := range b {
		if s := text(f); !seen[s] {
			seen[s] = true
			all = append(all, s)
		}
	}
	return all
}

// Rules names all the block's rules.
func (b block) Rules() string {
	return strings.Join(b.distinct(func(f report.Finding) string { return string(f.Rule) }), ", ")
}

// placesInHeading is the most places that a heading names.
const placesInHeading = 3

// Places names the first few places.
func (b block) Places() string {
	places := b.distinct(place)
	if len(places) <= placesInHeading {
		return strings.Join(places, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(places[:placesInHeading-1], ", "), len(places)-placesInHeading+1)
}

// Extent counts the paths or lines of a block at one place.
func (b block) Extent() string {
	if len(b.distinct(place)) > 1 {
		return ""
	}
	return extent(slices.MaxFunc(b, func(f, g report.Finding) int { return f.Count - g.Count }))
}

// messagesPerRule is the most messages of one rule that a block shows.
const messagesPerRule = 3

// Messages returns what is wrong. In a block of several places, each message says
// which it is about.
func (b block) Messages() (messages []string) {
	several := len(b.distinct(place)) > 1
	for _, rule := range b.distinct(func(f report.Finding) string { return string(f.Rule) }) {
		ofRule := b.only(func(f report.Finding) bool { return string(f.Rule) == rule })
		all := ofRule.distinct(func(f report.Finding) string { return f.Message })
		for _, message := range all[:min(len(all), messagesPerRule)] {
			if several {
				message = ofRule.only(func(f report.Finding) bool { return f.Message == message }).Places() + ": " + message
			}
			messages = append(messages, message)
		}
		if len(all) > messagesPerRule {
			messages = append(
				messages, fmt.Sprintf("And %d more of %s, which --format json lists.", len(all)-messagesPerRule, rule),
			)
		}
	}
	return messages
}

func (b block) only(keep func(report.Finding) bool) block {
	return slices.DeleteFunc(slices.Clone(b), func(f report.Finding) bool { return !keep(f) })
}

// row is one labelled line of a block.
type row struct {
	Label, Text string
	Code        bool // the text is paths, output or a command
}

// Rows returns the lines below the messages. One finding's cause stands for all,
// except where it says why a path could not be seen.
func (b block) Rows() (rows []row) {
	add := func(label, text string, code bool) {
		if text != "" {
			rows = append(rows, row{label, text, code})
		}
	}
	first := func(text func(report.Finding) string) string { return cmp.Or(b.distinct(text)...) }
	add("waived", b[0].Reason, false)
	changes := b.distinct(func(f report.Finding) string { return f.Change })
	for _, change := range changes[:min(len(changes), messagesPerRule)] {
		add("changed", change, false)
	}
	causes := []string{b[0].Because}
	if b.Severity() == report.Unknown {
		causes = b.distinct(func(f report.Finding) string { return f.Because })
	}
	for _, cause := range causes[:min(len(causes), messagesPerRule)] {
		add("because", cause, false)
	}
	if places := b.distinct(place); len(places) > placesInHeading {
		add("at", strings.Join(places, ", "), true)
	} else {
		add("such as", first(func(f report.Finding) string { return joinNames(f.Examples) }), true)
	}
	for _, use := range b.uses() {
		add("used", use, false)
	}
	add("cvs says", first(func(f report.Finding) string { return f.CVSError }), true)
	switch {
	case b[0].IsCommand:
		add("fix", b[0].Remedy, true)
	case b[0].Reason == "":
		add("advice", b[0].Remedy, false)
	}
	return rows
}

// uses says who has used the access, by the history file: the latest first, and writers before readers.
func (b block) uses() (all []string) {
	for _, verb := range []string{"wrote in", "read"} {
		var uses []report.Use
		for _, f := range b {
			if (f.Rule == "rbac_read") == (verb == "read") {
				uses = append(uses, f.Used...)
			}
		}
		slices.SortStableFunc(uses, func(a, b report.Use) int { return b.Time.Compare(a.Time) })
		uses = slices.Compact(uses)
		for _, u := range uses[:min(len(uses), messagesPerRule)] {
			all = append(
				all, fmt.Sprintf("%s %s %s on %s", inert.Text(u.User), verb, inert.Text(u.Path), u.Time.Format(time.DateOnly)),
			)
		}
		if len(uses) > messagesPerRule {
			all = append(all, fmt.Sprintf("and %d more, which --format json lists", len(uses)-messagesPerRule))
		}
	}
	return all
}
