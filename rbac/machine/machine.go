// Package machine is the abstract CVS of Brucker and Wolff's section 3.2: one
// client and a repository, the operations between them, and the security
// properties of section 4.3.
//
// The paper prints only login and commit. The other operations follow its prose.
package machine

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cvsaudit/rbac"
)

// Data is the paper's Abs_Data: the contents of a file.
type Data string

// AuthName is abs_cvsauth, the file that holds the authentication table.
const AuthName rbac.Name = "CVSROOT/cvsauth"

// State is the paper's RepositoryState and ClientState. Operations never change
// the maps of a State; they copy them.
type State struct {
	Rep     map[rbac.Name]Data      // rep
	PermTab map[rbac.Name]rbac.Role // rep_permtab

	WC     map[rbac.Name]Data           // wc, the working copy
	UIDTab map[rbac.Name]rbac.Login     // wc_uidtab
	Passwd map[rbac.Login]rbac.Password // abs_passwd
	// Dir stands for wfiles, which are the names below it; "" is the top.
	Dir string
}

// String is equal for equal states.
func (s State) String() string { return fmt.Sprint(s.Rep, s.PermTab, s.WC, s.UIDTab, s.Passwd, s.Dir) }

// InWFiles reports whether a name is below the working directory.
func (s State) InWFiles(n rbac.Name) bool {
	return s.Dir == "" || strings.HasPrefix(string(n), s.Dir+"/")
}

// World is what the paper postulates.
type World struct {
	Order rbac.Order
	// AuthOf is abs_auth_of: the table that each value of AuthName stands for.
	AuthOf map[Data]rbac.AuthTab
	// Knows and Invents bound what the client can log in with and write.
	Knows   []rbac.Credential
	Invents map[rbac.Name][]Data
	// Dirs are the directories that the client can change to.
	Dirs []string
	// Modules, if set, departs from the paper as stock CVS does: a new file
	// needs and takes its module's role, not whichever role commits it.
	Modules rbac.PermTab
}

// AuthTab is authtab(rep).
func (w *World) AuthTab(s State) rbac.AuthTab { return w.AuthOf[s.Rep[AuthName]] }

// Kind is the name of an operation.
type Kind string

// The operations: abs_login, abs_add, abs_ci, abs_up, abs_modify and abs_cd.
const (
	Login  Kind = "login"
	Add    Kind = "add"
	Commit Kind = "commit"
	Update Kind = "update"
	Modify Kind = "modify"
	Cd     Kind = "cd"
)

// Op is an operation with its inputs.
type Op struct {
	Kind Kind
	// Credential is for Login. Add and Update use its Login alone, and record it
	// for the files that they bring into the working copy.
	rbac.Credential
	// Name is the file for Add and Modify, and files? for Commit and Update,
	// where "" means all.
	Name rbac.Name
	Data Data   // for Add and Modify
	Dir  string // for Cd
}

func (o Op) String() string {
	words := []string{string(o.Kind), string(o.Name) + o.Dir, string(o.Login)}
	if o.Data != "" {
		words[1] += "=" + string(o.Data)
	}
	return strings.Join(slices.DeleteFunc(words, func(w string) bool { return w == "" }), " ")
}

// Selects reports whether n is in wfiles ∩ files?.
func (o Op) Selects(s State, n rbac.Name) bool { return s.InWFiles(n) && (o.Name == "" || o.Name == n) }

// Ops lists the operations that the restrictions of section 4.3.2 allow: logins
// that the client knows, and data that it invents.
func (w *World) Ops() []Op {
	ops := []Op{{Kind: Commit}}
	for _, dir := range w.Dirs {
		ops = append(ops, Op{Kind: Cd, Dir: dir})
	}
	var logins []rbac.Credential
	for _, c := range w.Knows {
		ops = append(ops, Op{Kind: Login, Credential: c})
		if login := (rbac.Credential{Login: c.Login}); !slices.Contains(logins, login) {
			logins, ops = append(logins, login), append(ops, Op{Kind: Update, Credential: login})
		}
	}
	for _, n := range slices.Sorted(maps.Keys(w.Invents)) {
		ops = append(ops, Op{Kind: Commit, Name: n})
		for _, d := range w.Invents[n] {
			ops = append(ops, Op{Kind: Modify, Name: n, Data: d})
			for _, login := range logins {
				ops = append(ops, Op{Kind: Add, Credential: login, Name: n, Data: d})
			}
		}
	}
	return ops
}

// with returns a copy of m with one more entry: the paper's m ⊕ {k ↦ v}.
func with[K comparable, V any](m map[K]V, k K, v V) map[K]V {
	out := make(map[K]V, len(m)+1)
	maps.Copy(out, m)
	out[k] = v
	return out
}

// Apply returns the state after an operation, and whether its precondition holds.
func (w *World) Apply(s State, o Op) (State, bool) {
	_, inWC := s.WC[o.Name]
	switch o.Kind {
	case Login:
		_, valid := w.AuthTab(s)[o.Credential]
		s.Passwd = with(s.Passwd, o.Login, o.Password)
		return s, valid
	case Add:
		_, loggedIn := s.Passwd[o.Login]
		s.WC, s.UIDTab = with(s.WC, o.Name, o.Data), with(s.UIDTab, o.Name, o.Login)
		return s, !inWC && loggedIn && s.InWFiles(o.Name)
	case Modify:
		s.WC = with(s.WC, o.Name, o.Data)
		return s, inWC
	case Cd:
		s.Dir = o.Dir
		return s, true
	case Update:
		return w.update(s, o), true
	}
	return w.commit(s, o), o.Name == "" || inWC || !s.InWFiles(o.Name)
}

// hasAccess is the paper's has_access(rep_permtab, rep, abs_passwd, file, login),
// given the role that the file requires.
func (w *World) hasAccess(s State, login rbac.Login, required rbac.Role) bool {
	password, loggedIn := s.Passwd[login]
	return loggedIn && rbac.HasAccess(w.Order, w.AuthTab(s), rbac.Credential{Login: login, Password: password}, required)
}

func (w *World) update(s State, o Op) State {
	for n, d := range s.Rep {
		if o.Selects(s, n) && w.hasAccess(s, o.Login, s.PermTab[n]) {
			s.WC, s.UIDTab = with(s.WC, n, d), with(s.UIDTab, n, o.Login)
		}
	}
	return s
}

// commit judges every file by the repository as it was before.
func (w *World) commit(s State, o Op) State {
	next := s
	for n, d := range s.WC {
		login := s.UIDTab[n]
		required, exists := s.PermTab[n]
		if !exists && w.Modules != nil {
			required = w.Modules.Required(n).Write
		} else if !exists {
			required = w.AuthTab(s)[rbac.Credential{Login: login, Password: s.Passwd[login]}]
		}
		if o.Selects(s, n) && w.hasAccess(s, login, required) {
			next.Rep, next.PermTab = with(next.Rep, n, d), with(next.PermTab, n, required)
		}
	}
	return next
}
