package scan

import (
	"context"
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/discovery"
	"cvsaudit/scan/internal/disk"
	"cvsaudit/scan/internal/tree"
)

// Jailed returns the host as a server confined to dir sees it. If the jail has both
// account files, its accounts are those and the host's that can get in from outside.
// Otherwise they are the host's.
func (s *Source) Jailed(dir string) (*Source, error) {
	route := s.Resolve(dir)
	if !route.IsDir() || !s.IsLive() {
		return nil, &Error{
			"the jail " + inert.Text(dir) + " is not a directory that can be read",
			"check the server's configuration, such as RootJail in cvsd.conf, and run cvsaudit as root",
		}
	}
	jail := *s
	jail.Sysroot = strings.TrimSuffix(s.Sysroot+route.Path, "/")
	jail.backend, jail.servers = disk.Backend{Root: jail.Sysroot}, new(hostServers)
	jail.servers.once.Do(func() {
		for _, server := range s.discovered(context.Background()).servers {
			if server.Jail != "" && s.Resolve(server.Jail).Path == route.Path {
				server.Jail = ""
				jail.servers.servers = append(jail.servers.servers, server)
			}
		}
	})
	if jail.Resolve("/etc/group").Err == nil && jail.readAccounts() == nil {
		jail.hasNameService = false
		jail.Accounts = withOutsiders(jail.Accounts, s.Accounts, route)
	}
	return &jail, nil
}

// isCvsdJail reports whether this host's cvsd is confined to a directory, given without links.
func isCvsdJail(ctx context.Context, dir string) bool {
	host := &configFiles{Source: &Source{backend: disk.Backend{}}, ctx: ctx}
	return slices.ContainsFunc(discovery.CvsdServers(host), func(server discovery.Server) bool {
		return server.Jail != "" && host.Resolve(server.Jail).Path == dir
	})
}

// withOutsiders adds to a jail's accounts the ids with which the host's accounts come in.
// One with the name and uid of an account of the jail is that account.
func withOutsiders(jail, host *accounts.Table, way Route) *accounts.Table {
	users, holders := slices.Clone(jail.Users()), map[posixmodel.GID][]string{}
	for _, u := range host.Users() {
		outside := host.Cred(u)
		if u.UID == posixmodel.Root || !canPass(outside, way) {
			continue
		}
		own, isNamed := jail.User(u.Name)
		if !isNamed || own.UID != u.UID {
			own = accounts.User{Name: u.Name, UID: u.UID, GID: posixmodel.NoGID, Home: u.Home, Shell: u.Shell}
			if isNamed {
				own.Name += "@host"
			}
			users = append(users, own)
		}
		for _, gid := range slices.Compact(slices.Sorted(slices.Values(append(slices.Clone(outside.Groups), u.GID)))) {
			if !jail.Cred(own).InGroup(gid) {
				holders[gid] = append(holders[gid], own.Name)
			}
		}
	}
	groups := slices.Clone(jail.Groups())
	for _, gid := range slices.Sorted(maps.Keys(holders)) {
		groups = append(
			groups, accounts.Group{Name: host.GroupName(gid), GID: gid, Members: holders[gid], Origin: accounts.Outside},
		)
	}
	return accounts.NewTable(users, groups).With(accounts.Remarks{Gaps: host.Remarks().Gaps})
}

// canPass reports whether an account gets through the directories above a jail.
func canPass(c posixmodel.Cred, way Route) bool {
	return !slices.ContainsFunc(way.Steps, func(s Step) bool {
		isAbove := s.Path != way.Path && tree.Within(way.Path, s.Path)
		return isAbove && s.Attr.UID != c.UID && !posixmodel.HasAttrib(c, s.Attr, posixmodel.Search).Allowed
	})
}
