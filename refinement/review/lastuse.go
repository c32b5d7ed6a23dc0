package review

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"

	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

// lastUses is the history file, reduced to each user's last use of each module.
type lastUses struct {
	relation *binding.Relation
	span     scan.HistorySpan
	last     map[useKey]*lastUse
	// below holds, for a directory above some modules, those modules.
	below map[string][]*binding.Module
}

type useKey struct {
	user    string
	isLogin bool
	module  *binding.Module
}

type lastUse struct{ read, write scan.Use }

// readLastUses keeps only the names of accounts and logins, so a damaged file cannot fill memory.
func readLastUses(ctx context.Context, repo *scan.Repository, r *binding.Relation) (_ *lastUses, err error) {
	u := &lastUses{relation: r, last: map[useKey]*lastUse{}, below: map[string][]*binding.Module{}}
	for _, m := range r.Modules {
		for dir := m.Path; dir != "."; {
			dir = path.Dir(dir)
			u.below[dir] = append(u.below[dir], m)
		}
	}
	u.span, err = repo.ReadHistory(ctx, u.take)
	return u, err
}

func (u *lastUses) take(use scan.Use) {
	account, isAccount := u.relation.Evidence.Accounts.User(use.User)
	if isAccount {
		u.takeAs(useKey{user: account.Name}, use)
	}
	if u.relation.IsLogin(use.User) && (!use.Local || !isAccount) {
		u.takeAs(useKey{user: use.User, isLogin: true}, use)
	}
}

func (u *lastUses) takeAs(key useKey, use scan.Use) {
	dir := u.relation.At(use.Dir)
	if use.File != "" {
		u.credit(key, use, dir.Child(use.File).Module)
		return
	}
	u.credit(key, use, dir.Module)
	for _, m := range u.below[use.Dir] {
		u.credit(key, use, m)
	}
}

func (u *lastUses) credit(key useKey, use scan.Use, m *binding.Module) {
	key.module = m
	last := u.last[key]
	if last == nil {
		last = new(lastUse)
		u.last[key] = last
	}
	kept := &last.read
	if use.Write {
		kept = &last.write
	}
	if !use.Time.Before(kept.Time) {
		*kept = use
	}
}

func (u *lastUses) of(key useKey) lastUse {
	if last := u.last[key]; last != nil {
		return *last
	}
	return lastUse{}
}

// KeepLastUse has the repository's snapshots keep each account's last use of each module. A nil
// policy is inferred.
func KeepLastUse(ctx context.Context, repo *scan.Repository, p *policy.Policy) error {
	p, err := orInferred(ctx, repo, p)
	if err != nil {
		return err
	}
	r, err := audit.Bind(ctx, repo, p, topDirectories(ctx, repo)...)
	if err != nil {
		return err
	}
	u, err := readLastUses(ctx, repo, r)
	var uses []scan.Use
	for _, last := range u.last {
		uses = append(uses, last.read, last.write)
	}
	uses = slices.DeleteFunc(uses, func(use scan.Use) bool { return use.User == "" })
	slices.SortFunc(uses, func(a, b scan.Use) int {
		return cmp.Or(cmp.Compare(a.User, b.User), a.Time.Compare(b.Time), cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)))
	})
	repo.KeepUses(u.span, slices.Compact(uses))
	return err
}
