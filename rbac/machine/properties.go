package machine

import (
	"slices"

	"cvsaudit/rbac"
)

// mayUse reports whether some credential that the client knows gives a role.
func (w *World) mayUse(auth rbac.AuthTab, required rbac.Role) bool {
	return slices.ContainsFunc(w.Knows, func(c rbac.Credential) bool { return rbac.HasAccess(w.Order, auth, c, required) })
}

// RBACWrite is rbac_write for one transition: whatever the client's invention
// changed in the repository, it knows a credential for. The paper looks the
// credential up in the table after the transition; auth lets the caller choose.
func (w *World) RBACWrite(before, after State, auth rbac.AuthTab) bool {
	for n, d := range after.Rep {
		if before.Rep[n] != d && slices.Contains(w.Invents[n], d) && !w.mayUse(auth, after.PermTab[n]) {
			return false
		}
	}
	return true
}

// RBACRead is RBAC_read for one transition: what comes into the working copy is
// the client's invention, or the repository's with a credential to match.
func (w *World) RBACRead(before, after State) bool {
	for n, d := range after.WC {
		fetched := before.Rep[n] == d && w.mayUse(w.AuthTab(before), before.PermTab[n])
		if before.WC[n] != d && !slices.Contains(w.Invents[n], d) && !fetched {
			return false
		}
	}
	return true
}

// RBACDoWrite is RBAC_do_write in one state: wherever the client has access, some
// transitions leave the repository holding whatever it invents. apply performs
// them, and is usually Apply.
func (w *World) RBACDoWrite(s State, apply func(State, Op) (State, bool)) bool {
	for n, required := range s.PermTab {
		for _, c := range w.Knows {
			for _, d := range w.Invents[n] {
				t, ok := s, true
				for _, o := range []Op{{Kind: Cd}, {Kind: Login, Credential: c}, {Kind: Update, Credential: c, Name: n}, {Kind: Modify, Name: n, Data: d}, {Kind: Commit, Name: n}} {
					if ok {
						t, ok = apply(t, o)
					}
				}
				if rbac.HasAccess(w.Order, w.AuthTab(s), c, required) && (!ok || t.Rep[n] != d) {
					return false
				}
			}
		}
	}
	return true
}
