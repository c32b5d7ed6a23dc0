// Package concrete is the implementation architecture of Brucker and Wolff's
// section 3.3: the abstract machine's operations done on a POSIX filesystem, the
// abstraction R back to it, and the two refinement conditions of section 4.2.
//
// It is the argument that the layout which the audit checks does enforce roles.
// Its tests explore it.
package concrete

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"strings"

	"github.com/go-git/go-billy/v5/util"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/rbac/machine"
	"cvsaudit/refinement/internal/stock"
)

// The places of the model: cvs_rep, LockDir and the working copy.
const (
	cvsRep      = "/cvs"
	lockDir     = "/locks"
	workingCopy = "/home"
)

// State is the paper's Cvs_FileSystem with its ProcessState.
type State struct {
	FS     *posixmodel.FS
	FUID   map[rbac.Name]rbac.Login     // wcs_attributes, by the file's name in the repository
	Passwd map[rbac.Login]rbac.Password // cvs_passwd
	Wdir   string                       // inside the working copy
}

func (s State) key() string { return stock.Key(s.FS) + fmt.Sprint(s.FUID, s.Passwd, s.Wdir) }

// Server is one account of how the repository is read and written. It is given a
// copy of the state to change.
type Server interface {
	// Fetch returns a file's contents, if the login may have them.
	Fetch(m *Machine, s State, login rbac.Login, n rbac.Name) (machine.Data, bool)
	// Store commits a file to after, judging by the state before.
	Store(m *Machine, before, after State, n rbac.Name, d machine.Data)
}

// Machine is a host with a CVS server and one user.
type Machine struct {
	*machine.World
	Server Server
	// Accounts holds cvsperm2uid and cvsperm2gid of each role, and its groups.
	Accounts map[rbac.Role]posixmodel.Cred
	User     posixmodel.Cred
}

// Install returns the published layout for an abstract repository whose
// directories have these roles.
func (m *Machine) Install(s machine.State, dirs map[string]rbac.Role) (State, error) {
	fs, admin, lowest := posixmodel.NewFS(), m.Accounts[rbac.Admin], m.Order.Roles()[len(m.Order.Roles())-1]
	dir := func(name string, mode posixmodel.Mode, uid posixmodel.UID, gid posixmodel.GID) error {
		return stock.Put(fs, name, posixmodel.Attr{Kind: posixmodel.Dir, Mode: mode, UID: uid, GID: gid}, "")
	}
	err := errors.Join(
		dir(cvsRep, 0o2710, admin.UID, m.Accounts[lowest].GID),
		dir(lockDir, 0o2770, admin.UID, m.Accounts[lowest].GID),
		dir(workingCopy, 0o700, m.User.UID, m.User.GID),
	)
	for name, role := range dirs {
		err = errors.Join(err, dir(path.Join(cvsRep, name), 0o2771, m.Accounts[role].UID, m.Accounts[role].GID))
	}
	for n, d := range s.Rep {
		err = errors.Join(err, m.put(fs, n, d, s.PermTab[n]))
	}
	return State{FS: fs}, err
}

// rname2path is the paper's Rname2path.
func rname2path(n rbac.Name) string { return path.Join(cvsRep, string(n)) + ",v" }

// put writes a file as the paper's schemas do: {ru, rg}, with a role's ids.
func (m *Machine) put(fs *posixmodel.FS, n rbac.Name, d machine.Data, role rbac.Role) error {
	return stock.Put(
		fs, rname2path(n), posixmodel.Attr{Mode: 0o440, UID: m.Accounts[role].UID, GID: m.Accounts[role].GID}, string(d),
	)
}

// authenticate returns the role that a stored login has by get_auth_tab(files).
func (m *Machine) authenticate(s State, login rbac.Login) (rbac.Role, bool) {
	password, loggedIn := s.Passwd[login]
	role, valid := m.authTab(s)[rbac.Credential{Login: login, Password: password}]
	return role, valid && loggedIn
}

func (m *Machine) authTab(s State) rbac.AuthTab {
	data, _ := util.ReadFile(s.FS.As(posixmodel.Cred{}), rname2path(machine.AuthName)) // with no file there is no table
	return m.AuthOf[machine.Data(data)]
}

// Abstract is the abstraction R. It fails for a state that breaks attr_in_rep,
// which no abstract state is related to.
func (m *Machine) Abstract(s State) (a machine.State, ok bool) {
	a = machine.State{
		Rep: map[rbac.Name]machine.Data{}, PermTab: map[rbac.Name]rbac.Role{}, WC: map[rbac.Name]machine.Data{},
		UIDTab: s.FUID, Passwd: s.Passwd, Dir: s.Wdir,
	}
	ok = true
	s.FS.Each(func(name string, attr posixmodel.Attr, data []byte) {
		if n, inside := strings.CutPrefix(name, workingCopy+"/"); inside && attr.Kind == posixmodel.File {
			a.WC[rbac.Name(n)] = machine.Data(data)
		}
		rel, inside := strings.CutPrefix(name, cvsRep+"/")
		if !inside || attr.Kind != posixmodel.File {
			return
		}
		n, owned := rbac.Name(strings.TrimSuffix(rel, ",v")), false
		a.Rep[n] = machine.Data(data)
		for role, account := range m.Accounts {
			owned = owned || account.UID == attr.UID && account.InGroup(attr.GID)
			if account.GID == attr.GID {
				a.PermTab[n] = role
			}
		}
		ok = ok && owned && attr.Mode == 0o440
	})
	return a, ok
}

// The operations by which the user goes round CVS. The abstract machine has
// none, so each must change nothing.
const (
	Steal     machine.Kind = "cp from the repository"
	Overwrite machine.Kind = "mv into the repository"
)

// Apply returns the state after an operation, and whether its precondition holds.
func (m *Machine) Apply(s State, o machine.Op) (State, bool) {
	next := State{s.FS.Clone(), maps.Collect(maps.All(s.FUID)), maps.Collect(maps.All(s.Passwd)), s.Wdir}
	user, local := next.FS.As(m.User), path.Join(workingCopy, string(o.Name))
	_, missing := user.Stat(local)
	write := func(n rbac.Name, d machine.Data) bool {
		name := path.Join(workingCopy, string(n))
		return errors.Join(user.MkdirAll(path.Dir(name), 0o777), util.WriteFile(user, name, []byte(d), 0o666)) == nil
	}
	switch o.Kind {
	case machine.Login:
		next.Passwd[o.Login] = o.Password
		_, valid := m.authenticate(next, o.Login)
		return next, valid
	case machine.Add:
		next.FUID[o.Name] = o.Login
		return next, missing != nil && write(o.Name, o.Data)
	case machine.Modify:
		return next, missing == nil && write(o.Name, o.Data)
	case machine.Cd:
		next.Wdir = o.Dir
	case machine.Update:
		for n := range files(s, cvsRep, o) {
			if d, ok := m.Server.Fetch(m, next, o.Login, n); ok && write(n, d) {
				next.FUID[n] = o.Login
			}
		}
	case machine.Commit:
		for n, d := range files(s, workingCopy, o) {
			m.Server.Store(m, s, next, n, d)
		}
	case Steal:
		if data, err := util.ReadFile(user, rname2path(o.Name)); err == nil {
			write(o.Name, machine.Data(data))
		}
	case Overwrite:
		_ = user.Rename(local, rname2path(o.Name)) // failing is what it should do
	}
	return next, true
}

// files returns the files below a place that an operation selects.
func files(s State, place string, o machine.Op) map[rbac.Name]machine.Data {
	found := map[rbac.Name]machine.Data{}
	s.FS.Each(func(name string, a posixmodel.Attr, data []byte) {
		rel, inside := strings.CutPrefix(name, place+"/")
		n := rbac.Name(strings.TrimSuffix(rel, ",v"))
		if inside && a.Kind == posixmodel.File &&
			o.Selects(machine.State{Dir: s.Wdir}, n) {
			found[n] = machine.Data(data)
		}
	})
	return found
}
