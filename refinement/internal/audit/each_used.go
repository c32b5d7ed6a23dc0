package audit

import (
	"cmp"
	"context"
	"maps"
	"path"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// pathUses is the usedFindings of Each. It holds only those that a record leads to.
type pathUses struct {
	paths *pathFaults
	byKey map[string]*usedFinding
	// checkouts holds each directory's latest checkouts, which read every path below it.
	checkouts map[string]map[checkoutBy]scan.Use
	exists    func(dir string) bool
	err       error
}

type checkoutBy struct {
	user    string
	account int
}

func (a *Audit) usesByPath(ctx context.Context) (*pathUses, error) {
	u := &pathUses{paths: a.paths, byKey: map[string]*usedFinding{}, checkouts: map[string]map[checkoutBy]scan.Use{}}
	s := a.newUseSearch(u)
	u.exists = func(dir string) bool { return s.nodeAt(dir) != nil }
	for _, k := range a.paths.kinds {
		if a.options.Uses && canBeUsed(k.key.Rule, k.key.waiver != nil) {
			s.suspects = s.suspects.Or(k.users)
		}
	}
	err := s.run(ctx)
	return u, cmp.Or(err, u.err)
}

func (u *pathUses) find(f *fault.Entry, rel string) *usedFinding {
	key := faultKey(rel, f.Rule, 0)
	if used := u.byKey[key]; used != nil {
		return used
	}
	value, found, err := u.paths.store.Find(key)
	u.err = cmp.Or(u.err, err)
	if !found {
		return nil
	}
	_, fold := u.paths.decode(rel, value)
	u.byKey[key] = &usedFinding{users: fold.users, latest: map[string]scan.Use{}}
	return u.byKey[key]
}

func (u *pathUses) checkedOut(use scan.Use, account int) {
	if !u.exists(use.Dir) {
		return
	}
	if u.checkouts[use.Dir] == nil {
		u.checkouts[use.Dir] = map[checkoutBy]scan.Use{}
	}
	if by := (checkoutBy{use.User, account}); !use.Time.Before(u.checkouts[use.Dir][by].Time) {
		u.checkouts[use.Dir][by] = use
	}
}

// of returns the uses of a finding that names these users.
func (u *pathUses) of(f *finding, users access.Set) []report.Use {
	if len(u.byKey)+len(u.checkouts) == 0 || !canBeUsed(f.Rule, f.waived) {
		return nil
	}
	used := usedFinding{latest: map[string]scan.Use{}}
	if own := u.byKey[faultKey(f.Path, f.Rule, 0)]; own != nil {
		maps.Copy(used.latest, own.latest)
	}
	for dir := f.Path; f.Rule == rules.Read && f.Path != "."; dir = path.Dir(dir) {
		for by, use := range u.checkouts[dir] {
			if users.Has(by.account) && use.Time.After(used.latest[use.User].Time) {
				used.latest[use.User] = use
			}
		}
		if dir == path.Dir(dir) {
			break
		}
	}
	return used.uses()
}
