package binding

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/cvsroot"
)

// populationOf returns the host's accounts, with the group that a setgid cvs lends to
// those who can run it.
func populationOf(ev *evidence.Evidence) *access.Population {
	people := access.NewPopulation(ev.Accounts)
	if cvs := ev.CVS(); cvs.Err == nil && cvs.Entry.Attr.Mode&0o2010 == 0o2010 {
		program, _ := people.Follow(cvs)
		return people.Lending(cvs.Entry.Attr.GID, program.Can(posixmodel.Search))
	}
	return people
}

// AccountOf returns the account that a server runs as, if that is known and is not root.
func (r *Relation) AccountOf(server scan.Server) (accounts.User, bool) {
	u, known := r.Evidence.Accounts.FindUser(server.Account)
	return u, known && u.UID != posixmodel.Root
}

// findServerAccount takes the accounts that the host starts pserver as, unless the policy
// names one, or some server may be root.
func (r *Relation) findServerAccount() {
	if r.Policy.Server.Account.Name != "" || r.Evidence.Survey == nil {
		return
	}
	for _, server := range r.Evidence.Survey.Servers {
		u, isOrdinary := r.AccountOf(server)
		if !isOrdinary {
			r.ServerAccount = nil
			return
		}
		r.ServerAccount = r.ServerAccount.Or(r.People.Named(u.Name))
	}
}

// isStartedByRoot reports whether a server that the host starts is known to be root.
func (r *Relation) isStartedByRoot() bool {
	return r.Evidence.Survey != nil && slices.ContainsFunc(r.Evidence.Survey.Servers, func(server scan.Server) bool {
		u, known := r.Evidence.Accounts.FindUser(server.Account)
		return known && u.UID == posixmodel.Root
	})
}

// guessServerAccount takes pserver to run as an ordinary account if every login maps
// to that one, and passwd has been closed to all but it and the admins.
func (r *Relation) guessServerAccount() {
	accounts, table := r.LoginAccounts(), r.Evidence.AdminFile(cvsroot.PasswdFile)
	if r.Policy.Server.Account.Name != "" || !r.ServerAccount.Empty() || r.isStartedByRoot() {
		return
	}
	if accounts.Len() != 1 || table.Err != nil {
		return
	}
	a := table.Entry.Attr
	hasPassword := slices.ContainsFunc(r.Logins, func(l Login) bool { return l.Works() && !l.Anonymous() })
	if hasPassword && a.Mode.Other() == 0 && isGivenTo(r.People.Accounts[accounts.First()].User, a) {
		r.ServerAccount, r.ServerIsGuessed = accounts, true
	}
}

func isGivenTo(u accounts.User, a posixmodel.Attr) bool {
	named := slices.ContainsFunc(a.ACL.Entries(), func(e posixmodel.ACLEntry) bool {
		return e.Class == posixmodel.NamedUser && posixmodel.UID(e.ID) == u.UID && e.Perm&posixmodel.Read != 0
	})
	return a.UID == u.UID || (named || a.GID == u.GID) && a.Mode.Group()&posixmodel.Read != 0
}

// Lockless returns the accounts for which CVS runs with -R, and so takes no lock: on a
// mirror that only root can write, all of them.
func (r *Relation) Lockless() access.Set {
	survey := r.Evidence.Survey
	switch {
	case r.Policy.Server.ReadOnly || r.IsTakenForMirror():
		return r.People.All
	case survey != nil && survey.ReadOnly:
		return r.LoginAccounts()
	}
	return nil
}

// IsTakenForMirror reports whether -R is assumed, since nobody is meant to commit and
// CVS could not otherwise serve anyone.
func (r *Relation) IsTakenForMirror() bool {
	noLockDir := r.Evidence.Admin.Config.LockDir.Line == 0
	return noLockDir && r.Committers.Empty() && !r.Users.Empty() && !r.Policy.Server.ReadOnly
}

// Runners returns those for whom a trigger line has to work.
func (r *Relation) Runners(index int) (users access.Set) {
	t, coverage := &r.Evidence.Admin.Triggers[index], r.Evidence.Coverage.Lines
	switch {
	case t.File == cvsroot.ModulesFile:
		return r.moduleReaders(t.Line)
	case coverage == nil || t.Pattern == "ALL":
		return r.Committers
	case coverage[index].Roots == nil:
		return nil
	}
	for _, root := range coverage[index].Roots {
		users = users.Or(r.At(root).MustWrite)
	}
	for _, m := range r.Modules {
		run := r.triggersAt.Get(m, func() []int {
			run, _ := r.Evidence.Admin.TriggersFor(m.Path)
			return run
		})
		if slices.Contains(run, index) {
			users = users.Or(r.At(m.Path).MustWrite)
		}
	}
	return users
}

// moduleReaders returns those who are promised what a line of modules names.
func (r *Relation) moduleReaders(line int) (users access.Set) {
	modules := r.Evidence.Admin.Modules
	i, found := slices.BinarySearchFunc(modules, line, func(m cvsroot.Module, line int) int { return m.Line - line })
	if !found || len(modules[i].Paths) == 0 {
		return nil
	}
	return r.At(modules[i].Paths[0]).MustRead
}

// PromisingAllTo returns the relation in which one account is promised all that it is
// allowed, so that the rules say where CVS would fail it.
func (r *Relation) PromisingAllTo(account int) (*Relation, error) {
	changed := *r.options
	changed.promisedAll = access.Of(account)
	return bind(r.Evidence, r.People, r.Policy, &changed)
}
