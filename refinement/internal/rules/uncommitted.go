package rules

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var uncommitted = engine.Rule{
	Rule: report.Rule{
		ID: "uncommitted", Severity: report.Critical,
		Summary: "a file in CVSROOT was changed in place, and the next commit there will undo that",
		Why: "Each commit in CVSROOT checks its own files, and those in checkoutlist, out again from their ,v files, " +
			"with those files' execute bits. It is critical if a restriction would vanish, such as a name in readers, " +
			"SystemAuth=no or a line of commitinfo. Comments and blank lines are not compared.",
		Mend: "Copy the file into a checkout of CVSROOT and commit it. Give a program's ,v file execute bits too.",
	},
	Site: judgeUncommitted,
}

func judgeUncommitted(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if r.Evidence.Survey == nil {
		v.Notes = append(
			v.Notes,
			fault.Say("This snapshot has version 1. It cannot show uncommitted edits in CVSROOT, whether "+
				"triggers can run, what their scripts bring in, TmpDir, system passwords, cvs_acls, a setgid cvs, "+
				"how it is served, or whether accounts went unseen."),
		)
		return v
	}
	for _, e := range r.Evidence.Survey.Edits {
		if e.Unknown == "" {
			v.Add(editFault(r, e))
		} else if len(v.Notes) < mostLineNotes {
			v.Notes = append(
				v.Notes, fault.Say("CVSROOT/%s was not compared with its ,v file: %s.", fault.Name(e.File), fault.Name(e.Unknown)),
			)
		}
	}
	v.Add(programsThatLoseExecute(r)...)
	return v
}

func editFault(r *binding.Relation, e cvsroot.Edit) fault.Site {
	name := fault.Name(e.File)
	f := fault.Site{Path: adminPath(e.File), Line: e.Line, Kind: "edit", Severity: report.Warning}
	f.Message = fault.Say("The next commit in CVSROOT will undo an edit of %s.", name)
	if e.Restricts {
		f.Severity = report.Critical
		f.Message = fault.Say("The next commit in CVSROOT will undo an edit of %s, and lift a restriction.", name)
	}
	f.Because = fault.Say("line %s is not in the newest revision of %s,v", fault.Number(e.Line), name)
	if e.Line == 0 {
		f.Because = fault.Say("the newest revision of %s,v has other lines, or has them in another order", name)
	}
	f.Mend = fault.Advise(
		"as an admin, commit the file as it is before any other: cvs -d %s checkout CVSROOT, copy %s over "+
			"the one there, and cvs commit",
		fault.Name(r.Evidence.Path),
		fault.HostPath(f.Path),
	)
	if r.Evidence.AdminFile(e.File).Missing() {
		f.Because = fault.Say("%s has been removed, but not its ,v file", name)
		f.Mend = fault.Advise("as an admin, cvs remove %s in a checkout of CVSROOT, and commit", name)
	}
	return f
}

// programsThatLoseExecute finds the triggers' programs in checkoutlist that some of
// those they run for can run today, and could not once they were checked out again.
func programsThatLoseExecute(r *binding.Relation) (faults []fault.Site) {
	ev, seen := r.Evidence, map[string]bool{}
	for i, t := range ev.Admin.Triggers {
		for _, u := range t.Uses {
			routes := ev.Locate(u)
			if u.Kind != cvsroot.Runs || len(routes) == 0 {
				continue
			}
			program := routes[len(routes)-1]
			name := r.At(path.Clean(ev.Rel(program.Path))).AdminFile()
			history := ev.AdminFile(name + ",v")
			if program.Err != nil || ev.Admin.Checkoutlist[name] == 0 || history.Err != nil || seen[name] {
				continue
			}
			rebuilt := posixmodel.Attr{GID: ev.AdminFile(".").Entry.Attr.GID, Mode: 0o444 | history.Entry.Attr.Mode&0o111}
			losers := r.Runners(i).
				And(r.People.Rights(program.Entry.Attr)[posixmodel.Search]).
				Minus(r.People.Rights(rebuilt)[posixmodel.Search])
			if losers.Empty() {
				continue
			}
			seen[name] = true
			f := fault.Site{
				Path:     adminPath(name + ",v"),
				Kind:     "execute",
				Severity: report.Warning,
				People:   r.Describe(losers, binding.AllLogins),
			}
			f.Message = fault.Say("After the next commit in CVSROOT, %s will be unable to run %s, which %s needs.",
				fault.Who, fault.Name(name), triggerLine(t))
			f.Because = fault.Say("checkoutlist names it, and %s is %s", fault.Path(f.Path), fault.Listing(history.Entry.Attr))
			f.Mend = fault.Advise("give %s execute bits for all (chmod a+x)", fault.HostPath(f.Path))
			faults = append(faults, f)
		}
	}
	return faults
}
