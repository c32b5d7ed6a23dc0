package rules

import (
	"maps"
	"slices"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var systemAuth = engine.Rule{
	Rule: report.Rule{
		ID: "system_auth", Severity: report.Critical,
		Summary: "SystemAuth is on, and a role's account has a password, or a user's account has an empty one",
		Why: "With SystemAuth, which is on unless config says no, pserver accepts the system password of any name that " +
			"is not in CVSROOT/passwd. It looks at neither the account's shell nor its expiry.",
		Mend: "Commit SystemAuth=no to config, or lock the account's password.",
	},
	Site: judgeSystemAuth,
}

func judgeSystemAuth(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	survey := r.Evidence.Survey
	if survey == nil {
		return v
	}
	if survey.PasswordsUnread {
		v.Notes = append(v.Notes, fault.Say("SystemAuth is on, and the system's passwords could not be looked at."))
	}
	var ofRoles, empty, usable access.Set
	for _, role := range r.Roles {
		if u, ok := r.Account(role); ok {
			ofRoles = ofRoles.Or(r.People.Named(u.Name))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(survey.Passwords)) {
		switch account := r.People.Named(name); {
		case r.IsLogin(name): // the line in passwd decides
		case survey.Passwords[name] == cvsroot.NoPassword:
			empty = empty.Or(account.And(r.Users.Or(r.AnyRole)))
		default:
			usable = usable.Or(account.And(ofRoles))
		}
	}
	v.Add(openAccounts(r, empty, "empty", "Anyone can log in over pserver as %s, with an empty password.")...)
	v.Add(
		openAccounts(
			r, usable, "not locked", "Whoever knows the system password of %s can log in over pserver with that role.",
		)...)
	return v
}

func openAccounts(r *binding.Relation, users access.Set, state fault.Literal, message string) []fault.Site {
	if users.Empty() {
		return nil
	}
	f := fault.Site{
		Path:   adminPath(cvsroot.ConfigFile),
		Kind:   fault.Kind(state),
		People: report.People{Users: r.People.Names(users)},
	}
	f.Message = fault.Say(message, fault.Who)
	f.Because = fault.Say("SystemAuth is on, and the password in /etc/shadow or /etc/passwd is %s", state)
	f.Mend = fault.Advise(
		"commit the line SystemAuth=no to CVSROOT/config, or lock the password of %s (passwd -l)", fault.Who,
	)
	return []fault.Site{f}
}
