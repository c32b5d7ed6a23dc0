package binding

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

// Login is a line of the authentication table as a subject.
type Login struct {
	cvsroot.Login
	// Index is that of its account in the population, or -1 if the login does
	// not work.
	Index int
	// Barred is the file that makes it read-only, or "".
	Barred string
	// Listed says that the file's contents do that, and not its being unreadable.
	Listed bool
}

// Works reports whether someone can log in with it.
func (l Login) Works() bool { return l.Index >= 0 }

func (r *Relation) bindLogins() {
	r.loginsOf, r.loginNames, r.accountOf = map[int][]int{}, map[string]bool{}, map[string]int{}
	for _, line := range r.Evidence.Admin.Logins {
		l := Login{Login: line, Index: -1}
		if i, ok := r.People.Index(line.Account); ok && line.Authenticates() {
			l, r.accountOf[line.Name] = r.bindLogin(line, i), i
			r.loginsOf[i] = append(r.loginsOf[i], len(r.Logins))
		}
		r.Logins = append(r.Logins, l)
		r.loginNames[l.Name] = true
	}
}

// IsLogin reports whether the authentication table has a line for this name.
func (r *Relation) IsLogin(name string) bool { return r.loginNames[name] }

// LoginsOf returns an account's working logins.
func (r *Relation) LoginsOf(account int) (logins []Login) {
	for _, i := range r.loginsOf[account] {
		logins = append(logins, r.Logins[i])
	}
	return logins
}

// Behind returns the accounts that act under a name: its own, and that of a login of the name.
func (r *Relation) Behind(name string) (accounts []int) {
	if i, isAccount := r.People.Index(name); isAccount {
		accounts = append(accounts, i)
	}
	if i, works := r.accountOf[name]; works && !slices.Contains(accounts, i) {
		accounts = append(accounts, i)
	}
	return accounts
}

// SystemLogin returns an account as the login that SystemAuth makes of it.
func (r *Relation) SystemLogin(account int) Login {
	name := r.People.Accounts[account].Name
	return r.bindLogin(cvsroot.Login{Name: name, Account: name, Password: cvsroot.Hash}, account)
}

// bindLogin applies readers and writers. The server reads them as the login's
// account, and refuses to write if it cannot.
func (r *Relation) bindLogin(line cvsroot.Login, account int) Login {
	l := Login{Login: line, Index: account}
	if line.ReadOnly {
		l.Barred, l.Listed = line.File, true
	}
	for _, name := range []string{cvsroot.ReadersFile, cvsroot.WritersFile} {
		list := r.Evidence.Admin.Lists[name]
		if list == nil || l.Listed {
			continue
		}
		l.Listed = list.Has(line.Name) == (name == cvsroot.ReadersFile)
		readable := r.People.Rights(r.Evidence.AdminAttr(name))[posixmodel.Read].Has(account)
		if l.Listed || !readable {
			l.Barred = name
		}
	}
	return l
}

// LoginAccounts returns the accounts that working logins map to.
func (r *Relation) LoginAccounts() access.Set {
	indexes := make([]int, 0, len(r.loginsOf))
	for i := range r.loginsOf {
		indexes = append(indexes, i)
	}
	return access.Of(indexes...)
}

// Logins chooses which of an account's logins Describe names.
type Logins int

// The choices.
const (
	AllLogins       Logins = iota
	Writing                // those that can write
	MeantForWriting        // those that no list makes read-only
)

func (which Logins) include(l Login) bool {
	switch which {
	case Writing:
		return l.Barred == ""
	case MeantForWriting:
		return !l.Listed
	}
	return true
}

type description struct {
	set   string
	which Logins
}

// Describe names a set of accounts and their logins. Equal sets share their
// lists, which are long and must not be changed.
func (r *Relation) Describe(s access.Set, which Logins) report.People {
	return r.described.Get(description{s.Key(), which}, func() report.People { return r.describe(s, which) })
}

func (r *Relation) describe(s access.Set, which Logins) report.People {
	p := report.People{Users: r.People.Names(s), Anyone: s.Meets(r.People.Stranger)}
	for account, logins := range r.loginsOf {
		for _, i := range logins {
			if l := r.Logins[i]; s.Has(account) && which.include(l) {
				p.Logins = append(p.Logins, l.Name)
			}
		}
	}
	slices.Sort(p.Logins)
	return p
}
