package rules

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var tmpDir = engine.Rule{
	Rule: report.Rule{
		ID: "tmp_dir", Severity: report.Critical,
		Summary: "someone beyond admin can swap what is in TmpDir (critical), or a user cannot write it (warning)",
		Why: "The server keeps each client's uploads in a directory of its own in TmpDir. Whoever can rename that " +
			"directory reads them, and has other text committed in their author's name. If it cannot be made, every " +
			"remote command fails. pserver's -T and TMPDIR are judged in the same way.",
		Mend: "Make TmpDir a directory of root's with the mode 1777, or take the line out of config.",
	},
	Site: judgeTmpDir,
}

// tmpSetting is where a TmpDir is set, and for whom.
type tmpSetting struct {
	dir, file string
	line      int
	users     access.Set
	// source completes "... sets it to".
	source fault.Phrase
}

func judgeTmpDir(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if r.Evidence.Survey == nil {
		return v
	}
	switch setting := r.Evidence.Admin.Config.TmpDir; {
	case setting.Line == 0:
	case setting.PerUser:
		v.Notes = append(v.Notes, fault.Say("TmpDir depends on who runs CVS, and was not judged."))
	default:
		source := fault.Say("line %s", fault.Number(setting.Line))
		v.Add(tmpDirFaults(r, tmpSetting{setting.Path, adminPath(cvsroot.ConfigFile), setting.Line, r.Users, source})...)
	}
	byPserver := r.LoginAccounts()
	if r.Evidence.Admin.Config.SystemAuth && r.ServerAccount.Empty() {
		byPserver = byPserver.Or(r.Users)
	}
	judged := map[string]bool{"": true, r.Evidence.Admin.Config.TmpDir.Path: true}
	for _, server := range r.Evidence.Survey.Servers {
		if !judged[server.TmpDir] && !byPserver.Empty() {
			source := fault.Say("%s", fault.Name(server.From))
			v.Add(tmpDirFaults(r, tmpSetting{server.TmpDir, server.From, 0, byPserver, source})...)
		}
		judged[server.TmpDir] = true
	}
	return v
}

func tmpDirFaults(r *binding.Relation, setting tmpSetting) (faults []fault.Site) {
	route := r.Evidence.TmpDir(setting.dir)
	if path.IsAbs(setting.dir) && route.Err != nil && !route.Missing() {
		return nil // the incomplete rule reports it
	}
	f := fault.Site{Path: setting.file, Line: setting.line, Kind: "unusable", Severity: report.Warning}
	f.Message = fault.Say("%s cannot use TmpDir, so every command by ssh or pserver fails.", fault.Who)
	if setting.line == 0 {
		f.Message = fault.Say("%s cannot use the server's temporary directory, so every command by pserver fails.", fault.Who)
	}
	f.Mend = fault.Advise(
		"make %s a directory of root's with the mode 1777, or take the line out", fault.Name(setting.dir),
	)
	if !path.IsAbs(setting.dir) || !route.IsDir() {
		f.People = r.Describe(setting.users, binding.AllLogins)
		f.Because = fault.Say(
			`%s sets it to "%s", which is no absolute path of a directory that exists`, setting.source, fault.Name(setting.dir),
		)
		return []fault.Site{f}
	}
	dir, stops := r.People.Follow(route)
	if failing := setting.users.Minus(dir.Can(writeSearch)); !failing.Empty() {
		f.People = r.Describe(failing, binding.AllLogins)
		_, f.Because = obstacleOn(r, route, stops, failing, writeSearch)
		faults = append(faults, f)
	}
	swappers := dir.Replace.Or(r.People.Removers(dir, posixmodel.Attr{Kind: posixmodel.Dir})).Minus(r.Entitled(rbac.Admin))
	if alone := setting.users.Len() <= 1 && swappers.Within(setting.users); swappers.Empty() || alone {
		return faults
	}
	open := writableProgram(r, route, stops, swappers)
	open.Path, open.Kind, open.Blamed, open.Mend = r.Evidence.Rel(route.Path), "open", "", f.Mend
	open.Message = fault.Say("%s can read and change what others upload to TmpDir.", fault.Who)
	return append(faults, open)
}
