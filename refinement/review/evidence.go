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
	if days := int(b.Time.Sub(span.First).Hours() / 24); span.Records > 0 && span.First.After(b.Time.Add(-b.UnusedFor)) {
		b.note("That is only %d days ago, so what is listed may have been used within the time asked for.", days)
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
	say("Committers can edit the history file, and it lacks import, tag and whatever is done without CVS. " +
		"It is evidence, and no proof.")
}
