package concrete

import (
	"path"

	"github.com/go-git/go-billy/v5/util"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/rbac/machine"
	"cvsaudit/refinement/internal/stock"
)

// Paper is the server of the paper's figure 4. Its zero value is cvs_ci as
// printed; each field makes one amendment that refinement needs.
type Paper struct {
	// NewFiles commits files that the repository lacks. rep_access holds only
	// paths that exist.
	NewFiles bool
	// OwnLogin judges a file by the login that it was checked out with.
	// rep_access accepts any login in cvs_passwd.
	OwnLogin bool
	// KeepGroup leaves an existing file its group. cvs_ci gives it the
	// committer's, which raises the role that it requires.
	KeepGroup bool
}

// Fetch is has_r_access for the login's role account.
func (Paper) Fetch(m *Machine, s State, login rbac.Login, n rbac.Name) (machine.Data, bool) {
	role, valid := m.authenticate(s, login)
	data, err := util.ReadFile(s.FS.As(m.Accounts[role]), rname2path(n))
	return machine.Data(data), valid && err == nil
}

// Store is cvs_ci for one file.
func (p Paper) Store(m *Machine, before, after State, n rbac.Name, d machine.Data) {
	role, valid := m.authenticate(before, before.FUID[n])
	root := after.FS.As(posixmodel.Cred{})
	info, missing := root.Stat(rname2path(n))
	accessible := missing != nil && p.NewFiles
	for login := range before.Passwd {
		if _, ok := p.Fetch(m, before, login, n); ok && (!p.OwnLogin || login == before.FUID[n]) {
			accessible = true
		}
	}
	if !valid || !accessible || m.put(after.FS, n, d, role) != nil || missing != nil || !p.KeepGroup {
		return
	}
	if old, ok := info.Sys().(*posixmodel.Stat); ok {
		_ = root.Chown(rname2path(n), -1, int(old.Attr.GID)) // root cannot fail here
	}
}

// Stock is CVS 1.12.13 as a pserver, with LockDir.
type Stock struct{ Umask posixmodel.Mode }

func (k Stock) session(m *Machine, judged, changed State, login rbac.Login) (stock.Session, bool) {
	role, valid := m.authenticate(judged, login)
	return stock.Server{Root: cvsRep, LockDir: lockDir, Umask: k.Umask}.As(changed.FS, m.Accounts[role]), valid
}

// Fetch checks the file's directory out.
func (k Stock) Fetch(m *Machine, s State, login rbac.Login, n rbac.Name) (machine.Data, bool) {
	session, valid := k.session(m, s, s, login)
	if !valid {
		return "", false
	}
	fetched, _ := session.Checkout(path.Dir(string(n))) // a failure fetches nothing
	data, ok := fetched[string(n)]
	return machine.Data(data), ok
}

// Store commits the file.
func (k Stock) Store(m *Machine, before, after State, n rbac.Name, d machine.Data) {
	if session, valid := k.session(m, before, after, before.FUID[n]); valid {
		_ = session.Commit(string(n), string(d)) // a refusal shows in the state
	}
}
