package rules

import (
	"path"

	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

var otherRoot = engine.Rule{
	Rule: report.Rule{
		ID: "other_root", Severity: report.Critical,
		Summary: "someone beyond admin controls, or can make, another repository that the same pserver accepts",
		Why: "pserver takes its logins from the passwd of whichever root the client names. Whoever writes that file " +
			"maps a login to any account, and runs programs as it through that repository's triggers. " +
			"--allow-root-regexp is searched for in the client's own spelling of the path, so one that is not anchored " +
			"at both ends, or that lets /../ through, accepts a repository in /tmp.",
		Mend: "Serve that repository on another port, from a pserver that is not root, or give it the same admins. " +
			"Replace a pattern with --allow-root options.",
	},
	Site: judgeOtherRoots,
}

func judgeOtherRoots(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if r.Evidence.Survey == nil {
		return v
	}
	for _, from := range r.Evidence.Survey.UnknownServers {
		v.Notes = append(v.Notes, fault.Say("What %s serves could not be worked out in full.", fault.Name(from)))
	}
	reported := map[string]bool{}
	for _, server := range r.Evidence.Survey.Servers {
		for _, root := range server.OtherRoots {
			table := path.Join(root, cvsroot.Dir, cvsroot.PasswdFile)
			if f, found := wayIn(s, server, table); found && !reported[table] {
				reported[table], f.Path = true, r.Evidence.Rel(table)
				f.Because = fault.Say("%s serves %s too; %s", fault.Name(server.From), fault.Name(root), f.Because)
				f.Mend = fault.Advise(
					"leave that repository's CVSROOT to this one's admins, or serve it from a pserver of its own that is not root",
				)
				v.Add(f)
			}
		}
		v.Add(openPattern(s, server)...)
	}
	return v
}

// openPattern reports the place that lets the most accounts make a root.
func openPattern(s *engine.Site, server scan.Server) (worst []fault.Site) {
	for _, place := range server.Places {
		if f, found := wayIn(s, server, place); found && (worst == nil || len(f.People.Users) > len(worst[0].People.Users)) {
			f.Path = server.From
			f.Because = fault.Say("its --allow-root-regexp accepts a repository below %s; %s", fault.Name(place), f.Because)
			f.Mend = fault.Advise("name each root with --allow-root, or anchor the pattern at both ends, " +
				"with no name in it that can be .. or that others can make, as in ^/srv/cvs/[a-z]+$")
			worst = []fault.Site{f}
		}
	}
	return worst
}

// wayIn returns the fault of those beyond admin who can write a path, and so log in as they like.
func wayIn(s *engine.Site, server scan.Server, at string) (_ fault.Site, found bool) {
	r := s.Relation
	route := r.Evidence.ServerPath(at)
	access, stops := r.People.Follow(route)
	users := access.Write.Minus(r.Entitled(rbac.Admin))
	becomes := fault.Say("any account, this repository's admins included")
	if account, isOrdinary := r.AccountOf(server); isOrdinary {
		own := r.People.WithUID(account.UID)
		users, becomes = users.Minus(own), fault.Say("%s", fault.Name(account.Name))
		if !hasAccess(s, own) {
			return fault.Site{}, false
		}
	}
	if users.Empty() {
		return fault.Site{}, false
	}
	f := writableProgram(r, route, stops, users)
	f.Blamed, f.Kind = "", fault.Kind(at)
	f.Message = fault.Say("%s can log in through another root of the same pserver as %s.", fault.Who, becomes)
	return f, true
}

func hasAccess(s *engine.Site, users access.Set) bool {
	for _, real := range s.Modules {
		if real.Read.Or(real.Write).Meets(users) {
			return true
		}
	}
	return false
}
