package relation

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
}

// Works reports whether someone can log in with it.
func (l Login) Works() bool { return l.Index >= 0 }

func (r *R) bindLogins() {
	r.loginsOf = map[int][]int{}
	for _, line := range r.Repo.Admin.Logins {
		l := Login{Login: line, Index: -1}
		if i, ok := r.People.Index(line.Account); ok && line.Authenticates() {
			l.Index, l.Barred = i, r.Barring(line.Name, i)
			r.loginsOf[i] = append(r.loginsOf[i], len(r.Logins))
		}
		if line.ReadOnly {
			l.Barred = line.File
		}
		r.Logins = append(r.Logins, l)
	}
}

// Barring returns the file that keeps a pserver login from writing, or "". The
// server reads both lists as the login's account, and refuses if it cannot.
func (r *R) Barring(login string, account int) string {
	for _, name := range []string{cvsroot.ReadersFile, cvsroot.WritersFile} {
		list := r.Repo.Admin.Lists[name]
		if list == nil {
			continue
		}
		readable := posixmodel.HasAttrib(r.People.Accounts[account].Cred, r.Repo.ListAttr(name), posixmodel.Read).Allowed
		if !readable || list.Has(login) == (name == cvsroot.ReadersFile) {
			return name
		}
	}
	return ""
}

// LoginAccounts returns the accounts that working logins map to.
func (r *R) LoginAccounts() access.Set {
	indexes := make([]int, 0, len(r.loginsOf))
	for i := range r.loginsOf {
		indexes = append(indexes, i)
	}
	return access.Of(indexes...)
}

// Describe names a set of accounts and their logins. For writing it leaves out
// the logins that are read-only.
func (r *R) Describe(s access.Set, writing bool) report.People {
	p := report.People{Users: r.People.Names(s), Anyone: s.Meets(r.People.Stranger)}
	for account, logins := range r.loginsOf {
		for _, i := range logins {
			if l := r.Logins[i]; s.Has(account) && (!writing || l.Barred == "") {
				p.Logins = append(p.Logins, l.Name)
			}
		}
	}
	slices.Sort(p.Logins)
	return p
}
