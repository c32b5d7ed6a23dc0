package repair

import (
	"context"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/mend"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// locks sets right LockDir, and each directory below it that some user of its
// twin cannot use now or will not be able to.
func (c *chooser) locks(ctx context.Context) error {
	repo := c.real.Repo
	top := &lockChooser{c, mend.LockAttr(c.ideal), c.real.Rel(repo.LockDir.Path), c.ideal.Top}
	if !repo.LockDirIsCVSs(ctx) {
		c.skipped = append(c.skipped, Skip{top.path, "LockDir is not plainly a directory of CVS's alone; give CVS one of its own"})
		return nil
	}
	top.judge(&repo.LockDir.Entry)
	return repo.WalkLocks(ctx, top, scan.Parallel)
}

type lockChooser struct {
	*chooser
	want posixmodel.Attr
	path string
	area *relation.Area // of the twin in the repository
}

func (l *lockChooser) Visit(e *scan.Entry) scan.Visitor {
	if e.Attr.Kind != posixmodel.Dir || e.Err != nil || e.Transient() {
		return nil
	}
	sub := &lockChooser{l.chooser, l.want, path.Join(l.path, e.Name), l.area.Child(e.Name)}
	sub.judge(e)
	return sub
}

func (*lockChooser) Done(error) {}

func (l *lockChooser) judge(e *scan.Entry) {
	users, rights := l.area.MustPass, l.ideal.People.Rights(e.Attr)
	usable := users.Within(rights[posixmodel.Read]) && users.Within(rights[posixmodel.Write|posixmodel.Search]) && e.Attr.Mode.Owner() == 7
	want := l.want
	if want.Flags = e.Attr.Flags; want != e.Attr && (!usable || !rules.LockedOut(l.ideal, e.Attr, users).Empty()) {
		l.add(l.path, e, newTransition(e.Attr, want))
	}
}
