package rules

import (
	"cmp"
	"maps"
	"path"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/leak"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var nameLeak = engine.Rule{
	Rule: report.Rule{
		ID:       "name_leak",
		Severity: report.Warning,
		Summary:  "with labels: an account without clearance can learn names inside a labelled module",
		Why: "A file's name can give an embargoed project away. Names show to whoever can list a directory, and a " +
			"guess can be confirmed, by a look-up or by a create that fails, by whoever can search it. LockDir " +
			"mirrors directories' names, and history and modules spell paths out.",
		Mend: "Close the module's directories, and its twin under LockDir, to other roles. Keep its paths out of modules, and keep history unreadable or off.",
	},
	Entry: judgeNamesInTree,
	Site:  judgeNamesInFiles,
}

func judgeNamesInTree(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.IsDir() {
		namesInDirectory(n, &v)
		namesInLockDir(n, &v)
	}
	return v
}

// learners returns who can use a channel on a directory, if need be after chmod.
func learners(dir *access.PathAccess, c leak.Channel) access.Set {
	if c.Needs() == posixmodel.Read {
		return dir.Read
	}
	return dir.Enter
}

func namesInDirectory(n *engine.Node, v *engine.Verdict) {
	module := n.Intended.Module
	left := module.Uncleared
	if left.Empty() {
		return
	}
	for _, c := range []leak.Channel{leak.List, leak.Probe, leak.Create} {
		how := fault.Literal(c)
		if c == leak.Probe && leak.Create.Needs() == c.Needs() {
			how += ", or " + fault.Literal(leak.Create)
		}
		f := n.Fault(fault.Kind(c), learners(n.Access, c).And(left))
		f.Text = &fault.Text{
			Message: fault.Say(
				"%s can learn the names in %s, labelled %s, by %s.", fault.Who, fault.FindingPath, fault.Class(module.Label), how,
			),
			Because: grant(c.Needs()),
		}
		f.Mend.Way = fault.ByAttributesOnRequest
		if f.Users.Meets(n.Intended.MayPass) {
			f.Mend = fault.Advise(
				"the policy lets them use this directory or one below it: move that out of the label, or give the role a clearance",
			)
		}
		left = v.AddFor(f, left)
	}
}

// namesInLockDir judges a directory's name as its twin shows it.
func namesInLockDir(n *engine.Node, v *engine.Verdict) {
	if n.Parent == nil || !n.HasTwin || n.Parent.Locks.Twin == nil || n.Parent.Intended.Module.Uncleared.Empty() {
		return
	}
	module, above := n.Parent.Intended.Module, n.Parent.Locks.Twin
	f := n.Fault("twin", learners(above, leak.List).Or(learners(above, leak.Probe)))
	f.Module = module.Path
	f.Text = &fault.Text{
		Message: fault.Say("%s can learn the names of directories in %s, labelled %s, from LockDir.",
			fault.Who, fault.Path(module.Path), fault.Class(module.Label)),
		Because: fault.Say("%s", fault.ParentTwinDecision{Want: posixmodel.Search}),
	}
	twin := fault.HostPath(path.Join(n.Relation.Evidence.LockDir.Path, module.Path))
	f.Mend = fault.Advise("give %s the mode 2770, no ACL, and a group of the cleared accounts alone", twin)
	v.AddFor(f, module.Uncleared)
}

// namedModules holds, for each file, the labelled modules that it names something in.
type namedModules map[string][]*binding.Module

// add notes that a file names something in m, and reports whether m is labelled.
func (named namedModules) add(file string, m *binding.Module) bool {
	if !m.Uncleared.Empty() && !slices.Contains(named[file], m) {
		named[file] = append(named[file], m)
	}
	return !m.Uncleared.Empty()
}

func judgeNamesInFiles(s *engine.Site) (v engine.SiteVerdict) {
	r := s.Relation
	if len(r.Policy.Labels) == 0 {
		return v
	}
	named, line := namedModules{}, 0
	for _, m := range r.Evidence.Admin.Modules {
		for _, p := range m.Paths {
			if named.add(cvsroot.ModulesFile, r.At(path.Dir(path.Clean(p))).Module) {
				line = cmp.Or(line, m.Line)
			}
		}
	}
	for _, n := range r.Evidence.Namings {
		if n.All {
			named[n.File] = slices.Clone(r.Modules)
		}
		for _, dir := range n.Dirs {
			named.add(n.File, r.At(dir).Module)
		}
	}
	for _, file := range slices.Sorted(maps.Keys(named)) {
		if f, leaks := spelledOut(r, file, named[file]); leaks {
			if file == cvsroot.ModulesFile {
				f.Line = line
			}
			v.Add(f)
		}
	}
	return v
}

// spelledOut returns the fault of a file that holds names from inside modules.
func spelledOut(r *binding.Relation, file string, modules []*binding.Module) (f fault.Site, leaks bool) {
	route := r.Evidence.AdminFile(file)
	if file == cvsroot.HistoryFile {
		route = r.Evidence.History()
	}
	end, _ := r.People.Follow(route)
	var users access.Set
	f.ByModule = map[string]access.Set{}
	for _, m := range modules {
		if uncleared := end.Read.And(m.Uncleared); !uncleared.Empty() {
			f.ByModule[m.Path] = uncleared
			users = users.Or(uncleared)
		}
	}
	f.Path, f.People = r.Evidence.Rel(route.Path), r.Describe(users, binding.AllLogins)
	f.Message = fault.Say("%s can learn names inside the labelled %s from %s.",
		fault.Who, fault.Names(slices.Sorted(maps.Keys(f.ByModule))), fault.Path(path.Base(route.Path)))
	f.Because = grantAt(f.Path, end.Attr, posixmodel.Read, users)
	switch file {
	case cvsroot.HistoryFile:
		f.Mend = fault.Advise(
			"take every read permission off %s (chmod a-r), after which cvs history no longer works", fault.HostPath(f.Path),
		)
	case cvsroot.ModulesFile:
		f.Mend = fault.Advise("take those paths out of modules, its comments too")
	case cvsroot.ModulesFile + ",v":
		f.Mend = fault.Advise("take those paths out of modules, then drop the old revisions with cvs admin -o")
	default:
		f.Mend = fault.Advise("remove the backup %s", fault.HostPath(f.Path))
	}
	return f, !users.Empty()
}
