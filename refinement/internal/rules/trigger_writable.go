package rules

import (
	"path"
	"slices"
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
		Summary: "a program, script or directory of code that a trigger uses can be written beyond admin",
		Why: "A trigger runs with the ids of whoever commits, so whoever can change its program takes over each " +
			"committer in turn. Replacing a directory above the program counts, and so does creating one that " +
			"is missing. So do a script's interpreter, what it sources, and each directory in PATH or a library path that the " +
			"line sets. A relative path is looked for among the committer's own files, and so is a module of python -m.",
		Mend: "Keep trigger programs in CVSROOT or a directory of root's, and name them by absolute path.",
	},
	Site: judgeTriggerPrograms,
}

func judgeTriggerPrograms(s *engine.Site) (v engine.SiteVerdict) {
	seen := map[string]bool{}
	for _, t := range s.Relation.Evidence.Admin.Triggers {
		for _, u := range t.Uses {
			if key := strings.Join(append([]string{u.Path}, u.Along...), "\x00"); !seen[key] {
				seen[key] = true
				v.Add(judgeUse(s.Relation, t, u)...)
			}
		}
	}
	// A directory that is searched, and a name looked for in it, have one cause.
	blamed := map[string]bool{}
	v.Faults = slices.DeleteFunc(v.Faults, func(f fault.Site) bool {
		repeats := f.Kind == searched && blamed[f.Blamed]
		blamed[f.Blamed] = true
		return repeats
	})
	return v
}

// searched is the kind of fault at a path that a trigger's line does not name.
const searched fault.Kind = "searched"

func triggerLine(t cvsroot.Trigger) fault.Phrase {
	return fault.Say("CVSROOT/%s line %s", fault.Name(t.File), fault.Number(t.Line))
}

func judgeUse(r *binding.Relation, t cvsroot.Trigger, u cvsroot.Use) []fault.Site {
	admins, program, verb := r.Entitled(rbac.Admin), u.Path, fault.Literal("runs")
	if u.Kind == cvsroot.Searches {
		verb = "searches for code"
	}
	routes := r.Evidence.Locate(u)
	if routes == nil && u.Kind == cvsroot.Searches {
		return chosenDirectory(r, t, u)
	}
	if users := r.Committers.Minus(admins); routes == nil && !users.Empty() {
		return []fault.Site{{
			Path: adminPath(t.File), Line: t.Line, People: r.Describe(users, binding.AllLogins),
			Text: fault.Text{
				Message: fault.Say("%s can choose what a trigger runs.", fault.Who),
				Because: fault.Say(
					"%s runs %s, which CVS looks for among the committer's own files", lineOrScript(t, u), fault.Name(program),
				),
			},
			Mend: fault.Advise("name the program by its absolute path, or through the variable CVSROOT"),
		}}
	}
	for _, route := range routes {
		if route.Err != nil && !route.Missing() {
			continue // the incomplete rule reports it
		}
		if route.Missing() && r.Evidence.Survey == nil && (u.Along != nil || u.Kind == cvsroot.Searches) {
			continue // a snapshot of version 1 did not look for it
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
		user := triggerLine(t)
		if u.Via != "" {
			user = fault.Say("%s, through %s,", user, fault.Name(u.Via))
		}
		if u.Via != "" || u.Along != nil {
			f.Kind = searched
		}
		f.Message = fault.Say(
			"%s can change %s, which %s %s as each committer.", fault.Who, fault.Name(program), user, verb,
		)
		return []fault.Site{f}
	}
	return nil
}

// chosenDirectory is the fault of a line that looks for code among the committer's files.
func chosenDirectory(r *binding.Relation, t cvsroot.Trigger, u cvsroot.Use) []fault.Site {
	users := r.Committers.Minus(r.Entitled(rbac.Admin))
	if users.Empty() {
		return nil
	}
	f := fault.Site{Path: adminPath(t.File), Line: t.Line, People: r.Describe(users, binding.AllLogins)}
	f.Message = fault.Say("%s can choose what a trigger runs.", fault.Who)
	f.Because = fault.Say(
		`%s looks for code in "%s", which is among the committer's own files`,
		lineOrScript(t, u),
		fault.Name(path.Clean(u.Path)),
	)
	f.Mend = fault.Advise("name each directory by its absolute path, and run python with -I")
	return []fault.Site{f}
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

// lineOrScript names what brings a use about.
func lineOrScript(t cvsroot.Trigger, u cvsroot.Use) fault.Phrase {
	if u.Via != "" {
		return fault.Say("%s, which line %s runs,", fault.Name(u.Via), fault.Number(t.Line))
	}
	return fault.Say("line %s", fault.Number(t.Line))
}
