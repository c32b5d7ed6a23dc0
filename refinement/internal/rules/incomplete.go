package rules

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var incomplete = engine.Rule{
	Rule: report.Rule{
		ID:       Incomplete,
		Severity: report.Unknown,
		Summary:  "something could not be read or evaluated (permission, an NFSv4 ACL, a CIFS mount, a limit, a service's roots)",
		Why:      "What was not seen may hide anything, so the audit never exits 0 or 1 with this finding. It cannot be waived.",
		Mend:     "Run cvsaudit as root, on the machine that holds the disk.",
	},
	Unwaivable: true, AboutAudit: true,
	Subject: engine.Unreadable,
	Entry:   judgeUnreadEntry,
	Site:    judgeUnreadEvidence,
}

func judgeUnreadEntry(n *engine.Node, _ []fault.Entry) engine.Verdict {
	f := n.Fault(fault.Kind(n.Err.Error()), nil)
	f.Module = ""
	if n.Intended.Use == binding.Locks {
		f.Kind += " in LockDir"
	}
	f.Text = &fault.Text{
		Message: fault.Say("The audit could not judge %s, and says nothing of what lies below.", fault.These),
		Because: fault.Say("%s: %s", fault.Blamed, fault.Name(n.Err.Error())),
	}
	f.Mend = mendOfUnread(n.Err)
	return engine.Found(f)
}

func mendOfUnread(err error) fault.Mend {
	if errors.Is(err, fs.ErrPermission) {
		return fault.Mend{Way: fault.ByHand, Advice: fault.Say("run cvsaudit as root"), Common: true}
	}
	return fault.Advise("remove that cause, and audit again")
}

func unreadPath(path string, err error) fault.Site {
	return fault.Site{Path: path, Mend: mendOfUnread(err), Text: fault.Text{
		Message: fault.Say("The audit could not judge this path."),
		Because: fault.Say("%s: %s", fault.Path(path), fault.Name(err.Error())),
	}}
}

func judgeUnreadEvidence(s *engine.Site) (v engine.SiteVerdict) {
	ev := s.Relation.Evidence
	for _, name := range slices.Sorted(maps.Keys(ev.Unread)) {
		v.Add(unreadPath(adminPath(name), ev.Unread[name]))
	}
	if ev.Admin.Config.LockDir.PerUser {
		v.Add(unreadPath(adminPath(cvsroot.ConfigFile), errors.New("LockDir depends on who runs CVS")))
	}
	seen := map[string]bool{}
	for _, route := range ev.Surroundings() {
		unreadable := len(route.Steps) > 0 && route.Err != nil && !route.Missing()
		if unreadable && path.IsAbs(ev.Rel(route.Path)) && !seen[route.Path] {
			seen[route.Path] = true
			v.Add(unreadPath(route.Path, route.Err))
		}
	}
	if s.Classes[engine.FilerSnapshots] {
		v.Notes = append(v.Notes, fault.Say("A filer's snapshots were not audited. Each has the permissions of its day."))
	}
	if ev.OS != "linux" {
		v.Notes = append(v.Notes, fault.Say("ACLs are read on Linux only; any on this host were not evaluated."))
	}
	return v
}
