package rules

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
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
			"remote command fails.",
		Mend: "Make TmpDir a directory of root's with the mode 1777, or take the line out of config.",
	},
	Site: judgeTmpDir,
}

func judgeTmpDir(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	setting := r.Evidence.Admin.Config.TmpDir
	if setting.Line == 0 || r.Evidence.Survey == nil {
		return v
	}
	if setting.PerUser {
		v.Notes = append(v.Notes, fault.Say("TmpDir depends on who runs CVS, and was not judged."))
		return v
	}
	route := r.Evidence.TmpDir()
	if path.IsAbs(setting.Path) && route.Err != nil && !route.Missing() {
		return v // the incomplete rule reports it
	}
	f := fault.Site{Path: adminPath(cvsroot.ConfigFile), Line: setting.Line, Kind: "unusable", Severity: report.Warning}
	f.Message = fault.Say("%s cannot use TmpDir, so every command by ssh or pserver fails.", fault.Who)
	f.Mend = fault.Advise(
		"make %s a directory of root's with the mode 1777, or take the line out", fault.Name(setting.Path),
	)
	if !path.IsAbs(setting.Path) || !route.IsDir() {
		f.People = r.Describe(r.Users, binding.AllLogins)
		f.Because = fault.Say(
			`line %s sets it to "%s", which is no absolute path of a directory`,
			fault.Number(setting.Line),
			fault.Name(setting.Path),
		)
		v.Add(f)
		return v
	}
	dir, stops := r.People.Follow(route)
	if failing := r.Users.Minus(dir.Can(writeSearch)); !failing.Empty() {
		f.People = r.Describe(failing, binding.AllLogins)
		_, f.Because = obstacleOn(r, route, stops, failing, writeSearch)
		v.Add(f)
	}
	swappers := dir.Replace.Or(r.People.Removers(dir, posixmodel.Attr{Kind: posixmodel.Dir})).Minus(r.Entitled(rbac.Admin))
	if alone := r.Users.Len() <= 1 && swappers.Within(r.Users); swappers.Empty() || alone {
		return v
	}
	open := writableProgram(r, route, stops, swappers)
	open.Path, open.Kind, open.Blamed, open.Mend = r.Evidence.Rel(route.Path), "open", "", f.Mend
	open.Message = fault.Say("%s can read and change what others upload to TmpDir.", fault.Who)
	v.Add(open)
	return v
}
