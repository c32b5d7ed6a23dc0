// Package access works out what every account of a host can do at a place in
// the filesystem. It asks posixmodel once for each class of accounts that a
// file's attributes tell apart, and holds the answers as bit sets.
package access

import (
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/scan/accounts"
)

// Account is one subject of the audit.
type Account struct {
	accounts.User
	Cred posixmodel.Cred
}

// Population is every account but root's, in name order, and last a stranger
// who is in no group and owns nothing.
type Population struct {
	Table    *accounts.Table
	Accounts []Account
	All      Set
	Stranger Set
	// Borrowers have the group Lent while they run a setgid cvs, and are not in it.
	Borrowers Set
	Lent      posixmodel.GID

	byUID map[posixmodel.UID][]int
	byGID map[posixmodel.GID][]int
	// outside holds those who have a group only on the host around a jail.
	outside map[posixmodel.GID]Set
	rights  memo.Table[posixmodel.Attr, *Rights]
	sole    []int32                // by uid, for the usual small ones: 1 + the index of its only account
	large   map[posixmodel.GID]Set // the groups worth keeping as sets
}

// NewPopulation indexes the accounts of a table.
func NewPopulation(t *accounts.Table) *Population {
	n := len(t.Users())
	p := &Population{
		Table: t, Accounts: make([]Account, 0, n+1), large: map[posixmodel.GID]Set{}, outside: map[posixmodel.GID]Set{},
		byUID: make(map[posixmodel.UID][]int, n), byGID: make(map[posixmodel.GID][]int, len(t.Groups())),
	}
	for _, u := range t.Users() {
		if u.UID != posixmodel.Root {
			p.Accounts = append(p.Accounts, Account{u, t.Cred(u)})
		}
	}
	slices.SortFunc(p.Accounts, func(a, b Account) int { return strings.Compare(a.Name, b.Name) })
	all := make([]int, len(p.Accounts)+1)
	for i, a := range p.Accounts {
		all[i+1] = i + 1
		p.byUID[a.UID] = append(p.byUID[a.UID], i)
		p.byGID[a.GID] = append(p.byGID[a.GID], i)
		for _, gid := range a.Cred.Groups {
			p.byGID[gid] = append(p.byGID[gid], i)
		}
	}
	p.sole = make([]int32, min(1<<16, 64*n))
	for uid, indexes := range p.byUID {
		if int(uid) < len(p.sole) && len(indexes) == 1 {
			p.sole[uid] = int32(indexes[0]) + 1
		}
	}
	for gid, members := range p.byGID {
		if len(members) >= 16 {
			p.large[gid] = Of(members...)
		}
	}
	p.All, p.Stranger = Of(all...), Of(len(p.Accounts))
	p.Accounts = append(p.Accounts, Account{Cred: posixmodel.Cred{UID: posixmodel.NoUID, GID: posixmodel.NoGID}})
	for _, g := range t.Groups() {
		if g.Origin == accounts.Outside {
			p.outside[g.GID] = p.Named(g.Members...)
		}
	}
	return p
}

// Lending returns the population in which users have a group for every decision,
// though InGroup does not count them.
func (p *Population) Lending(gid posixmodel.GID, users Set) *Population {
	lending := NewPopulation(p.Table)
	lending.Lent, lending.Borrowers = gid, users.Minus(p.InGroup(gid))
	for i := range lending.Borrowers.All() {
		cred := &lending.Accounts[i].Cred
		cred.Groups = append(slices.Clone(cred.Groups), gid)
		slices.Sort(cred.Groups)
	}
	return lending
}

// IsLent reports whether an entry is for the group that a setgid cvs lends.
func (p *Population) IsLent(m Match) bool {
	isGroup := m.Class == posixmodel.Group || m.Class == posixmodel.NamedGroup
	return isGroup && posixmodel.GID(m.ID) == p.Lent && !p.Borrowers.Empty()
}

// Index finds an account by name. Root's is not in the population.
func (p *Population) Index(name string) (int, bool) {
	if u, ok := p.Table.User(name); ok {
		name = u.Name // as the name service spells it
	}
	return slices.BinarySearchFunc(p.Accounts[:len(p.Accounts)-1], name, func(a Account, name string) int {
		return strings.Compare(a.Name, name)
	})
}

// Named returns the accounts with these names.
func (p *Population) Named(names ...string) Set {
	var indexes []int
	for _, name := range names {
		if i, ok := p.Index(name); ok {
			indexes = append(indexes, i)
		}
	}
	return Of(indexes...)
}

// Names returns the names in s, leaving out the stranger.
func (p *Population) Names(s Set) []string {
	names := slices.Grow([]string(nil), s.Minus(p.Stranger).Len())
	for i := range s.Minus(p.Stranger).All() {
		names = append(names, p.Accounts[i].Name)
	}
	return names
}

// WithUID returns the accounts that have this uid.
func (p *Population) WithUID(uid posixmodel.UID) Set { return Of(p.byUID[uid]...) }

// Sole returns the index of the only account with this uid.
func (p *Population) Sole(uid posixmodel.UID) (int, bool) {
	if int(uid) < len(p.sole) {
		return int(p.sole[uid]) - 1, p.sole[uid] != 0
	}
	if indexes := p.byUID[uid]; len(indexes) == 1 {
		return indexes[0], true
	}
	return 0, false
}

// InGroup returns the accounts in a group, primary or supplementary.
func (p *Population) InGroup(gid posixmodel.GID) Set {
	if s, ok := p.large[gid]; ok {
		return s
	}
	return Of(p.byGID[gid]...)
}

// Members returns the accounts that a group is meant to hold. It leaves out those who have
// its gid outside a jail, where the number may stand for something else.
func (p *Population) Members(gid posixmodel.GID) Set { return p.InGroup(gid).Minus(p.outside[gid]) }

// classes splits the population so that the accounts in each part match the
// same entries of a. One decision then serves a whole part.
func (p *Population) classes(a posixmodel.Attr) []Set {
	parts := []Set{p.All}
	split := func(by Set) {
		for i, part := range parts {
			if part.Meets(by) && !part.Within(by) {
				parts[i] = part.And(by)
				parts = append(parts, part.Minus(by))
			}
		}
	}
	split(p.WithUID(a.UID))
	split(p.InGroup(a.GID))
	split(p.Borrowers)
	for _, e := range a.ACL.Entries() {
		if e.Class == posixmodel.NamedUser {
			split(p.WithUID(posixmodel.UID(e.ID)))
		} else if e.Class == posixmodel.NamedGroup {
			split(p.InGroup(posixmodel.GID(e.ID)))
		}
	}
	return parts
}

// Rights holds, for each combination of permissions, the accounts that a file's
// own bits grant all of it.
type Rights [8]Set

// Rights decides every combination for every account.
func (p *Population) Rights(a posixmodel.Attr) *Rights {
	return p.rights.Get(a, func() *Rights { return p.decide(a) })
}

func (p *Population) decide(a posixmodel.Attr) *Rights {
	r := new(Rights)
	for _, class := range p.classes(a) {
		cred := p.Accounts[class.First()].Cred
		for want := posixmodel.Perm(1); want <= 7; want++ {
			if posixmodel.HasAttrib(cred, a, want).Allowed {
				r[want] = r[want].Or(class)
			}
		}
	}
	// Most of these are everyone, the group, or one another: keep one copy.
	known := []Set{p.All, p.InGroup(a.GID)}
	for want, s := range r {
		if i := slices.IndexFunc(known, func(k Set) bool { return slices.Equal(k, s) }); i >= 0 {
			r[want] = known[i]
		} else {
			known = append(known, s)
		}
	}
	return r
}

// Match names the entry of a mode or ACL that an account falls under.
type Match struct {
	Class posixmodel.Class
	ID    uint32
}

// Matched is some accounts and the entry that decides for them.
type Matched struct {
	Match
	Users Set
}

// Matches groups users by the entry of a that decides their request.
func (p *Population) Matches(a posixmodel.Attr, want posixmodel.Perm, users Set) []Matched {
	if users.Empty() {
		return nil
	}
	var out []Matched
	for _, class := range p.classes(a) {
		class = class.And(users)
		if class.Empty() {
			continue
		}
		d := posixmodel.HasAttrib(p.Accounts[class.First()].Cred, a, want)
		m := Match{d.Class, d.ID}
		if i := slices.IndexFunc(out, func(o Matched) bool { return o.Match == m }); i >= 0 {
			out[i].Users = out[i].Users.Or(class)
		} else {
			out = append(out, Matched{m, class})
		}
	}
	return out
}

// accountsWhere returns the accounts for which a test on the uid holds, given
// that only these owners can differ from a stranger.
func (p *Population) accountsWhere(test func(posixmodel.UID) bool, owners ...posixmodel.UID) Set {
	if test(posixmodel.NoUID) {
		return p.All
	}
	var s Set
	for _, uid := range owners {
		if test(uid) {
			s = s.Or(p.WithUID(uid))
		}
	}
	return s
}
