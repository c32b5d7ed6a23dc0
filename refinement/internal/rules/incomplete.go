package rules

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: Incomplete, Severity: report.Unknown,
		Summary: "something could not be read or evaluated (permission, an NFSv4 ACL, a limit)",
		Why:     "What was not seen may hide anything, so the audit never exits 0 or 1 with this finding. It cannot be waived.",
		Mend:    "Run cvsaudit as root, on the machine that holds the disk.",
	},
	Entry: unreadEntry,
	Site:  unreadSite,
})

func unreadEntry(n *Node) {
	if err := n.Err; err != nil {
		f := n.fault(Kind(err.Error()), nil, func(s Scene) Story { return unread(s.these(), s.Path, err) })
		if f.Zone = nil; n.Area.Use == relation.Locks {
			f.Kind += " in LockDir"
		}
		n.report(f)
	}
}

func unread(what, path string, err error) Story {
	story := Story{
		Message: fmt.Sprintf("The audit could not judge %s, and says nothing of what lies below.", what),
		Because: show(path) + ": " + inert.Text(err.Error()),
		Remedy:  "remove that cause, and audit again",
	}
	if errors.Is(err, fs.ErrPermission) {
		story.Remedy = "run cvsaudit as root"
	}
	return story
}

func (s *Site) unread(path string, err error) {
	story := unread("", path, err)
	s.report(report.Finding{Path: path, Message: "The audit could not judge this path.", Because: story.Because, Remedy: story.Remedy})
}

func unreadSite(s *Site) {
	for _, name := range slices.Sorted(maps.Keys(s.Repo.Unread)) {
		s.unread(path.Join(cvsroot.Dir, name), s.Repo.Unread[name])
	}
	if setting := s.Repo.Admin.Config.LockDir; setting.PerUser {
		s.unread(path.Join(cvsroot.Dir, cvsroot.ConfigFile), errors.New("LockDir depends on who runs CVS"))
	}
	seen := map[string]bool{}
	for _, route := range s.Repo.Surroundings() {
		if _, inside := s.Repo.Inside(route.Path); len(route.Steps) > 0 && route.Err != nil && !route.Missing() && !inside && !seen[route.Path] {
			seen[route.Path] = true
			s.unread(route.Path, route.Err)
		}
	}
	if s.Repo.OS != "linux" {
		s.Notes = append(s.Notes, "ACLs are read on Linux only; any on this host were not evaluated.")
	}
}
