package binding

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// Purpose is what CVS or its triggers do with one path in the repository.
type Purpose struct {
	// Known says that it is one of CVS's own files in CVSROOT, or that a file
	// there says what it is for.
	Known bool
	// Program says that a trigger runs it, and Helper that checkoutlist names it,
	// so that a trigger's program may.
	Program, Helper bool
	// TriggerLog says that a trigger writes to it, and that none runs it.
	TriggerLog bool
	// LogsAll says that the trigger runs for every commit.
	LogsAll bool
	// LeadsToLocks says that it is LockDir, or a directory above that.
	LeadsToLocks bool
	// Mentioned says that a trigger is given its path. Workspace says that CVS or a
	// trigger makes files in this directory, under names of the moment.
	Mentioned, Workspace bool
	// Lacks names a file that committers have yet to make in this directory.
	Lacks string
}

// stockFiles are those of CVS's files in CVSROOT that the audit does not read.
var stockFiles = []string{
	cvsroot.HistoryFile, cvsroot.ValTagsFile, cvsroot.Emptydir, "cvsignore", "cvswrappers", "editinfo", "rcsinfo", "users",
}

type purposes map[string]*Purpose

func (p purposes) at(rel string) *Purpose {
	if p[rel] == nil {
		p[rel] = new(Purpose)
	}
	return p[rel]
}

// purposesOf returns the paths in the repository that have a purpose.
func purposesOf(ev *evidence.Evidence) purposes {
	p := purposes{cvsroot.Dir: {Known: true}}
	for _, name := range slices.Concat(ev.AdminFiles(), stockFiles) {
		p.addAdminFile(name)
	}
	for name := range ev.Admin.Checkoutlist {
		if filepath.IsLocal(name) && path.Clean(name) != "." {
			file := p.at(path.Join(cvsroot.Dir, name))
			file.Helper = !file.Known
			p.addAdminFile(name)
		}
	}
	for _, t := range ev.Admin.Triggers {
		for _, u := range t.Uses {
			p.addUse(ev, u)
		}
	}
	for _, t := range ev.Admin.Triggers {
		for _, log := range t.Logs {
			p.addLog(ev, log, ev.Log(log), t.File == "loginfo" && t.Pattern == "ALL")
		}
	}
	p.addMentions(ev)
	for _, step := range ev.LockDir.Steps {
		if rel := ev.Rel(step.Path); !path.IsAbs(rel) {
			p.at(rel).LeadsToLocks = true
		}
	}
	if ev.AdminFile(cvsroot.ValTagsFile).Missing() {
		p.at(cvsroot.Dir).Lacks = cvsroot.ValTagsFile
	}
	return p
}

// addMentions adds what config and the triggers' arguments name.
func (p purposes) addMentions(ev *evidence.Evidence) {
	config := &ev.Admin.Config
	if config.TmpDir.Line != 0 {
		p.mention(ev, fixedPart(config.TmpDir.Path)).Workspace = true
	}
	if name := config.HistoryLogPath.Path; config.HistoryLogPath.Line != 0 {
		p.addLog(ev, name, ev.History(), false)
		if config.HistoryLogPath.PerUser {
			p.mention(ev, path.Dir(name)).Workspace = true
		}
	}
	for _, t := range ev.Admin.Triggers {
		for _, argument := range t.Arguments {
			if fixed := fixedPart(argument); fixed == argument {
				p.mention(ev, fixed).Mentioned = true
			}
		}
	}
}

// fixedPart returns a path up to the first name with a variable or a format in it.
func fixedPart(name string) string {
	if i := strings.IndexAny(name, "$%"); i >= 0 {
		return path.Dir(name[:i] + "x")
	}
	return name
}

// mention returns the purpose of an absolute path. It is thrown away if the path is
// outside the repository, or is one that CVS has its own use for.
func (p purposes) mention(ev *evidence.Evidence, name string) *Purpose {
	for _, top := range []string{ev.Path, ev.Top.Path} {
		rel, inside := strings.CutPrefix(path.Clean(name), strings.TrimSuffix(top, "/")+"/")
		if inside && rel != cvsroot.Dir && !cvsroot.IsAuthTable(path.Base(rel)) && !strings.HasSuffix(rel, ",v") {
			return p.at(rel)
		}
	}
	return new(Purpose)
}

// addAdminFile adds a file of CVSROOT with the backup that CVS keeps of it.
func (p purposes) addAdminFile(name string) {
	p.at(path.Join(cvsroot.Dir, name)).Known = true
	p.at(path.Join(cvsroot.Dir, path.Dir(name), ".#"+path.Base(name))).Known = true
}

func (p purposes) addUse(ev *evidence.Evidence, u cvsroot.Use) {
	for _, route := range ev.Locate(u) {
		rel := ev.Rel(route.Path)
		if route.Err != nil || route.IsDir() || path.IsAbs(rel) {
			continue
		}
		// What only a script names is not taken for a program, which a repair opens to all.
		if u.Via != "" && u.Via != u.Path {
			p.mention(ev, route.Path).Mentioned = true
			continue
		}
		p.at(rel).Program = true
		for ; rel != "."; rel = path.Dir(rel) {
			p.at(rel).Known = true
		}
	}
}

// addLog adds a file that a trigger writes to, unless it has another purpose: no
// line of loginfo makes passwd or a ,v file every committer's to write.
func (p purposes) addLog(ev *evidence.Evidence, name string, route scan.Route, everyCommit bool) {
	if fixed := fixedPart(name); fixed != name {
		p.mention(ev, fixed).Workspace = true
		return
	}
	rel := ev.Rel(route.Path)
	switch {
	case path.IsAbs(rel) || len(route.Steps) == 0:
	case route.Missing() && route.Entry.Attr.Kind == posixmodel.Dir:
		p.at(rel).Lacks = path.Base(name)
	case route.Err != nil || route.Entry.Attr.Kind != posixmodel.File:
	case strings.HasSuffix(rel, ",v") || cvsroot.IsAuthTable(path.Base(rel)):
	case !p.at(rel).Known || p.at(rel).TriggerLog:
		*p.at(rel) = Purpose{Known: true, TriggerLog: true, LogsAll: everyCommit || p.at(rel).LogsAll}
	}
}
