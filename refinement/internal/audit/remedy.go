package audit

import (
	"context"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/mend"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

func changeFor(n *rules.Node) change {
	if n.Place == nil {
		return change{}
	}
	want := mend.Want(n)
	return change{mend.Select(n.Attr, want), n.Area.Use, strings.Join(mend.Commands(n.R, n.Attr, want), "\n")}
}

// remedy returns the commands that mend a fold's places to blame, or "" if no
// short ones do.
func (a *Audit) remedy(f *fold) string {
	c := f.example
	if c.fault.Path != "" {
		n, _, err := NodeAt(a.R, c.fault.Path)
		if err != nil {
			return ""
		}
		return a.onPaths(changeFor(n[len(n)-1]), c.fault.Path)
	}
	var mended *access.Place // nil unless a directory is to blame
	if n := c.verdict.Node; n.Descends() {
		mended = n.With(mend.Want(n)).Place
	}
	if mended != nil && opensNested(c.verdict.Node, mended) {
		return "no mode is safe here, as whoever can write " + inert.Text(c.path) + " can rename away the stricter paths in it; in the policy, give its role to the other directories in it instead"
	}
	if len(f.mends) == 0 || mended != nil && closesAll(f, mended) {
		return a.onPaths(c.verdict.change(), c.path)
	}
	if f.manyMends {
		return ""
	}
	var commands []string
	for change, s := range f.mends {
		commands = append(commands, a.onSpread(change, s))
	}
	slices.Sort(commands)
	line := strings.Join(commands, "; ")
	if commands[0] == "" || len(commands) > 1 && len(line)-strings.Count(line, a.HostPath("."))*len(a.HostPath(".")) > longestRemedy {
		return ""
	}
	return line
}

// opensNested reports whether mending a directory would let someone replace
// something below it that they may not write.
func opensNested(n *rules.Node, mended *access.Place) bool {
	const wx = posixmodel.Write | posixmodel.Search
	return !mended.Can(wx).Minus(n.Place.Can(wx)).Within(n.Area.WriteAllBelow)
}

// longestRemedy is the length, not counting the repository's own path, past
// which several commands give way to "cvsaudit fix".
const longestRemedy = 240

// closesAll reports whether mending the directory at a finding's root shuts the
// accounts out of all below it, so that one command is enough.
func closesAll(f *fold, mended *access.Place) bool {
	c := f.example
	excess := c.fault.Rule == rules.Read || c.fault.Rule == rules.Write || c.fault.Kind == rules.Labelled
	return excess && c.path == f.root && !mended.Enter.Meets(f.users)
}

func (a *Audit) onPaths(c change, paths ...string) string {
	if c.commands == "" {
		return ""
	}
	args := ""
	for _, p := range paths {
		if p == "." && a.Repo.Path != a.Repo.Route.Path {
			p = a.Repo.Route.Path
		} else if a.followedLinks {
			if entries, _ := a.Repo.Trace(p); len(entries) > 0 && entries[len(entries)-1].Link != nil {
				p = entries[len(entries)-1].Link.Route.Path
			}
		}
		args += " " + a.PathArg(p)
	}
	return strings.ReplaceAll(c.commands, "\n", args+"; ") + args
}

func (a *Audit) onSpread(c change, s *spread) string {
	if s.count <= len(s.paths) {
		return a.onPaths(c, s.paths...)
	}
	tests := ""
	switch c.use {
	case relation.AuthTable, relation.Log, relation.Locks:
		return ""
	case relation.Admin:
		if c.Kind != posixmodel.Dir {
			tests = " ! -name '*" + cvsroot.PasswdFile + "*' ! -name '*" + cvsroot.CvsauthFile + "*' ! -name history ! -name val-tags"
		}
	case relation.Data:
		if s.root == "." {
			return ""
		}
	}
	return mend.Find(a.R, s.root, ZonesBelow(a.R, s.root), c.Selector, tests, strings.Split(c.commands, "\n"))
}

// ZonesBelow returns the paths of the highest zones strictly below root.
func ZonesBelow(r *relation.R, root string) (paths []string) {
	for _, z := range r.Zones {
		if z.Path != root && relation.Within(z.Path, root) && !slices.ContainsFunc(paths, func(p string) bool { return relation.Within(z.Path, p) }) {
			paths = append(paths, z.Path)
		}
	}
	return paths
}

// MendLocks returns the commands that make LockDir work for every user.
func (a *Audit) MendLocks() string {
	want := mend.LockAttr(a.R)
	// Starting from nothing in common gives every command.
	commands := mend.Commands(a.R, posixmodel.Attr{Kind: posixmodel.Dir, UID: posixmodel.NoUID, GID: posixmodel.NoGID}, want)
	if !a.Repo.LockDir.IsDir() {
		dir := " " + a.PathArg(a.Repo.Admin.Config.LockDir.Path)
		return "mkdir -p" + dir + "; " + strings.Join(commands, dir+"; ") + dir
	}
	if !a.Repo.LockDirIsCVSs(context.Background()) {
		return "give CVS a LockDir of its own, then run " + a.runFix()
	}
	return "find " + a.PathArg(a.Repo.LockDir.Path) + " -type d -exec " + strings.Join(commands, " {} ';' -exec ") + " {} ';'"
}

// runFix is the remedy where the changes are too many for one line.
func (a *Audit) runFix() string {
	args := inert.Shell(a.Repo.Path)
	if a.Repo.Sysroot != "" {
		args += " --sysroot " + inert.Shell(a.Repo.Sysroot)
	}
	if a.Policy.Inferred {
		return "cvsaudit init " + args + " > policy.toml; cvsaudit fix " + args + " --policy policy.toml"
	}
	return "cvsaudit fix " + args + " --policy " + inert.Shell(a.Policy.File)
}
