package remedy

import (
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
)

// mostKeptEntries is the most ACL entries that are added to keep what accounts
// can do. Past it, a change is refused instead.
const mostKeptEntries = 32

// keep adds to a layout what it takes to meet the needs, and reports whether
// that was anything. old is the target's present attributes.
func (g *Gate) keep(p permissions, need *needs, old posixmodel.Attr, handOn bool) (_ permissions, added bool) {
	people := g.relation.People
	for range mostKeptEntries {
		a := p.applyTo(old)
		unmet := need.unmet(people, a)
		if unmet.Empty() {
			break
		}
		added = true
		i := unmet.First()
		if unmet.Meets(people.Stranger) {
			i = people.Stranger.First()
		}
		account, perm := people.Accounts[i], need.of(i)
		switch gid, inGroup := g.groupThatNeeds(need, i, p.gid); {
		case people.Stranger.Has(i):
			p.other |= perm
		case account.UID == p.uid:
			p.owner |= perm
		case inGroup && gid == p.gid:
			p.group |= perm
		case inGroup:
			p.grant(access.Match{Class: posixmodel.NamedGroup, ID: uint32(gid)}, perm, handOn)
		default:
			// A user's own entry takes the place of what its groups give.
			perm |= posixmodel.HasAttrib(account.Cred, a, perm).Bits
			p.grant(access.Match{Class: posixmodel.NamedUser, ID: uint32(account.UID)}, perm, handOn)
		}
	}
	return p, added
}

// groupThatNeeds returns the owning group or one of the policy's, if the account is in it and
// all its members need as much as the account does.
func (g *Gate) groupThatNeeds(need *needs, account int, owning posixmodel.GID) (posixmodel.GID, bool) {
	r := g.relation
	needing := need.entitled
	for _, users := range need.users {
		if users.Has(account) {
			needing = needing.And(users)
		}
	}
	groups := []posixmodel.GID{owning}
	for _, gid := range slices.Backward(r.Groups) {
		groups = append(groups, gid)
	}
	for _, gid := range groups {
		if members := r.People.InGroup(gid); members.Has(account) && members.Within(needing) {
			return gid, true
		}
	}
	return 0, false
}
