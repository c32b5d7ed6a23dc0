package rules

import (
	"cmp"
	"slices"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

// lineProblem is a fault in one line of a file in CVSROOT.
type lineProblem struct {
	cvsroot.Problem
	login    *binding.Login  // the login that it concerns, if any
	severity report.Severity // if not the rule's
	advice   fault.Phrase    // if not to retype the line
}

func linesOf(problems []cvsroot.Problem) []lineProblem {
	out := make([]lineProblem, len(problems))
	for i, p := range problems {
		out[i].Problem = p
	}
	return out
}

func linesOfFlaws(flaws []cvsroot.Flaw) []lineProblem {
	out := make([]lineProblem, len(flaws))
	for i, f := range flaws {
		out[i] = lineProblem{Problem: f.Problem, severity: report.Warning}
		if f.Opens {
			out[i].severity = report.Critical
		}
	}
	return out
}

// mostLineNotes is the most notes that one rule makes about single lines or files.
const mostLineNotes = 10

// lineFaults gives one fault, still without a message, for the lines of a file
// that have the same cause and effect.
func lineFaults(ev *evidence.Evidence, problems []lineProblem) (faults []fault.Site) {
	compare := func(a, b lineProblem) int {
		return cmp.Or(
			cmp.Compare(a.File, b.File),
			cmp.Compare(a.Cause, b.Cause),
			cmp.Compare(a.Effect, b.Effect),
			cmp.Compare(a.severity, b.severity),
		)
	}
	slices.SortStableFunc(problems, func(a, b lineProblem) int { return cmp.Or(compare(a, b), a.Line-b.Line) })
	for len(problems) > 0 {
		n := 1
		for n < len(problems) && compare(problems[0], problems[n]) == 0 {
			n++
		}
		faults = append(faults, lineFault(ev, problems[:n]))
		problems = problems[n:]
	}
	return faults
}

func lineFault(ev *evidence.Evidence, group []lineProblem) fault.Site {
	first := group[0]
	f := fault.Site{Path: adminPath(first.File), Line: first.Line, Severity: first.severity}
	var logins, users []string
	for i, p := range group {
		if i == 0 || p.Line != group[i-1].Line {
			text, _ := ev.Admin.Line(p.File, p.Line)
			f.Lines = append(f.Lines, text)
		}
		if p.login != nil {
			logins = append(logins, p.login.Name)
		}
		if p.login != nil && p.login.Works() {
			users = append(users, p.login.Account)
		}
	}
	f.People = report.People{Logins: sortedSet(logins), Users: sortedSet(users)}

	line := fault.Say("line %s", fault.Number(first.Line))
	if first.Subject != "" {
		line = fault.Say("%s (%s)", line, fault.Name(first.Subject[:min(len(first.Subject), 40)]))
	}
	f.Because = fault.Say("%s %s, so %s", line, fault.Literal(first.Cause), fault.Literal(first.Effect))
	if len(f.Lines) > 1 {
		f.Because = fault.Say("%s; likewise %s more", f.Because, fault.Number(len(f.Lines)-1))
	}
	f.Mend = fault.Mend{Way: fault.ByHand, Advice: first.advice}
	if first.advice.IsZero() {
		f.Mend.Advice = retype(ev, first.Problem)
	}
	return f
}

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}

// retype says how to correct a line. A file with a ,v must be changed by a
// commit, or the next one undoes the change.
func retype(ev *evidence.Evidence, p cvsroot.Problem) fault.Phrase {
	file := fault.HostPath(adminPath(p.File))
	advice := fault.Say("correct line %s of %s", fault.Number(p.Line), file)
	if _, plain := ev.Admin.Line(p.File, p.Line); !plain {
		advice = fault.Say("save %s as plain text with Unix line ends (dos2unix does that)", file)
	}
	if ev.AdminFile(p.File+",v").Err == nil {
		advice = fault.Say("%s, by a commit in a checkout of CVSROOT", advice)
	}
	return advice
}

// withMessage gives each fault the same message.
func withMessage(faults []fault.Site, message fault.Phrase) []fault.Site {
	for i := range faults {
		faults[i].Message = message
	}
	return faults
}

// withLoginMessage gives each fault a message with a %s for its logins.
func withLoginMessage(faults []fault.Site, format string) []fault.Site {
	for i := range faults {
		faults[i].Message = fault.Say(format, theLogins(faults[i].People.Logins))
	}
	return faults
}

func theLogins(names []string) fault.Phrase {
	if len(names) == 1 {
		return fault.Say("The login %s", fault.Names(names))
	}
	return fault.Say("The logins %s", fault.Names(names))
}
