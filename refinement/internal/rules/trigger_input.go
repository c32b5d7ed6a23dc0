package rules

import (
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var triggerInput = engine.Rule{
	Rule: report.Rule{
		ID: "trigger_input", Severity: report.Critical,
		Summary: "a client can choose what a trigger runs, by a file's name, a log message or a variable",
		Why: "CVS quotes the names that %s and %p stand for once. Inside sh -c, eval, backquotes or single quotes, and " +
			"in loginfo without UseNewInfoFmtStrings=yes or with %1, a file named $(id) runs id. The client sets " +
			"${=NAME} with -s. That gives a shell to logins and restricted accounts that are meant to have only CVS.",
		Mend: "Set UseNewInfoFmtStrings=yes, and pass a bare %s to a script as its arguments.",
	},
	Site: judgeTriggerInput,
}

func judgeTriggerInput(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	for _, t := range r.Evidence.Admin.Triggers {
		if t.Unresolved != "" && len(v.Notes) < mostLineNotes {
			v.Notes = append(
				v.Notes, fault.Say("%s %s, so not all that it runs was judged.", triggerLine(t), fault.Literal(t.Unresolved)),
			)
		}
	}
	clients := r.Committers.Minus(r.Entitled(rbac.Admin).Minus(r.LoginAccounts()))
	if clients.Empty() {
		return v
	}
	problems := linesOfFlaws(r.Evidence.Admin.InputFlaws)
	for i := range problems {
		problems[i].advice = fault.Say(
			"move the command into a script named by its absolute path, give that the formats as plain " +
				"arguments, with UseNewInfoFmtStrings=yes in config, and commit the line in a checkout of CVSROOT",
		)
	}
	for _, f := range lineFaults(r.Evidence, problems) {
		f.People, f.Message = r.Describe(clients, binding.Writing), fault.Say("%s can steer a trigger.", fault.Who)
		v.Add(f)
	}
	return v
}
