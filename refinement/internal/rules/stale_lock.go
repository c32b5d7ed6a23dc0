package rules

import (
	"fmt"
	"path"
	"strings"
	"time"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: staleLock, Severity: report.Warning,
		Summary: "a lock or temporary file of CVS's is older than a day",
		Why:     "A CVS process that is killed leaves its locks behind, and others wait for them for ever.",
		Mend:    "Check that no cvs process is running, then remove the locks.",
	},
	Entry: staleLockEntry,
})

func staleLockEntry(n *Node) {
	if n.Class != Stale {
		return
	}
	f := n.fault("", nil, func(s Scene) Story {
		story := Story{
			Message:  s.pick("A lock was", "Locks were") + " left behind more than a day ago, and can block other users.",
			Because:  fmt.Sprintf("%s was made by %s on %s", show(s.Path), s.UserName(s.Entry.Attr.UID), time.Unix(s.Entry.ModTime, 0).UTC().Format(time.DateOnly)),
			Remedy:   "rm -r " + s.PathArg(s.Path),
			CVSError: fmt.Sprintf("waiting for %s's lock in ...", s.UserName(s.Entry.Attr.UID)),
		}
		if strings.HasPrefix(path.Base(s.Path), ",") {
			story.CVSError = fmt.Sprintf("could not open lock file `%s': File exists", inert.Text(s.Abs(s.Path)))
		}
		if s.Count > 1 {
			story.Remedy = "find " + s.PathArg(s.Root) + ` \( -name '#cvs.*' -o -type f \( -name ',*,' -o -name '.#[0-9]*' \) \) ! -name '*,v' -mtime +0 -prune -exec rm -r {} +`
		}
		return story
	})
	if f.Zone = nil; n.Area.Use == relation.Locks {
		f.Kind = "in LockDir"
	}
	n.report(f)
}
