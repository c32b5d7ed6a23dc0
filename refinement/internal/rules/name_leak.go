package rules

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/leak"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "name_leak", Severity: report.Warning,
		Summary: "with labels: an account without clearance can learn names inside a labelled module",
		Why: "A file's name can give an embargoed project away. Names show to whoever can list a directory, and a " +
			"guess can be confirmed, by a look-up or by a create that fails, by whoever can search it. LockDir " +
			"mirrors directories' names, and history and modules spell paths out.",
		Mend: "Close the module's directories, and its twin under LockDir, to other roles. Keep its paths out of modules, and keep history unreadable or off.",
	},
	Entry: func(n *Node) {
		if n.IsDir() {
			namesInDirectory(n)
			namesInLockDir(n)
		}
	},
	Site: func(s *Site) {
		if len(s.Policy.Labels) > 0 {
			namesInFiles(s)
		}
	},
})

// learners returns who can use a channel on a directory, if need be after chmod.
func learners(dir *access.Place, c leak.Channel) access.Set {
	if c.Needs() == posixmodel.Read {
		return dir.Read
	}
	return dir.Enter
}

func namesInDirectory(n *Node) {
	area := n.Area
	left := area.Zone.Uncleared
	if left.Empty() {
		return
	}
	for i, c := range []leak.Channel{leak.List, leak.Probe, leak.Create} {
		f := n.fault(Labelled, learners(n.Place, c), func(s Scene) Story {
			how := string(c)
			if c == leak.Probe && leak.Create.Needs() == c.Needs() {
				how += ", or " + string(leak.Create)
			}
			story := Story{
				Message: fmt.Sprintf("%s can learn the names in %s, labelled %s, by %s.", s.Who, show(s.Root), s.Policy.ClassName(area.Zone.Label), how),
				Because: granted(s.R, s.Path, s.Entry.Attr, c.Needs(), s.Users),
			}
			switch {
			case s.Users.Meets(area.MayPass):
				story.Remedy = "the policy lets them use this directory or one below it: move that out of the label, or give the role a clearance"
			case s.People.Matches(s.Entry.Attr, c.Needs(), s.Users)[0].Class == posixmodel.Other:
				story.Remedy = "chmod o= " + s.PathArg(s.Path)
			}
			return story
		})
		f.Match.ID = uint32(i)
		left = n.reportFor(f, left)
	}
}

// namesInLockDir judges a directory's name as its twin shows it.
func namesInLockDir(n *Node) {
	if n.Parent == nil || !n.HasMirror || n.Parent.locks.twin == nil || n.Parent.Area.Zone.Uncleared.Empty() {
		return
	}
	zone, above := n.Parent.Area.Zone, n.Parent.locks.twin
	f := n.fault(Labelled, learners(above, leak.List).Or(learners(above, leak.Probe)), func(s Scene) Story {
		twin := path.Join(s.Repo.LockDir.Path, path.Dir(s.Path))
		root, attr := s.PathArg(path.Join(s.Repo.LockDir.Path, zone.Path)), s.Repo.Resolve(twin).Entry.Attr
		story := Story{
			Message: fmt.Sprintf("%s can learn the names of directories in %s, labelled %s, from LockDir.", s.Who, show(zone.Path), s.Policy.ClassName(zone.Label)),
			Because: granted(s.R, twin, attr, posixmodel.Search, s.Users),
			Remedy:  "give " + root + " to a group of the cleared accounts alone",
		}
		if gid, ok := s.CvsPerm2GID(zone.Read); ok && !s.People.InGroup(gid).Meets(zone.Uncleared) {
			story.Remedy = fmt.Sprintf("chown %s:%s %s; setfacl -bk %[3]s; chmod 2770 %[3]s", s.UserArg(s.CvsPerm2UID(zone.Read)), s.GroupArg(gid), root)
		}
		return story
	})
	f.Zone, f.Match.Class = zone, posixmodel.Mask // a cause apart from the directory's own
	n.reportFor(f, zone.Uncleared)
}

func namesInFiles(s *Site) {
	named := map[string][]*relation.Zone{}
	add := func(file, dir string) bool {
		z := s.AreaOf(dir).Zone
		if !z.Uncleared.Empty() && !slices.Contains(named[file], z) {
			named[file] = append(named[file], z)
		}
		return !z.Uncleared.Empty()
	}
	line := 0
	for _, m := range s.Repo.Admin.Modules {
		for _, p := range m.Paths {
			if add(cvsroot.ModulesFile, path.Dir(path.Clean(p))) {
				line = cmp.Or(line, m.Line)
			}
		}
	}
	for _, n := range s.Repo.Namings() {
		if n.All {
			named[n.File] = slices.Clone(s.Zones)
		}
		for _, dir := range n.Dirs {
			add(n.File, dir)
		}
	}
	for _, file := range slices.Sorted(maps.Keys(named)) {
		route, zones := s.Repo.AdminFile(file), named[file]
		switch file {
		case cvsroot.HistoryFile:
			s.spelledOut(s.Repo.History(), 0, zones, "chmod a-r "+s.PathArg(s.Repo.History().Path))
		case cvsroot.ModulesFile:
			s.spelledOut(route, line, zones, "take those paths out of modules, its comments too")
		case cvsroot.ModulesFile + ",v":
			s.spelledOut(route, 0, zones, "take those paths out of modules, then drop the old revisions with cvs admin -o")
		default:
			s.spelledOut(route, 0, zones, "rm "+s.PathArg(route.Path))
		}
	}
}

// spelledOut reports a file that holds names from inside these zones.
func (s *Site) spelledOut(route scan.Route, line int, zones []*relation.Zone, remedy string) {
	file, _ := s.People.Follow(route)
	var users access.Set
	var paths []string
	for _, z := range zones {
		if file.Read.Meets(z.Uncleared) {
			users, paths = users.Or(file.Read.And(z.Uncleared)), append(paths, z.Path)
			s.Reached[Reach{s.rule.ID, s.Rel(route.Path), z.Path}] = file.Read.And(z.Uncleared)
		}
	}
	if slices.Sort(paths); paths == nil {
		return
	}
	f := report.Finding{Path: s.Rel(route.Path), Line: line, People: s.Describe(users, relation.AllLogins), Remedy: remedy}
	f.Message = fmt.Sprintf("%s can learn names inside the labelled %s from %s.", who(f), relation.Some(paths), show(path.Base(route.Path)))
	f.Because = granted(s.R, f.Path, file.Attr, posixmodel.Read, users)
	s.report(f)
}
