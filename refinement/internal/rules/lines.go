package rules

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

// lineProblem is a fault in one line of a file in CVSROOT.
type lineProblem struct {
	cvsroot.Problem
	login    *relation.Login // the login that it concerns, if any
	severity report.Severity // if not the rule's
	remedy   string          // if not to retype the line
}

func linesOf(problems []cvsroot.Problem) []lineProblem {
	out := make([]lineProblem, len(problems))
	for i, p := range problems {
		out[i].Problem = p
	}
	return out
}

// reportLines gives one finding for the lines of a file that have the same cause
// and effect. describe adds the message.
func (s *Site) reportLines(problems []lineProblem, describe func(*report.Finding)) {
	same := func(a, b lineProblem) int {
		return cmp.Or(strings.Compare(a.File, b.File), strings.Compare(a.Cause, b.Cause), strings.Compare(a.Effect, b.Effect))
	}
	slices.SortStableFunc(problems, func(a, b lineProblem) int { return cmp.Or(same(a, b), a.Line-b.Line) })
	for len(problems) > 0 {
		n := 1
		for n < len(problems) && same(problems[0], problems[n]) == 0 {
			n++
		}
		f := s.linesFinding(problems[:n])
		describe(&f)
		s.report(f)
		problems = problems[n:]
	}
}

func (s *Site) linesFinding(group []lineProblem) report.Finding {
	first := group[0]
	f := report.Finding{Path: path.Join(cvsroot.Dir, first.File), Line: first.Line, Severity: first.severity}
	for i, p := range group {
		if i == 0 || p.Line != group[i-1].Line {
			f.Count++
		}
		if p.login != nil {
			if f.Logins = append(f.Logins, p.login.Name); p.login.Works() {
				f.Users = append(f.Users, p.login.Account)
			}
		}
	}
	slices.Sort(f.Logins)
	slices.Sort(f.Users)
	f.Logins, f.Users = slices.Compact(f.Logins), slices.Compact(f.Users)

	f.Because = fmt.Sprintf("line %d", first.Line)
	if first.Subject != "" {
		f.Because += " (" + relation.Some([]string{first.Subject[:min(len(first.Subject), 40)]}) + ")"
	}
	f.Because += " " + first.Cause + ", so " + first.Effect
	if f.Count > 1 {
		f.Because += fmt.Sprintf("; likewise %d more", f.Count-1)
	}
	f.Remedy = cmp.Or(first.remedy, s.retype(first.Problem))
	return f
}

// retype says how to correct a line. A file with a ,v must be changed by a
// commit, or the next one undoes the change.
func (s *Site) retype(p cvsroot.Problem) string {
	remedy := fmt.Sprintf("correct line %d of %s", p.Line, s.PathArg(path.Join(cvsroot.Dir, p.File)))
	if strings.Contains(p.Cause, "carriage return") || strings.Contains(p.Cause, "byte-order mark") || strings.Contains(p.Cause, "UTF-16") {
		remedy = "save " + s.PathArg(path.Join(cvsroot.Dir, p.File)) + " as plain text with Unix line ends (dos2unix does that)"
	}
	if s.Repo.AdminFile(p.File+",v").Err == nil {
		remedy += ", by a commit in a checkout of CVSROOT"
	}
	return remedy
}

// isLogin reports whether someone can log in over pserver with this name.
func (s *Site) isLogin(name string) bool {
	if s.logins == nil {
		s.logins = map[string]bool{}
		for _, l := range s.Logins {
			s.logins[l.Name] = true
		}
	}
	return s.logins[name]
}

func loginList(f *report.Finding) string {
	if len(f.Logins) == 1 {
		return "The login " + relation.Some(f.Logins)
	}
	return "The logins " + relation.Some(f.Logins)
}
