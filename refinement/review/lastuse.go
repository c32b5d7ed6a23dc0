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
	user   string
	module *binding.Module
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
	if account, isAccount := u.relation.Evidence.Accounts.User(use.User); !u.relation.IsLogin(use.User) {
		if !isAccount {
			return
		}
		use.User = account.Name
	}
	dir := u.relation.At(use.Dir)
	if use.File != "" {
		u.credit(use, dir.Child(use.File).Module)
		return
	}
	u.credit(use, dir.Module)
	for _, m := range u.below[use.Dir] {
		u.credit(use, m)
	}
}

func (u *lastUses) credit(use scan.Use, m *binding.Module) {
	last := u.last[useKey{use.User, m}]
	if last == nil {
		last = new(lastUse)
		u.last[useKey{use.User, m}] = last
	}
	kept := &last.read
	if use.Write {
		kept = &last.write
	}
	if !use.Time.Before(kept.Time) {
		*kept = use
	}
}

func (u *lastUses) of(user string, m *binding.Module) lastUse {
	if last := u.last[useKey{user, m}]; last != nil {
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
