package review

import (
	"fmt"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/scan/inert"
)

func loginCause(old, now binding.Login) string {
	switch {
	case old.Name == "":
		return "it is a new login, of the account " + inert.Text(now.Account)
	case now.Name == "":
		return "the login was removed or locked"
	case old.Account != now.Account:
		return "the login maps to " + inert.Text(now.Account) + " in place of " + inert.Text(old.Account)
	case now.Listed:
		return "readers or writers has made the login read-only"
	}
	return "readers or writers no longer makes the login read-only"
}

// because finds the difference behind a change, from what gives the access in the state that has it.
func (c *comparison) because(change *Change, was, is holder) string {
	switch {
	case was.account < 0:
		return "the account is new"
	case is.account < 0:
		return "the account is gone"
	case c.before.module(change.Module).Module == nil:
		return "the module is new"
	case c.after.module(change.Module).Module == nil:
		return "the module is gone"
	}
	state, account, rights := c.after, is.account, change.Gained
	if rights == (Rights{}) {
		state, account, rights = c.before, was.account, change.Lost
	}
	old, now := c.before.relation.People.Accounts[was.account].Cred, c.after.relation.People.Accounts[is.account].Cred
	if old.UID != now.UID {
		return fmt.Sprintf("its uid changed from %d to %d", old.UID, now.UID)
	}
	var causes []string
	for _, source := range state.module(change.Module).sources {
		if source.users.Has(account) && (source.Write && rights.Write || !source.Write && rights.Read) {
			causes = append(causes, c.groupChanges(source, old, now)...)
			causes = append(
				causes,
				bearing(c.pathChanges(source.first), state.relation.People.Accounts[account].Cred, source.Source)...)
		}
	}
	causes = slices.Compact(slices.Sorted(slices.Values(causes)))
	if len(causes) == 0 {
		return "owners or permissions in the module have changed"
	}
	const mostCauses = 3
	return strings.Join(causes[:min(len(causes), mostCauses)], "; ")
}

// groupChanges names the groups joined or left that bear on a source, or on the way to it.
func (c *comparison) groupChanges(source *sourceUsers, old, now posixmodel.Cred) (causes []string) {
	if old.GID == now.GID && slices.Equal(old.Groups, now.Groups) {
		return nil
	}
	onTheWay := map[posixmodel.GID]bool{source.gid: true}
	for _, step := range c.after.repo.Resolve(c.after.relation.Evidence.Abs(source.first)).Steps {
		onTheWay[step.Attr.GID] = true
		engine.AddGroups(onTheWay, step.Attr)
	}
	for gid := range onTheWay {
		if now.InGroup(gid) && !old.InGroup(gid) {
			causes = append(causes, "the account joined the group "+inert.Text(c.after.repo.Accounts.GroupName(gid)))
		} else if old.InGroup(gid) && !now.InGroup(gid) {
			causes = append(causes, "the account left the group "+inert.Text(c.before.repo.Accounts.GroupName(gid)))
		}
	}
	return causes
}

// pathChange is a difference on the way to some path.
type pathChange struct {
	where, how string
	// old and now are equal if the path is new or gone.
	old, now posixmodel.Attr
}

// bearing returns those of the differences that change what an account can do there.
func bearing(changes []pathChange, cred posixmodel.Cred, source Source) (causes []string) {
	write, isAbove := source.Write, source.Above != ""
	bits := func(a posixmodel.Attr) posixmodel.Perm {
		granted := posixmodel.HasAttrib(cred, a, posixmodel.Read).Bits | posixmodel.HasAttrib(cred, a, writing(a)).Bits
		if posixmodel.MayChmod(cred.UID, a) {
			granted = posixmodel.Read | writing(a) | posixmodel.Search
		}
		if !write {
			return granted &^ posixmodel.Write
		}
		return granted
	}
	told := map[string]bool{} // a recursive change is told of its highest path
	for _, c := range changes {
		guards := (c.old.Mode^c.now.Mode)&posixmodel.Sticky != 0 && isAbove || c.old.Flags != c.now.Flags
		if !told[c.how] && (c.old == c.now || bits(c.old) != bits(c.now) || guards) {
			causes, told[c.how] = append(causes, c.where+" "+c.how), true
		}
	}
	return causes
}

func (c *comparison) pathChanges(rel string) []pathChange {
	changes, known := c.causes[rel]
	if known {
		return changes
	}
	then, now := c.before.relation.Evidence, c.after.relation.Evidence
	route := c.after.repo.Resolve(now.Abs(rel))
	if route.Err != nil {
		changes = []pathChange{{where: inert.Text(rel), how: "is gone"}}
	}
	for _, step := range route.Steps {
		at := now.Rel(step.Path)
		was := c.before.repo.Resolve(then.Abs(at))
		where := map[bool]string{true: "the top", false: inert.Text(at)}[at == "."]
		if was.Err != nil {
			changes = append(changes, pathChange{where: where, how: "is new"})
			break
		}
		if how := c.attrChange(was.Entry.Attr, step.Attr); how != "" && step.Attr.Kind != posixmodel.Symlink {
			changes = append(changes, pathChange{where, "changed " + how, was.Entry.Attr, step.Attr})
		}
	}
	c.causes[rel] = changes
	return changes
}

func (c *comparison) attrChange(old, now posixmodel.Attr) string {
	then, today := c.before.repo.Accounts, c.after.repo.Accounts
	var parts []string
	add := func(differs bool, what, from, to string) {
		if differs {
			parts = append(parts, fmt.Sprintf("its %s from %s to %s", what, inert.Text(from), inert.Text(to)))
		}
	}
	add(old.UID != now.UID, "owner", then.UserName(old.UID), today.UserName(now.UID))
	add(old.GID != now.GID, "group", then.GroupName(old.GID), today.GroupName(now.GID))
	add(old.Mode != now.Mode, "mode", old.Mode.String(), now.Mode.String())
	if old.WithMode(now.Mode).ACL != now.ACL {
		parts = append(parts, "its ACL")
	}
	if old.Flags != now.Flags {
		parts = append(parts, "its flags")
	}
	return strings.Join(parts, " and ")
}
