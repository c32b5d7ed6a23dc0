package accounts

import (
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
)

// Parse reads text in the formats of /etc/passwd and /etc/group, as the GNU C library
// does. It passes over comments and malformed lines, except that a group's line
// still gives its members the gid after it has been commented out.
func Parse(passwd, group string) *Table { return NewTable(parseUsers(passwd), parseGroups(group)) }

func parseUsers(text string) []User {
	users := make([]User, 0, strings.Count(text, "\n"))
	for line := range strings.Lines(text) {
		f := fields(line, 7)
		uid, uidOK := parseField(f[2])
		gid, gidOK := parseField(f[3])
		if uidOK && gidOK && isName(f[0]) {
			fullName, _, _ := strings.Cut(f[4], ",")
			if fullName == f[0] {
				fullName = ""
			}
			users = append(users, User{f[0], posixmodel.UID(uid), posixmodel.GID(gid), f[5], f[6], fullName})
		}
	}
	return users
}

func parseGroups(text string) []Group {
	groups := make([]Group, 0, strings.Count(text, "\n"))
	for line := range strings.Lines(text) {
		f := fields(line, 4)
		gid, ok := parseField(f[2])
		if !ok {
			continue
		}
		g := Group{Name: f[0], GID: posixmodel.GID(gid)}
		for m := range strings.SplitSeq(f[3], ",") {
			m = strings.TrimLeft(m, spaces)
			if m != "" {
				g.Members = append(g.Members, m)
			}
		}
		if !isName(g.Name) {
			g.Origin = Commented
		}
		if g.hasName() || g.Members != nil {
			groups = append(groups, g)
		}
	}
	return groups
}

// spaces are what isspace accepts.
const spaces = " \t\r\v\f"

// isName is false for a comment, and for the markers of NIS.
func isName(field string) bool { return field != "" && !strings.ContainsAny(field[:1], "#+-") }

// fields splits a line at its colons. The last of its n fields may hold more.
func fields(line string, n int) (f [7]string) {
	line, _, _ = strings.Cut(line, "\x00")
	line = strings.TrimLeft(strings.TrimSuffix(line, "\n"), spaces)
	for i := range n - 1 {
		f[i], line, _ = strings.Cut(line, ":")
	}
	f[n-1] = line
	return f
}

// parseField reads a number as strtoul does.
func parseField(s string) (uint32, bool) {
	return parseID(strings.TrimPrefix(strings.TrimLeft(s, spaces), "+"))
}

func parseID(s string) (uint32, bool) {
	id, err := strconv.ParseUint(s, 10, 32)
	return uint32(id), err == nil && posixmodel.UID(id) != posixmodel.NoUID
}
