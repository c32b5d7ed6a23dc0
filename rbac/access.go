package rbac

import "path"

// Name is the paper's Abs_Name: a clean path relative to the repository, "."
// being its top.
type Name string

// Requirement holds the lowest roles that may read and write a name. The paper
// has one role for both.
type Requirement struct{ Read, Write Role }

// PermTab is the paper's ABS_PERMTAB, stated for modules: an entry covers a
// path and everything below it.
type PermTab map[Name]Requirement

// Required returns the entry of the longest path that covers name. What no
// entry covers belongs to Admin.
func (t PermTab) Required(name Name) Requirement {
	for {
		if r, ok := t[name]; ok {
			return r
		}
		parent := Name(path.Dir(string(name)))
		if parent == name {
			return Requirement{Admin, Admin}
		}
		name = parent
	}
}

// Login is the paper's Cvs_Uid.
type Login string

// Password is the paper's Cvs_Passwd: an abstract token, never a real secret.
type Password string

// Credential is a login with the password offered for it.
type Credential struct {
	Login    Login
	Password Password
}

// AuthTab is the paper's AUTH_TAB. A credential is_valid_in the table if it is
// a key.
type AuthTab map[Credential]Role

// HasAccess is the paper's has_access: the credential is valid, and its role is
// at least the required one.
func HasAccess(order Order, auth AuthTab, c Credential, required Role) bool {
	role, valid := auth[c]
	return valid && order.Leq(required, role)
}
