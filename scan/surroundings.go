package scan

import (
	"context"
	"path"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/cvsroot"
)

// searchPath is where a trigger's bare program name is looked for: the PATH
// that inetd, systemd and sshd give a server.
var searchPath = []string{"/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"}

// Program returns the routes that decide which file a trigger's program is: one
// for a path, and for a bare name one for each place tried until it is found.
// It returns none for a relative path.
func (r *Repository) Program(name string) []Route {
	if strings.Contains(name, "/") {
		if !path.IsAbs(name) {
			return nil
		}
		return []Route{r.Resolve(name)}
	}
	var routes []Route
	for _, dir := range searchPath {
		if routes = append(routes, r.Resolve(join(dir, name))); routes[len(routes)-1].Err == nil {
			break
		}
	}
	return routes
}

// History returns the route to the file that CVS records actions in. If its
// name changes with the date, the route is to one not yet made.
func (r *Repository) History() Route {
	if s := r.Admin.Config.HistoryLogPath; s.Line != 0 {
		return r.Resolve(s.Path)
	}
	return r.AdminFile(cvsroot.HistoryFile)
}

// Surroundings returns the routes that an audit follows besides its walk.
func (r *Repository) Surroundings() []Route {
	routes := []Route{r.Route, r.AdminFile("."), r.LockDir, r.History(), r.AdminFile(cvsroot.ValTagsFile)}
	var programs []string
	for _, t := range r.Admin.Triggers {
		programs = append(programs, t.Programs...)
	}
	slices.Sort(programs)
	for _, name := range slices.Compact(programs) {
		routes = append(routes, r.Program(name)...)
	}
	return routes
}

// Inside returns a path without links relative to the repository's top, if it
// is at or below it.
func (r *Repository) Inside(real string) (string, bool) {
	if !within(real, r.Route.Path) {
		return "", false
	}
	return path.Join(".", real[len(r.Route.Path):]), true
}

// IDs collects users and groups, by name or number, to ask the name service for.
type IDs struct{ Users, Groups []string }

// Add notes the ids in a that the table cannot name.
func (ids *IDs) Add(t *accounts.Table, a posixmodel.Attr) {
	for _, e := range Unnamed(t, a) {
		list := &ids.Groups
		if e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser {
			list = &ids.Users
		}
		if key := strconv.FormatUint(uint64(e.ID), 10); !slices.Contains(*list, key) {
			*list = append(*list, key)
		}
	}
}

// Unnamed returns the owner, group and ACL entries of a whose ids the table
// cannot name. Root needs no name: no new account gets its ids.
func Unnamed(t *accounts.Table, a posixmodel.Attr) []posixmodel.ACLEntry {
	own := []posixmodel.ACLEntry{{Class: posixmodel.Owner, ID: uint32(a.UID)}, {Class: posixmodel.Group, ID: uint32(a.GID)}}
	return slices.DeleteFunc(slices.Concat(own, a.ACL.Entries(), a.Default.Entries()), func(e posixmodel.ACLEntry) bool {
		var named bool
		if e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser {
			_, named = t.UserByID(posixmodel.UID(e.ID))
		} else {
			_, named = t.GroupByID(posixmodel.GID(e.ID))
		}
		return named || e.ID == 0
	})
}

// Learn adds to Accounts whatever the name service knows of ids, and reports
// whether that was anything.
func (r *Repository) Learn(ctx context.Context, ids IDs) (bool, error) {
	t, err := r.Accounts.Lookup(ctx, ids.Users, ids.Groups)
	if err != nil {
		return false, err
	}
	learnt := t != r.Accounts
	r.Accounts = t
	return learnt, nil
}
