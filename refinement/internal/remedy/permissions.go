package remedy

import (
	"cmp"
	"maps"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
)

// permissions are attributes taken apart, so that one part can change while the
// others keep their effect.
type permissions struct {
	uid     posixmodel.UID
	gid     posixmodel.GID
	special posixmodel.Mode // sticky, setgid and setuid
	// group and named hold what those entries grant under the mask, which is 0
	// where there is no ACL.
	owner, group, mask, other posixmodel.Perm
	named                     namedEntries
	// inherited are the named entries of the default ACL.
	inherited namedEntries
}

// namedEntries are the users and groups of an ACL. It is copied before a change.
type namedEntries map[access.Match]posixmodel.Perm

// with returns the entries with one grantee's as it is in from.
func (entries namedEntries) with(grantee access.Match, from namedEntries) namedEntries {
	changed := namedEntries{}
	maps.Copy(changed, entries)
	delete(changed, grantee)
	if perm, ok := from[grantee]; ok {
		changed[grantee] = perm
	}
	return changed
}

func isNamed(c posixmodel.Class) bool { return c == posixmodel.NamedUser || c == posixmodel.NamedGroup }

// entriesOf returns all the entries of a list, by whom they are for.
func entriesOf(l posixmodel.ACL) map[access.Match]posixmodel.Perm {
	if l.IsZero() {
		return nil
	}
	entries := map[access.Match]posixmodel.Perm{}
	for _, e := range l.Entries() {
		entries[access.Match{Class: e.Class, ID: e.ID}] = e.Perm
	}
	return entries
}

var (
	ownerEntry = access.Match{Class: posixmodel.Owner}
	groupEntry = access.Match{Class: posixmodel.Group}
	maskEntry  = access.Match{Class: posixmodel.Mask}
	otherEntry = access.Match{Class: posixmodel.Other}
)

func namedIn(l posixmodel.ACL) namedEntries {
	if l.IsZero() {
		return nil
	}
	entries := entriesOf(l)
	named := namedEntries{}
	for grantee, perm := range entries {
		if isNamed(grantee.Class) {
			named[grantee] = perm & entries[maskEntry]
		}
	}
	return named
}

func permissionsOf(a posixmodel.Attr) permissions {
	p := permissions{
		uid: a.UID, gid: a.GID, special: a.Mode &^ 0o777,
		owner: a.Mode.Owner(), group: a.Mode.Group(), other: a.Mode.Other(),
		named: namedIn(a.ACL), inherited: namedIn(a.Default),
	}
	if !a.ACL.IsZero() {
		p.mask = a.Mode.Group()
		p.group &= entriesOf(a.ACL)[groupEntry]
	}
	return p
}

// applyTo returns the attributes that have these permissions and are otherwise
// as near to old as can be.
func (p permissions) applyTo(old posixmodel.Attr) posixmodel.Attr {
	was := permissionsOf(old)
	a := posixmodel.Attr{Kind: old.Kind, Flags: old.Flags, UID: p.uid, GID: p.gid}
	a.Mode = p.special | posixmodel.Mode(p.owner)<<6 | posixmodel.Mode(p.group)<<3 | posixmodel.Mode(p.other)
	bareMaskStays := !old.ACL.IsZero() && len(was.named) == 0 && p.group == was.group && p.mask == was.mask
	if len(p.named) > 0 || bareMaskStays {
		a = a.WithACL(buildACL(p.owner, p.group, p.mask, p.other, p.named, old.ACL))
	}
	if a.Kind == posixmodel.Dir {
		a.Default = p.defaultACL(was, old.Default)
	}
	return a
}

// defaultACL keeps the old list, and carries over to it what changes in the
// directory's own bits.
func (p permissions) defaultACL(was permissions, old posixmodel.ACL) posixmodel.ACL {
	if old.IsZero() {
		if len(p.inherited) == 0 {
			return old
		}
		return buildACL(p.owner, p.group, 0, p.other&^passOnly(p.other), p.inherited, old)
	}
	entries := entriesOf(old)
	owner, group, other := entries[ownerEntry], entries[groupEntry], entries[otherEntry]
	mask, masked := entries[maskEntry]
	if masked {
		group &= mask
	}
	sameNamed := maps.Equal(p.inherited, was.inherited)
	if sameNamed && p.group == was.group && other&was.other&^p.other == 0 {
		return old
	}
	if p.group != was.group || p.gid != was.gid {
		owner, group = owner|p.owner, p.group
	}
	other &^= was.other &^ p.other
	if len(p.inherited) == 0 && !sameNamed && other == p.other {
		return posixmodel.ACL{} // it was there for the entries that have gone
	}
	return buildACL(owner, group, mask, other, p.inherited, old)
}

// passOnly returns perm if that is search alone, which new entries do not need.
func passOnly(perm posixmodel.Perm) posixmodel.Perm {
	if perm == posixmodel.Search {
		return perm
	}
	return 0
}

// buildACL returns a list whose entries have these effects. An entry of old that
// already has its effect stays as it is written.
func buildACL(owner, group, mask, other posixmodel.Perm, named namedEntries, old posixmodel.ACL) posixmodel.ACL {
	mask |= group
	for _, perm := range named {
		mask |= perm
	}
	written := entriesOf(old)
	entry := func(m access.Match, effect posixmodel.Perm) posixmodel.ACLEntry {
		if perm, ok := written[m]; ok && perm&mask == effect {
			effect = perm
		}
		return posixmodel.ACLEntry{Class: m.Class, ID: m.ID, Perm: effect}
	}
	entries := []posixmodel.ACLEntry{
		{Class: posixmodel.Owner, Perm: owner}, entry(groupEntry, group),
		{Class: posixmodel.Mask, Perm: mask}, {Class: posixmodel.Other, Perm: other},
	}
	for grantee, perm := range named {
		entries = append(entries, entry(grantee, perm))
	}
	l, _ := posixmodel.NewACL(entries...) // the first four make it valid
	return l
}

// grant adds perm to a named entry. A directory that hands on its entries hands
// on all but mere passage.
func (p *permissions) grant(grantee access.Match, perm posixmodel.Perm, handOn bool) {
	granted := namedEntries{grantee: p.named[grantee] | perm}
	p.named = p.named.with(grantee, granted)
	if handOn && granted[grantee] != posixmodel.Search {
		p.inherited = p.inherited.with(grantee, granted)
	}
}

func compareGrantees(a, b access.Match) int {
	return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.ID, b.ID))
}
