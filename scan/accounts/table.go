// Package accounts holds a host's users and groups, read from passwd and group
// files or from the name service. It never keeps a password field.
package accounts

import (
	"path"
	"slices"
	"strconv"

	"cvsaudit/posixmodel"
)

// User is one account.
type User struct {
	Name        string
	UID         posixmodel.UID
	GID         posixmodel.GID
	Home, Shell string
	// FullName is the first part of the comment field.
	FullName string
}

// CanLogIn reports whether the account's shell gives a session. A locked
// password does not count, since an ssh key gets past it.
func (u User) CanLogIn() bool {
	return !slices.Contains([]string{"nologin", "false", "true", "null", "sync", "halt", "shutdown"}, path.Base(u.Shell))
}

// Group is one group with its supplementary members.
type Group struct {
	Name    string
	GID     posixmodel.GID
	Members []string
	Origin  Origin
}

// Origin says where a group's entry comes from.
type Origin string

// The origins. Several entries may share a gid.
const (
	Local     Origin = ""          // /etc/group
	Directory Origin = "directory" // the name service, beyond that file
	// Commented is a line of /etc/group that starts with #. It names no group, and the
	// C library still gives its gid to its members.
	Commented Origin = "commented"
	// Outside holds the accounts that have the gid on the host around a jail.
	Outside Origin = "outside"
)

func (g Group) hasName() bool { return g.Origin == Local || g.Origin == Directory }

// Table is an immutable set of users and groups. Where a name or number is
// repeated the first entry wins, as in the C library.
type Table struct {
	users    []User
	groups   []Group
	user     map[string]int
	group    map[string]int
	uid      map[posixmodel.UID]int
	gid      map[posixmodel.GID]int
	memberOf map[string][]posixmodel.GID
	remarks  Remarks
	service  *nameService // nil if the table came from files
}

// NewTable indexes users and groups, and keeps the groups slice.
func NewTable(users []User, groups []Group) *Table {
	t := &Table{
		groups: groups, users: make([]User, 0, len(users)),
		user: make(map[string]int, len(users)), uid: make(map[posixmodel.UID]int, len(users)),
		group: make(map[string]int, len(groups)), gid: make(map[posixmodel.GID]int, len(groups)),
		memberOf: map[string][]posixmodel.GID{},
	}
	for _, u := range users {
		keepFirst(t.user, u.Name, len(t.users))
		if t.user[u.Name] == len(t.users) {
			keepFirst(t.uid, u.UID, len(t.users))
			t.users = append(t.users, u)
		}
	}
	for i, g := range groups {
		if g.hasName() {
			keepFirst(t.group, g.Name, i)
			keepFirst(t.gid, g.GID, i)
		}
		for _, m := range g.Members {
			t.memberOf[m] = append(t.memberOf[m], g.GID)
		}
	}
	return t
}

func keepFirst[K comparable](index map[K]int, key K, i int) {
	if _, taken := index[key]; !taken {
		index[key] = i
	}
}

// Users returns every account. The caller must not change the slice.
func (t *Table) Users() []User { return t.users }

// Groups returns every group. The caller must not change the slice.
func (t *Table) Groups() []Group { return t.groups }

// User finds an account by any spelling of its name that the name service has accepted.
func (t *Table) User(name string) (User, bool) { return find(t.users, t.user, name) }

// Group finds a group by name.
func (t *Table) Group(name string) (Group, bool) { return find(t.groups, t.group, name) }

// UserByID finds an account by number.
func (t *Table) UserByID(uid posixmodel.UID) (User, bool) { return find(t.users, t.uid, uid) }

// GroupByID finds a group by number.
func (t *Table) GroupByID(gid posixmodel.GID) (Group, bool) { return find(t.groups, t.gid, gid) }

func find[K comparable, V User | Group](list []V, index map[K]int, key K) (v V, ok bool) {
	i, ok := index[key]
	if ok {
		v = list[i]
	}
	return v, ok
}

// FindUser finds an account by name or, failing that, by number.
func (t *Table) FindUser(key string) (User, bool) {
	u, ok := t.User(key)
	if id, numeric := parseID(key); !ok && numeric {
		return t.UserByID(posixmodel.UID(id))
	}
	return u, ok
}

// FindGroup finds a group by name or, failing that, by number.
func (t *Table) FindGroup(key string) (Group, bool) {
	g, ok := t.Group(key)
	if id, numeric := parseID(key); !ok && numeric {
		return t.GroupByID(posixmodel.GID(id))
	}
	return g, ok
}

// UserName returns the name of uid, or its number if it has none.
func (t *Table) UserName(uid posixmodel.UID) string {
	if u, ok := t.UserByID(uid); ok {
		return u.Name
	}
	return formatID(uint32(uid))
}

// GroupName returns the name of gid, or its number if it has none.
func (t *Table) GroupName(gid posixmodel.GID) string {
	if g, ok := t.GroupByID(gid); ok {
		return g.Name
	}
	return formatID(uint32(gid))
}

// Cred returns the identity that u has after logging in.
func (t *Table) Cred(u User) posixmodel.Cred {
	return posixmodel.Cred{UID: u.UID, GID: u.GID, Groups: t.memberOf[u.Name]}
}

func formatID(id uint32) string { return strconv.FormatUint(uint64(id), 10) }
