package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var serverAccount = engine.Rule{
	Rule: report.Rule{
		ID: "server_account", Severity: report.Warning,
		Summary: "pserver is started as another account than the policy says, or with ids under which no login works",
		Why: "A pserver that is not root cannot change its ids. It must already have the uid and the primary group " +
			"of the account that a login maps to.",
		Mend: "Correct the user and group in the configuration of inetd, xinetd, systemd or cvsd.",
	},
	Site: judgeServerAccount,
}

func judgeServerAccount(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if r.Evidence.Survey == nil {
		return v
	}
	table := r.Evidence.Accounts
	for _, server := range r.Evidence.Survey.Servers {
		account, exists := table.FindUser(server.Account)
		meant, isMeant := table.FindUser(r.Policy.Server.Account.Name)
		group, hasGroup := table.FindGroup(server.Group)
		f := fault.Site{Path: server.From}
		f.Because = fault.Say("%s starts it as %s", fault.Name(server.From), fault.Name(server.Account))
		switch {
		case !exists: // a jail need not name it, and systemd can make one up
			continue
		case isMeant && meant.UID != account.UID:
			f.Kind, f.Message = "account", fault.Say("pserver does not run as %s, as the policy says.", fault.Name(meant.Name))
			f.Mend = fault.Advise("start it as %s, or correct [server] account", fault.Name(meant.Name))
		case account.UID != posixmodel.Root && hasGroup && group.GID != account.GID && len(r.Logins) > 0:
			f.Kind, f.Message = "group", fault.Say("No login works, since pserver cannot change its group.")
			f.Because = fault.Say("%s, with the group %s", f.Because, fault.Group(group.GID))
			f.CVSError = fault.Say("setgid failed: Operation not permitted")
			f.Mend = fault.Advise("start it with that account's primary group, %s", fault.Group(account.GID))
		default:
			continue
		}
		v.Add(f)
	}
	return v
}
