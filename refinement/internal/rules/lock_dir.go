package rules

import (
	"path"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var lockDir = engine.Rule{
	Rule: report.Rule{
		ID:       "lock_dir",
		Severity: report.Warning,
		Summary:  "LockDir is missing, is not the policy's, is open to every account, or will lock a role out once another has used it",
		Why: "CVS mirrors the repository's directories under LockDir as they are first used, copying its mode. " +
			"Without setgid each takes the first user's group, and shuts the others out. A LockDir under /run or " +
			"/var/lock may vanish at boot.",
		Mend: "Make LockDir and all below it 2770, with a group that every user is in.",
	},
	Entry: judgeLockDir,
	Site:  judgeLockDirSetting,
}

// judgeLockDirSetting compares config with the policy's lock_dir.
func judgeLockDirSetting(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	meant, setting := r.Policy.Server.LockDir, r.Evidence.Admin.Config.LockDir
	if meant.Name == "" || r.LockDirIsAsMeant() || r.Evidence.Unread[cvsroot.ConfigFile] != nil {
		return v
	}
	f := fault.Site{Path: adminPath(cvsroot.ConfigFile), Line: setting.Line, Kind: "setting"}
	f.Message = fault.Say(
		"LockDir is not %s, which %s:%s requires.",
		fault.Name(meant.Name),
		fault.Name(r.Policy.File),
		fault.Number(meant.Line),
	)
	f.Because = fault.Say("CVSROOT/config sets no LockDir")
	if setting.Line != 0 {
		f.Because = fault.Say(`CVSROOT/config line %s sets it to "%s"`, fault.Number(setting.Line), fault.Name(setting.Path))
	}
	f.Mend = fault.Advise(
		"make that directory and commit the line LockDir=%s to CVSROOT/config, or correct the policy", fault.Name(meant.Name),
	)
	v.Add(f)
	return v
}

func judgeLockDir(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	ev := n.Relation.Evidence
	setting := ev.Admin.Config.LockDir
	if n.Parent == nil && setting.Line != 0 && !ev.LockDir.IsDir() && !ev.LockDirUnknown() {
		f := lockDirFault(n, nil, fault.Lock{}, fault.Say("LockDir is missing, so every command that locks aborts."))
		f.Path = setting.Path
		if !path.IsAbs(f.Path) {
			f.Path = adminPath(cvsroot.ConfigFile)
		}
		return engine.Found(f)
	}
	if !n.IsDir() || !n.HasTwin || n.Locks.Twin == nil {
		return v
	}
	if outsiders := n.Locks.Twin.Modify.Minus(n.Intended.MayPass); outsiders.Meets(n.Relation.People.Stranger) {
		f := n.Fault("open LockDir", outsiders)
		f.Module, f.Path, f.Mend.Way = "", ev.Rel(ev.LockDir.Path), fault.ByLockDir
		f.Text = &fault.Text{
			Message: fault.Say("%s can leave a lock in LockDir, and so block every checkout and commit.", fault.Who),
			Because: fault.Say("%s", fault.TwinListing),
		}
		v.Add(f)
	}
	users := engine.LockedOut(n.Relation, n.Locks.Twin.Attr, n.Intended.MustPass.And(n.Locks.Read))
	if users.Empty() {
		return v
	}
	f := n.Fault(lockElsewhere, users)
	f.Module, f.Path, f.Mend.Way = "", ev.Rel(ev.LockDir.Path), fault.ByLockDir
	f.Text = &fault.Text{
		Message:  fault.Say("%s will be locked out of any directory that another user is the first to lock.", fault.Who),
		Because:  fault.Say("%s, and what CVS makes in it does not keep that access", fault.TwinListing),
		CVSError: fault.Say("failed to create lock directory for ...: Permission denied"),
	}
	v.Add(f)
	return v
}
