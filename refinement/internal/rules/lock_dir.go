package rules

import (
	"fmt"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "lock_dir", Severity: report.Warning,
		Summary: "LockDir is missing, or will lock a role out once another has used it",
		Why: "CVS mirrors the repository's directories under LockDir as they are first used, copying its mode. " +
			"Without setgid each takes the first user's group, and shuts the others out. A LockDir under /run or " +
			"/var/lock may vanish at boot.",
		Mend: "Make LockDir and all below it 2770, with a group that every user is in.",
	},
	Entry: lockDir,
})

func lockDir(n *Node) {
	setting := n.Repo.Admin.Config.LockDir
	if n.Parent == nil && setting.Line != 0 && !n.Repo.LockDir.IsDir() && !lockDirUnknown(n.R) {
		f := n.fault(LockElsewhere, nil, func(s Scene) Story {
			story := missingLockDir(s.R)
			story.Message = "LockDir is missing, so every command that locks aborts."
			return story
		})
		if f.Path = setting.Path; !path.IsAbs(f.Path) {
			f.Path = "CVSROOT/config"
		}
		n.report(f)
	}
	if !n.IsDir() || !n.HasMirror || n.locks.twin == nil {
		return
	}
	f := n.fault(LockElsewhere, LockedOut(n.R, n.locks.twin.Attr, n.Area.MustPass.And(n.locks.read)), func(s Scene) Story {
		twin := path.Join(s.Repo.LockDir.Path, s.Path)
		return Story{
			Message:   fmt.Sprintf("%s will be locked out of any directory that another user is the first to lock.", s.Who),
			Because:   listed(s.R, twin, s.Repo.Resolve(twin).Entry.Attr) + ", and what CVS makes in it does not keep that access",
			CVSError:  "failed to create lock directory for ...: Permission denied",
			MendLocks: true,
		}
	})
	f.Zone, f.Path = nil, n.Rel(n.Repo.LockDir.Path)
	n.reportFor(f, f.Users)
}

// LockedOut returns those of users who could not use a directory that another of
// them makes in a lock directory with these attributes.
func LockedOut(r *relation.R, dir posixmodel.Attr, users access.Set) (out access.Set) {
	if r.Repo.OS != "linux" {
		dir.Mode |= posixmodel.Setgid
	}
	makers := map[posixmodel.GID][]int{}
	for i := range users.All() {
		gid := r.People.Accounts[i].GID
		if dir.Mode&posixmodel.Setgid != 0 || dir.Mode&0o077 == 0o077 {
			gid = dir.GID // the maker's group makes no difference
		}
		if makers[gid] = append(makers[gid], i); gid == dir.GID && len(makers[gid]) == 2 && dir.Mode&posixmodel.Setgid != 0 {
			break
		}
	}
	for gid, same := range makers {
		rights := r.People.Rights(posixmodel.Created(posixmodel.Cred{UID: posixmodel.Root, GID: gid}, dir, posixmodel.Dir, dir.Mode, 0))
		shut := users.Minus(rights[wx])
		if len(same) == 1 {
			shut = shut.Minus(access.Of(same...))
		}
		if out = out.Or(shut); users.Within(out) {
			break
		}
	}
	return out
}
