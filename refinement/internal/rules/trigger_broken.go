package rules

import (
	"path"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

var triggerBroken = engine.Rule{
	Rule: report.Rule{
		ID:       "trigger_broken",
		Severity: report.Warning,
		Summary:  "a trigger's program or script is missing, or one of those it runs for cannot run it",
		Why: "If a program in commitinfo, verifymsg or taginfo cannot start, every commit or tag that it is for fails. " +
			"Elsewhere CVS goes on, and the mail or the log is lost. A script has to be readable too, and its " +
			"interpreter has to exist.",
		Mend: "Put the program in place with the mode 0755, below directories that every committer can search, or take the line out.",
	},
	Site: judgeTriggersRun,
}

func judgeTriggersRun(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if r.Evidence.Survey == nil {
		return v
	}
	seen := map[string]bool{}
	for i, t := range r.Evidence.Admin.Triggers {
		runners := r.Runners(i)
		for _, u := range t.Uses {
			f, fails := judgeNeed(r, u, runners)
			if !fails {
				continue
			}
			if key := u.Path + "\x00" + runners.Key(); !seen[key] {
				seen[key] = true
				f.Path, f.Line = adminPath(t.File), t.Line
				f.Message = fault.Say(
					"%s cannot use %s, which %s needs. %s", fault.Who, fault.Name(u.Path), triggerLine(t), effectOfFailing(t),
				)
				v.Add(f)
			}
			break
		}
	}
	return v
}

func effectOfFailing(t cvsroot.Trigger) fault.Literal {
	if t.Checks() {
		return "Every commit or tag that the line is for fails."
	}
	return "CVS goes on without it."
}

func judgeNeed(r *binding.Relation, u cvsroot.Use, runners access.Set) (f fault.Site, fails bool) {
	routes := r.Evidence.Locate(u)
	if u.Optional || len(routes) == 0 || runners.Empty() || strings.HasSuffix(u.Path, "\r") && u.Via == "" {
		return f, false
	}
	route := routes[len(routes)-1]
	switch {
	case route.Missing() && isOfTheSystem(u) && r.Evidence.LacksSystem():
		return f, false
	case route.Missing():
		f.People, f.Because = r.Describe(runners, binding.AllLogins), missing(u)
		f.Mend = fault.Advise("put %s in place, or correct the line", fault.Name(u.Path))
		return f, true
	case route.Err != nil:
		return f, false // the incomplete rule reports it
	}
	want := posixmodel.Search
	if u.Kind == cvsroot.Reads {
		want = posixmodel.Read
	}
	end, stops := r.People.Follow(route)
	failing := runners.Minus(end.Can(want))
	if route.Entry.Attr.Kind != posixmodel.File && (route.IsDir() || u.Kind == cvsroot.Runs) {
		failing = runners
	}
	// Those who cannot get into the repository have their finding there.
	if !path.IsAbs(r.Evidence.Rel(route.Path)) {
		admin, _ := r.People.Follow(r.Evidence.AdminFile("."))
		failing = failing.And(admin.Can(posixmodel.Search))
	}
	if failing.Empty() {
		return f, false
	}
	f.People = r.Describe(failing, binding.AllLogins)
	f.Blamed, f.Because = obstacleOn(r, route, stops, failing, want)
	f.Mend = fault.Advise(
		"let every committer read and run %s (chmod a+rx), or take the line out", fault.HostPath(f.Blamed),
	)
	return f, true
}

func isOfTheSystem(u cvsroot.Use) bool {
	dir := path.Dir(u.Path)
	return !path.IsAbs(u.Path) || strings.HasSuffix(dir, "bin") && (path.Dir(dir) == "/" || path.Dir(dir) == "/usr")
}

func missing(u cvsroot.Use) fault.Phrase {
	because := fault.Say("%s does not exist", fault.Name(u.Path))
	if !path.IsAbs(u.Path) {
		because = fault.Say("%s is in no directory of the server's PATH", fault.Name(u.Path))
	}
	if u.Via == "" && !path.IsAbs(u.Path) && (u.Path == "cd" || strings.Contains(u.Path, "=")) {
		return fault.Say("only loginfo and notify go to a shell, and elsewhere %s is taken for a program", fault.Name(u.Path))
	}
	if u.Via != "" {
		return fault.Say("%s, and %s names it", because, fault.Name(u.Via))
	}
	return because
}

// obstacleOn returns the first place on a route that stops some of users, and why.
func obstacleOn(
	r *binding.Relation, route scan.Route, stops []access.Stop, users access.Set, want posixmodel.Perm,
) (string, fault.Phrase) {
	for _, stop := range stops {
		if stop.Dir == nil {
			continue
		}
		if stopped := users.Minus(stop.Dir.Can(posixmodel.Search)); !stopped.Empty() {
			dir := r.Evidence.Rel(path.Dir(stop.Path))
			return dir, denialAt(dir, stop.Dir.Attr, posixmodel.Search, stopped)
		}
	}
	at := r.Evidence.Rel(route.Path)
	return at, denialAt(at, route.Entry.Attr, want, users)
}
