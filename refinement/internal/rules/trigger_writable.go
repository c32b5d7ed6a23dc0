package rules

import (
	"path"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

var triggerWritable = engine.Rule{
	Rule: report.Rule{
		ID: "trigger_writable", Severity: report.Critical,
		Summary: "a program or script that a trigger runs can be written beyond admin",
		Why: "A trigger runs with the ids of whoever commits, so whoever can change its program takes over each " +
			"committer in turn. Replacing a directory above the program counts, and so does creating one that " +
			"is missing. A relative path is looked for among the committer's own files.",
		Mend: "Keep trigger programs in CVSROOT or a directory of root's, and name them by absolute path.",
	},
	Site: judgeTriggerPrograms,
}

func judgeTriggerPrograms(s *engine.Site) (v engine.SiteVerdict) {
	seen := map[string]bool{}
	for _, t := range s.Relation.Evidence.Admin.Triggers {
		for _, program := range t.Programs {
			if seen[program] {
				continue
			}
			seen[program] = true
			v.Add(judgeProgram(s.Relation, t, program)...)
			if strings.Contains(path.Base(program), "cvs_acls") {
				v.Notes = append(
					v.Notes,
					fault.Say(
						"%s runs cvs_acls, whose ACLs were not evaluated. They do not bind anyone with a shell.", triggerLine(t),
					),
				)
			}
		}
	}
	return v
}

func triggerLine(t cvsroot.Trigger) fault.Phrase {
	return fault.Say("CVSROOT/%s line %s", fault.Name(t.File), fault.Number(t.Line))
}

func judgeProgram(r *binding.Relation, t cvsroot.Trigger, program string) []fault.Site {
	admins := r.Entitled(rbac.Admin)
	routes := r.Evidence.Program(program)
	if users := r.Committers.Minus(admins); routes == nil && !users.Empty() {
		return []fault.Site{{
			Path: adminPath(t.File), Line: t.Line, People: r.Describe(users, binding.AllLogins),
			Text: fault.Text{
				Message: fault.Say("%s can choose what a trigger runs.", fault.Who),
				Because: fault.Say(
					"line %s runs %s, which CVS looks for among the committer's own files", fault.Number(t.Line), fault.Name(program),
				),
			},
			Mend: fault.Advise("name the program by its absolute path, or through the variable CVSROOT"),
		}}
	}
	for _, route := range routes {
		if route.Err != nil && !route.Missing() {
			continue // the incomplete rule reports it
		}
		end, stops := r.People.Follow(route)
		users := end.Write.Minus(admins)
		if users.Empty() {
			continue
		}
		f := writableProgram(r, route, stops, users)
		f.Path = r.Evidence.Rel(route.Path)
		if route.Err != nil && path.IsAbs(program) {
			f.Path = r.Evidence.Rel(path.Clean(program))
		}
		f.Message = fault.Say(
			"%s can change %s, which %s runs as each committer.", fault.Who, fault.Name(program), triggerLine(t),
		)
		return []fault.Site{f}
	}
	return nil
}

// writableProgram blames the highest place that lets one of users write a
// route's end.
func writableProgram(r *binding.Relation, route scan.Route, stops []access.Stop, users access.Set) fault.Site {
	f := fault.Site{People: r.Describe(users, binding.AllLogins)}
	at, attr, want := route.Path, route.Entry.Attr, posixmodel.Write
	if attr.Kind == posixmodel.Dir {
		want = writeSearch
	}
	for _, stop := range stops {
		if stop.Dir == nil {
			continue
		}
		removers := r.People.Removers(stop.Dir, stop.Access.Attr).And(users)
		if removers.Empty() {
			continue
		}
		at, attr, want, users = path.Dir(stop.Path), stop.Dir.Attr, writeSearch, removers
		if attr.Mode&posixmodel.Sticky != 0 && !users.Meets(r.People.WithUID(attr.UID)) {
			at, attr, want = stop.Path, stop.Access.Attr, posixmodel.Write
		}
		break
	}
	m := r.People.Matches(attr, want, users)[0]
	f.Blamed = r.Evidence.Rel(at)
	f.Because = grantAt(f.Blamed, attr, want, m.Users)
	f.Mend = closeByHand(r, f.Blamed, m.Match)
	if !path.IsAbs(f.Blamed) && attr.Kind == posixmodel.Dir || attr.Mode&posixmodel.Sticky != 0 {
		f.Mend = fault.Advise("move the program to a directory that only admin or root can write")
	}
	return f
}
