package infer

import (
	"path"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/policy"
)

// module is what was read off one directory: roles from its group and mode, and
// further grantees from ACLs.
type module struct {
	path string
	rbac.Requirement
	writers, readers []policy.Grantee
}

// writeModules sets the policy's version and modules. Version 1 serves for the
// paper's layout, unless its ACLs say more than roles can.
func (in *inference) writeModules() {
	hasGrantees := slices.ContainsFunc(in.modules, func(m module) bool { return m.writers != nil || m.readers != nil })
	if in.Profile == policy.SharedGroups || hasGrantees || in.Server.Backup != nil {
		in.Version = 2
	}
	kept := rbac.PermTab{}
	for _, m := range in.modules {
		out := policy.Module{Path: rbac.Name(m.path), Requirement: m.Requirement}
		if in.Version >= 2 {
			out.Grants = in.grantsOf(m)
			out.Requirement = out.Grants.Requirement(in.Order)
		}
		// A nested entry that says nothing new is dropped.
		if parent := path.Dir(m.path); parent != "." && kept.Required(rbac.Name(parent)) == out.Requirement {
			continue
		}
		kept[out.Path] = out.Requirement
		if out.Grants == nil && !in.Order.Leq(out.Read, out.Write) {
			out.Read = out.Write
		}
		in.Modules = append(in.Modules, out)
	}
}

// grantsOf promises nothing to those who can read only by the bits for "other" or by
// an ACL. They may never use CVS, as a web viewer or a backup does not.
func (in *inference) grantsOf(m module) *policy.Grants {
	g := new(policy.Grants)
	if m.Write != rbac.Admin {
		g.Write = []policy.Grantee{{Role: m.Write}}
	}
	g.Write = append(g.Write, m.writers...)
	switch reader := (policy.Grantee{Role: m.Read}); {
	case m.Read == m.Write || m.Read == rbac.Admin:
	case m.Read == rbac.Everyone || m.path == "." || !in.Order.Leq(m.Read, m.Write):
		g.MayRead = append(g.MayRead, reader)
	default:
		g.Read = append(g.Read, reader)
	}
	for _, reader := range m.readers {
		if !slices.Contains(in.Server.Backup, reader.User) && !slices.Contains(g.MayRead, reader) &&
			!slices.Contains(g.Write, reader) {
			g.MayRead = append(g.MayRead, reader)
		}
	}
	return g
}

// addACLs adds the grantees of the ACL entries that cover a module. In the paper's
// layout, a lower role's group stands for that role.
func (in *inference) addACLs(m *module, d dir) {
	writers, readers := d.coverage.consistent()
	if d.path == "." {
		readers = matchesOf(namedEntries(d.attr, readSearch))
	}
	for i, e := range slices.Backward(readers) {
		gid := posixmodel.GID(e.ID)
		role, isRole := in.roleOf[gid]
		isLower := e.Class == posixmodel.NamedGroup && in.people.Members(d.attr.GID).Within(in.people.Members(gid))
		if in.Profile == policy.RoleAccounts && isRole && isLower && m.Read == m.Write {
			m.Read, readers = role, slices.Delete(readers, i, i+1)
		}
	}
	m.writers, m.readers = in.grantees(writers), in.grantees(readers)
}
