package review

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/infer"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/cvsroot"
)

// Diff is who gained and lost what between two states. Names and paths in it are raw bytes, and its
// other texts are safe to print.
type Diff struct {
	Complete bool
	// Policy is the file that Unintended rests on, or "" if none was given.
	Policy string
	// Changes is sorted by name and module, with the logins after the accounts.
	Changes []Change
	// Anyone is the same for an account in no group. Its User is "".
	Anyone []Change
	// Appear and Clear are the findings that the commands of a preview would bring and end.
	Appear, Clear []report.Finding
	Notes         []string
}

// Change is a difference in what one account or login can do with a module.
type Change struct {
	User, Module string
	// Account is set if User is a login whose own line has changed.
	Account      string
	Gained, Lost Rights
	// Unintended is what is gained although the policy does not allow it.
	Unintended Rights
	Because    string
}

// Rights is some kinds of access.
type Rights struct{ Read, Write bool }

func (r Rights) minus(other Rights) Rights {
	return Rights{r.Read && !other.Read, r.Write && !other.Write}
}

// Compare finds the changes from one state to another. The policy may be nil, and only marks what is
// unintended and names more modules.
func Compare(ctx context.Context, before, after *scan.Repository, p *policy.Policy) (*Diff, error) {
	c := &comparison{Diff: new(Diff), causes: map[string][]pathChange{}, texts: map[string]string{}}
	modules, err := c.sharedModules(ctx, before, after, p)
	if err != nil {
		return nil, err
	}
	if c.before, err = newTable(ctx, before, openPolicy(), modules); err != nil {
		return nil, err
	}
	if c.after, err = newTable(ctx, after, openPolicy(), modules); err != nil {
		return nil, err
	}
	c.Complete = c.before.complete && c.after.complete
	c.Notes = slices.Compact(slices.Concat(c.before.notes, c.after.notes))
	c.modules = slices.Compact(slices.Sorted(slices.Values(append(modules, ".", cvsroot.Dir))))
	was, is := c.before.relation.People, c.after.relation.People
	for _, name := range slices.Compact(slices.Sorted(slices.Values(append(was.Names(was.All), is.Names(is.All)...)))) {
		c.Changes = append(c.Changes, c.changesOf(name, holderIn(c.before, name), holderIn(c.after, name))...)
	}
	c.Anyone = c.changesOf("", holder{account: was.Stranger.First()}, holder{account: is.Stranger.First()})
	c.addLogins()
	return c.Diff, nil
}

// openPolicy allows everything, and names no account that a state could lack.
func openPolicy() *policy.Policy {
	order, _ := rbac.NewOrder(nil) // it has no cycle
	everyone := rbac.Requirement{Read: rbac.Everyone, Write: rbac.Everyone}
	return &policy.Policy{
		Profile: policy.SharedGroups, Order: order, Modules: []policy.Module{{Path: ".", Requirement: everyone}},
	}
}

type comparison struct {
	*Diff
	before, after *table
	modules       []string
	// intended is the policy as it binds the later state, or nil.
	intended *binding.Relation
	causes   map[string][]pathChange
	texts    map[string]string
}

// shared returns one copy of a text that thousands of changes may have.
func (c *comparison) shared(text string) string {
	if _, known := c.texts[text]; !known {
		c.texts[text] = text
	}
	return c.texts[text]
}

// sharedModules divides both states in the same way. A nested module that only inference sees, and only
// in one state, is left a part of its parent.
func (c *comparison) sharedModules(
	ctx context.Context, before, after *scan.Repository, p *policy.Policy,
) ([]string, error) {
	modules := append(topDirectories(ctx, before), topDirectories(ctx, after)...)
	if p != nil {
		later, _, err := fitting(ctx, after, before, p)
		if err != nil {
			return nil, err
		}
		if c.intended, err = audit.Bind(ctx, later, p); err != nil {
			return nil, err
		}
		c.Policy = p.File
		for _, m := range c.intended.Modules {
			modules = append(modules, m.Path)
		}
		return modules, nil
	}
	for _, state := range []*scan.Repository{before, after} {
		inferred, err := infer.Policy(ctx, state)
		if err != nil {
			return nil, err
		}
		for _, m := range inferred.Modules {
			_, errBefore := before.Trace(string(m.Path))
			if _, errAfter := after.Trace(string(m.Path)); errBefore == nil && errAfter == nil {
				modules = append(modules, string(m.Path))
			}
		}
	}
	return modules, nil
}

// fitting returns a state with stand-ins for those of the policy's names that only the other state has,
// and those names.
func fitting(ctx context.Context, state, other *scan.Repository, p *policy.Policy) (*scan.Repository, []string, error) {
	userNames, groupNames := p.Names()
	if _, err := state.Learn(ctx, scan.IDs{Users: userNames, Groups: groupNames}); err != nil {
		return nil, nil, err
	}
	users, groups := slices.Clone(state.Accounts.Users()), slices.Clone(state.Accounts.Groups())
	var gone []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(userNames))) {
		_, has := state.Accounts.FindUser(name)
		if _, had := other.Accounts.FindUser(name); had && !has {
			unused := posixmodel.NoUID - 1 - posixmodel.UID(len(users))
			users, gone = append(users, accounts.User{Name: name, UID: unused, GID: posixmodel.NoGID}), append(gone, name)
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(groupNames))) {
		_, has := state.Accounts.FindGroup(name)
		if g, had := other.Accounts.FindGroup(name); had && !has {
			groups, gone = append(groups, accounts.Group{Name: name, GID: g.GID}), append(gone, name)
		}
	}
	if gone == nil {
		return state, nil, nil
	}
	fitted := *state
	fitted.Accounts = accounts.NewTable(users, groups).With(state.Accounts.Remarks())
	return &fitted, gone, nil
}

// holder is an account in one state. Its index is -1 if that state lacks it.
type holder struct {
	account  int
	readOnly bool
}

func holderIn(t *table, name string) holder {
	if i, exists := t.relation.People.Index(name); exists {
		return holder{account: i}
	}
	return holder{account: -1}
}

func (h holder) rights(m *moduleAccess) Rights {
	if h.account < 0 {
		return Rights{}
	}
	return Rights{m.read.has.Has(h.account), m.write.has.Has(h.account) && !h.readOnly}
}

func (c *comparison) changesOf(name string, was, is holder) (changes []Change) {
	for _, rel := range c.modules {
		had, has := was.rights(c.before.module(rel)), is.rights(c.after.module(rel))
		if had != has {
			change := Change{User: name, Module: rel, Gained: has.minus(had), Lost: had.minus(has)}
			change.Unintended = change.Gained.minus(c.allowed(is, rel))
			change.Because = c.shared(c.because(&change, was, is))
			changes = append(changes, change)
		}
	}
	return changes
}

func (c *comparison) allowed(h holder, rel string) Rights {
	if c.intended == nil || h.account < 0 {
		return Rights{true, true}
	}
	account, isNamed := c.intended.People.Index(c.after.relation.People.Accounts[h.account].Name)
	if !isNamed {
		account = c.intended.People.Stranger.First()
	}
	intended := c.intended.At(rel)
	return Rights{intended.MayRead.Has(account), intended.MayWrite.Has(account)}
}

// addLogins adds those whose own lines differ. What their accounts gain and lose is said of the accounts.
func (c *comparison) addLogins() {
	was, is := usableLogins(c.before.relation), usableLogins(c.after.relation)
	names := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is))
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		old, existed := was[name]
		now, exists := is[name]
		if existed == exists && old.Account == now.Account && (old.Listed == now.Listed || !old.Works() || !now.Works()) {
			continue
		}
		from, to := holder{account: -1}, holder{account: -1}
		if existed {
			from = holder{old.Index, old.Barred != ""}
		}
		if exists {
			to = holder{now.Index, now.Barred != ""}
		}
		for _, change := range c.changesOf(name, from, to) {
			change.Account, change.Because = cmp.Or(now.Account, old.Account), loginCause(old, now)
			c.Changes = append(c.Changes, change)
		}
	}
}

func usableLogins(r *binding.Relation) map[string]binding.Login {
	logins := map[string]binding.Login{}
	for _, l := range r.Logins {
		if l.Authenticates() {
			logins[l.Name] = l
		}
	}
	return logins
}
