package posixmodel

// Decision is the answer to one request, with the bits that gave it.
type Decision struct {
	Allowed bool
	Class   Class  // the class that matched first
	ID      uint32 // the uid or gid that matched; 0 for Other and Superuser
	Bits    Perm   // what that class holds, after any mask
}

// HasAttrib is the paper's has_attrib with ACLs added: may c have all of want
// on a file with these attributes? Owner, named users, groups and other are
// tried in turn, and the first match decides. Every verdict in cvsaudit comes
// from this function.
func HasAttrib(c Cred, a Attr, want Perm) Decision {
	d := match(c, a, want)
	if a.Flags&Immutable != 0 {
		d.Bits &^= Write
	}
	d.Allowed = d.Bits&want == want
	return d
}

func match(c Cred, a Attr, want Perm) Decision {
	switch {
	case c.UID == Root:
		if a.Kind != Dir && a.Mode&0o111 == 0 {
			return Decision{Class: Superuser, Bits: Read | Write}
		}
		return Decision{Class: Superuser, Bits: Read | Write | Search}
	case c.UID == a.UID:
		return Decision{Class: Owner, ID: uint32(a.UID), Bits: a.Mode.Owner()}
	case !a.ACL.IsZero() && a.Mode.Group() != 0: // Linux skips an ACL whose mask is empty.
		if d, ok := matchACL(c, a, want); ok {
			return d
		}
	case c.InGroup(a.GID):
		return Decision{Class: Group, ID: uint32(a.GID), Bits: a.Mode.Group()}
	}
	return Decision{Class: Other, Bits: a.Mode.Other()}
}

// matchACL tries the entries between owner and other. Of several matching
// groups, one must hold all of want by itself.
func matchACL(c Cred, a Attr, want Perm) (first Decision, matched bool) {
	for e := range a.ACL.all {
		d := Decision{Class: e.Class, ID: e.ID, Bits: e.Perm & a.Mode.Group()}
		if e.Class == Group {
			d.ID = uint32(a.GID)
		}
		if e.Class == NamedUser && UID(d.ID) == c.UID {
			return d, true
		}
		if (e.Class == Group || e.Class == NamedGroup) && c.InGroup(GID(d.ID)) {
			if e.Perm&want == want {
				return d, true
			}
			if !matched {
				first, matched = d, true
			}
		}
	}
	return first, matched
}

// MayChmod reports whether uid may change the mode and ACLs of a file that it
// can reach.
func MayChmod(uid UID, a Attr) bool {
	return (uid == Root || uid == a.UID) && a.Flags&(Immutable|AppendOnly) == 0
}

// MayDelete reports whether uid, given write and search permission on dir, may
// unlink entry or rename it away. The sticky bit and the flags decide.
func MayDelete(uid UID, dir, entry Attr) bool {
	if dir.Flags&AppendOnly != 0 || entry.Flags != 0 {
		return false
	}
	return dir.Mode&Sticky == 0 || uid == Root || uid == dir.UID || uid == entry.UID
}

// Created returns the attributes of an entry that c makes in dir, asking for
// the given mode under umask. A setgid directory hands on its group, and a
// default ACL takes the place of the umask.
func Created(c Cred, dir Attr, kind Kind, mode, umask Mode) Attr {
	a := Attr{Kind: kind, UID: c.UID, GID: c.GID, Mode: mode}
	if kind == Dir {
		a.Mode = mode&(0o777|Sticky) | dir.Mode&Setgid
		a.Default = dir.Default
	}
	if dir.Mode&Setgid != 0 {
		a.GID = dir.GID
		if kind != Dir && mode&0o010 != 0 && !mayKeepSetgid(c, a.GID) {
			a.Mode &^= Setgid
		}
	}
	switch {
	case kind == Symlink:
		a.Mode = 0o777
	case dir.Default.IsZero():
		a.Mode &^= umask
	default:
		a = a.WithACL(dir.Default)
		a = a.WithMode(a.Mode & (mode | ^Mode(0o777)))
	}
	return a
}

func mayKeepSetgid(c Cred, gid GID) bool { return c.UID == Root || c.InGroup(gid) }
