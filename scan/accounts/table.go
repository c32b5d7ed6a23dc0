// Package accounts holds a host's users and groups, read from passwd and group
// files or from the name service. It never keeps a password field.
package accounts

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
)

// User is one account.
type User struct {
	Name        string
	UID         posixmodel.UID
	GID         posixmodel.GID
	Home, Shell string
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
}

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
		keepFirst(t.group, g.Name, i)
		keepFirst(t.gid, g.GID, i)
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

// User finds an account by name.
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

// Parse reads text in the formats of /etc/passwd and /etc/group. Like the C
// library it passes over comments and malformed lines.
func Parse(passwd, group string) *Table { return NewTable(parseUsers(passwd), parseGroups(group)) }

func parseUsers(text string) []User {
	users := make([]User, 0, strings.Count(text, "\n"))
	for line := range strings.Lines(text) {
		f := fields(line)
		uid, uidOK := parseID(f[2])
		gid, gidOK := parseID(f[3])
		if uidOK && gidOK {
			users = append(users, User{f[0], posixmodel.UID(uid), posixmodel.GID(gid), f[5], f[6]})
		}
	}
	return users
}

func parseGroups(text string) []Group {
	groups := make([]Group, 0, strings.Count(text, "\n"))
	for line := range strings.Lines(text) {
		f := fields(line)
		gid, ok := parseID(f[2])
		if !ok {
			continue
		}
		g := Group{Name: f[0], GID: posixmodel.GID(gid)}
		for m := range strings.SplitSeq(f[3], ",") {
			if m = strings.TrimLeft(m, " \t"); m != "" {
				g.Members = append(g.Members, m)
			}
		}
		groups = append(groups, g)
	}
	return groups
}

// fields splits a line at its colons. A comment or an NIS marker gives none.
func fields(line string) (f [7]string) {
	line = strings.TrimLeft(strings.TrimSuffix(line, "\n"), " \t")
	if line == "" || strings.ContainsAny(line[:1], "#+-:") {
		return f
	}
	for i := range f {
		f[i], line, _ = strings.Cut(line, ":")
	}
	return f
}

func parseID(s string) (uint32, bool) {
	id, err := strconv.ParseUint(s, 10, 32)
	return uint32(id), err == nil && posixmodel.UID(id) != posixmodel.NoUID
}

func formatID(id uint32) string { return strconv.FormatUint(uint64(id), 10) }
