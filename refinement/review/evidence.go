package review

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
)

func (b *builder) note(format string, count int) {
	b.Notes = append(b.Notes, fmt.Sprintf(format, count))
}

// weighEvidence says what the history file can and cannot show.
func (b *builder) weighEvidence() {
	r, span := b.table.relation, b.uses.span
	b.History = span
	say := func(text string) { b.Notes = append(b.Notes, text) }
	if span.Problem != "" {
		say("No use is known, since the history file was not read in full: " + inert.Text(span.Problem) + ".")
		return
	}
	logged := cmp.Or(r.Evidence.Admin.Config.Logged, "OM")
	b.ReadsRecorded, b.WritesRecorded = strings.Contains(logged, "O"), strings.Contains(logged, "M")
	file, _ := r.People.Follow(r.Evidence.History())
	b.recorded = file.Can(posixmodel.Write)
	if r.Evidence.History().Missing() { // its name changes with the date
		b.recorded = file.Modify
	}
	if span.Records == 0 {
		say("The history file is empty. It may have been rotated.")
	} else {
		say("The history file begins on " + span.First.Format(time.DateOnly) + ". Earlier use does not show.")
	}
	if b.UnusedFor > 0 && (span.Records == 0 || span.First.After(b.Time.Add(-b.UnusedFor))) {
		say("It covers less than the time asked for, so what is listed may have been used in that time.")
	}
	if !b.ReadsRecorded {
		say("Reads are not recorded, as LogHistory in CVSROOT/config lacks O.")
	}
	if !b.WritesRecorded {
		say("Commits are not recorded, as LogHistory in CVSROOT/config lacks M.")
	}
	if span.Damaged > 0 {
		b.note("Lines of the history file that are damaged or dated in the future, and were passed over: %d.", span.Damaged)
	}
	say("The history file is evidence, and no proof. Committers can edit it. It has refused checkouts too, and lacks " +
		"import, tag, checkout -p, rdiff, rannotate, cvs -R and whatever is done without CVS.")
}
