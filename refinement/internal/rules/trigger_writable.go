package rules

import (
	"fmt"
	"path"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "trigger_writable", Severity: report.Critical,
		Summary: "a program or script that a trigger runs can be written beyond admin",
		Why: "A trigger runs with the ids of whoever commits, so whoever can change its program takes over each " +
			"committer in turn. Replacing a directory above the program counts, and so does creating one that " +
			"is missing. A relative path is looked for among the committer's own files.",
		Mend: "Keep trigger programs in CVSROOT or a directory of root's, and name them by absolute path.",
	},
	Site: triggerWritable,
})

func triggerWritable(s *Site) {
	seen := map[string]bool{}
	for _, t := range s.Repo.Admin.Triggers {
		for _, program := range t.Programs {
			if !seen[program] {
				seen[program] = true
				s.judgeProgram(t, program)
			}
		}
	}
}

func (s *Site) judgeProgram(t cvsroot.Trigger, program string) {
	admins := s.Entitled(rbac.Admin)
	at := fmt.Sprintf("CVSROOT/%s line %d", t.File, t.Line)
	if strings.Contains(path.Base(program), "cvs_acls") {
		s.Notes = append(s.Notes, at+" runs cvs_acls, whose ACLs were not evaluated. They do not bind anyone with a shell.")
	}
	routes := s.Repo.Program(program)
	if users := s.Committers.Minus(admins); routes == nil && !users.Empty() {
		f := report.Finding{Path: path.Join(cvsroot.Dir, t.File), Line: t.Line, People: s.Describe(users, relation.AllLogins)}
		f.Message = fmt.Sprintf("%s can choose what a trigger runs.", who(f))
		f.Because = fmt.Sprintf("line %d runs %s, which CVS looks for among the committer's own files", t.Line, inert.Text(program))
		f.Remedy = "name the program by its absolute path, or through $CVSROOT"
		s.report(f)
	}
	for _, route := range routes {
		if route.Err != nil && !route.Missing() {
			continue // the incomplete rule reports it
		}
		end, stops := s.People.Follow(route)
		if users := end.Write.Minus(admins); !users.Empty() {
			f := report.Finding{Path: s.Rel(route.Path), People: s.Describe(users, relation.AllLogins)}
			if route.Err != nil && path.IsAbs(program) {
				f.Path = s.Rel(path.Clean(program))
			}
			f.Message = fmt.Sprintf("%s can change %s, which %s runs as each committer.", who(f), inert.Text(program), at)
			f.Because, f.Remedy = s.whyWritable(route, stops, users)
			s.report(f)
			return
		}
	}
}

// whyWritable finds the highest place that lets one of users write a route's end.
func (s *Site) whyWritable(route scan.Route, stops []access.Stop, users access.Set) (because, remedy string) {
	at, attr, want := route.Path, route.Entry.Attr, posixmodel.Write
	if attr.Kind == posixmodel.Dir {
		want = wx
	}
	for _, stop := range stops {
		if stop.Dir == nil {
			continue
		}
		if removers := s.People.Removers(stop.Dir, stop.Place.Attr).And(users); !removers.Empty() {
			at, attr, want, users = path.Dir(stop.Path), stop.Dir.Attr, wx, removers
			if attr.Mode&posixmodel.Sticky != 0 && !users.Meets(s.People.WithUID(attr.UID)) {
				at, attr, want = stop.Path, stop.Place.Attr, posixmodel.Write
			}
			break
		}
	}
	m := s.People.Matches(attr, want, users)[0]
	remedy = closeOutside(s.R, at, m.Match)
	if _, inside := s.Repo.Inside(at); inside && attr.Kind == posixmodel.Dir || attr.Mode&posixmodel.Sticky != 0 {
		remedy = "move the program to a directory that only admin or root can write"
	}
	return granted(s.R, s.Rel(at), attr, want, m.Users), remedy
}
