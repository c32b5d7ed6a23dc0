package audit

import (
	"cmp"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
)

// change says what a finding's accounts gained or lost, and what did it.
func (b *baseline) change(f *fold, rule report.RuleID) fault.Phrase {
	var where fault.Term = fault.Name(f.root)
	if f.root == "." {
		where = fault.Literal("the repository")
	}
	what := b.accessChange(f, rule, where)
	if how := b.pathChange(f); !how.IsZero() {
		return fault.Say("%s; %s", what, how)
	}
	if i := f.blamed.fault.Users.Minus(b.now.People.Stranger).First(); i >= 0 {
		if how := b.accountChange(b.now.People.Accounts[i]); !how.IsZero() {
			return fault.Say("%s; %s", what, how)
		}
	}
	return what
}

func (b *baseline) accessChange(f *fold, rule report.RuleID, where fault.Term) fault.Phrase {
	switch rule {
	case rules.Write:
		return fault.Say("%s gained write on %s", b.accounts(f.users), where)
	case rules.Read:
		return fault.Say("%s gained read on %s", b.accounts(f.users), where)
	case rules.DoRead:
		return b.lostOrNewlyDue(f, false, fault.Say("checkout of %s", where))
	case rules.DoWrite:
		return b.lostOrNewlyDue(f, true, fault.Say("commit on %s", where))
	}
	return fault.Say("%s has this fault since the baseline", where)
}

// lostOrNewlyDue tells those for whom CVS has stopped working from those to whom
// the policy promised nothing there before.
func (b *baseline) lostOrNewlyDue(f *fold, writing bool, what fault.Phrase) fault.Phrase {
	var promised access.Set
	for _, rel := range f.examples {
		intended := b.then.At(rel)
		if writing {
			promised = promised.Or(intended.MustWrite)
		} else {
			promised = promised.Or(intended.MustRead)
		}
	}
	lost := f.users.And(b.today(promised))
	due := f.users.Minus(lost)
	lostText := fault.Say("%s lost %s", b.accounts(lost), what)
	dueText := fault.Say("%s became entitled to %s, which does not work for them", b.accounts(due), what)
	switch {
	case due.Empty():
		return lostText
	case lost.Empty():
		return dueText
	}
	return fault.Say("%s, and %s", lostText, dueText)
}

func (b *baseline) accounts(users access.Set) fault.Accounts {
	return fault.Accounts{Users: b.now.People.Names(users), Anyone: users.Meets(b.now.People.Stranger)}
}

// pathChange finds the nearest change on the way to the place to blame.
func (b *baseline) pathChange(f *fold) fault.Phrase {
	now, then := b.now.Evidence, b.then.Evidence
	at := cmp.Or(f.blamed.fault.Path, f.blamed.path)
	for _, step := range slices.Backward(b.repoNow.Resolve(now.Abs(at)).Steps) {
		rel := now.Rel(step.Path)
		was := b.repoThen.Resolve(then.Abs(rel))
		if was.Err != nil && rel == at {
			return fault.Say("%s is new", fault.Name(rel))
		}
		how := b.attrChange(was.Entry.Attr, step.Attr)
		switch {
		case was.Err != nil || step.Attr.Kind == posixmodel.Symlink || how.IsZero():
		case rel == f.root:
			return fault.Say("its %s", how)
		default:
			return fault.Say("%s's %s", fault.Name(rel), how)
		}
	}
	return fault.Phrase{}
}

func (b *baseline) attrChange(old, now posixmodel.Attr) (all fault.Phrase) {
	add := func(change fault.Phrase) {
		if !all.IsZero() {
			change = fault.Say("%s and %s", all, change)
		}
		all = change
	}
	table := b.then.Evidence.Accounts
	if old.UID != now.UID {
		add(fault.Say("owner changed from %s", fault.Name(table.UserName(old.UID))))
	}
	if old.GID != now.GID {
		add(fault.Say("group changed from %s", fault.Name(table.GroupName(old.GID))))
	}
	if old.WithMode(now.Mode).ACL != now.ACL {
		add(fault.Say("ACL changed"))
	} else if old.Mode != now.Mode {
		add(fault.Say("mode changed from %s", fault.Literal(old.Mode.String())))
	}
	return all
}

func (b *baseline) accountChange(now access.Account) fault.Phrase {
	name := fault.Name(now.Name)
	i, ok := b.then.People.Index(now.Name)
	if !ok || b.then.People.Accounts[i].UID != now.UID {
		return fault.Say("%s is a new account", name)
	}
	then := b.then.People.Accounts[i].Cred
	if gid, ok := groupOnlyIn(now.Cred, then); ok {
		return fault.Say("%s joined the group %s", name, fault.Group(gid))
	}
	if gid, ok := groupOnlyIn(then, now.Cred); ok {
		return fault.Say("%s left the group %s", name, fault.Group(gid))
	}
	return fault.Phrase{}
}

// groupOnlyIn returns the first group of c that other is not in.
func groupOnlyIn(c, other posixmodel.Cred) (posixmodel.GID, bool) {
	for _, gid := range append([]posixmodel.GID{c.GID}, c.Groups...) {
		if !other.InGroup(gid) {
			return gid, true
		}
	}
	return 0, false
}
