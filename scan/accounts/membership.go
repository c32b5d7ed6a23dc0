package accounts

import (
	"context"
	"maps"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/nsswitch"
)

// Each question to initgroups reads all of /etc/group, or goes to the directory. So on a host
// with more than fewAccounts it is put to a sample first.
const (
	fewAccounts = 500
	sampleSize  = 24
)

// checkMemberships asks initgroups about every listed account, unless there are many and
// the listing of groups proves to say the same.
func (s *nameService) checkMemberships(ctx context.Context) error {
	all := make([]string, len(s.listed.users))
	for i, u := range s.listed.users {
		all[i] = u.Name
	}
	if len(all) > fewAccounts && !s.listingLacksMembers() {
		sample := s.sample(all)
		if err := s.askInitgroups(ctx, sample); err != nil || !slices.ContainsFunc(sample, s.differsAtLogin) {
			return err
		}
	}
	return s.askInitgroups(ctx, all)
}

// listingLacksMembers reports whether a directory is known or likely to leave members out.
func (s *nameService) listingLacksMembers() bool {
	if slices.ContainsFunc(s.services, func(d nsswitch.Service) bool { return d.NoMembers }) {
		return true
	}
	groups, withMembers := 0, 0
	for _, g := range s.listed.groups {
		if g.Origin == Directory {
			groups, withMembers = groups+1, withMembers+min(1, len(g.Members))
		}
	}
	return groups > 0 && withMembers == 0 || slices.Contains(sizeLimits, groups)
}

// sample spreads over the listing, and has the members of every commented line.
func (s *nameService) sample(all []string) (names []string) {
	for i := range sampleSize {
		names = append(names, all[(i+1)*len(all)/sampleSize-1])
	}
	for _, g := range s.listed.groups {
		if g.Origin == Commented {
			names = append(names, g.Members...)
		}
	}
	return names
}

func (s *nameService) differsAtLogin(name string) bool {
	joined, answered := s.joined[name]
	u, _ := s.listed.User(name)
	asSet := func(gids []posixmodel.GID) []posixmodel.GID {
		return slices.Compact(slices.Sorted(slices.Values(append(slices.Clone(gids), u.GID))))
	}
	return answered && !slices.Equal(asSet(joined), asSet(s.listed.memberOf[name]))
}

// askInitgroups passes over the names that are no account's, and root.
func (s *nameService) askInitgroups(ctx context.Context, names []string) error {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		u, known := s.listed.User(name)
		return !known || u.UID == posixmodel.Root
	})
	for _, batch := range s.fresh(initgroupsDatabase, names) {
		text, err := getentKeys(ctx, initgroupsDatabase, batch)
		if err != nil {
			return err
		}
		for line := range strings.Lines(text) {
			s.takeInitgroups(line)
		}
	}
	return nil
}

// takeInitgroups reads a name, which may hold spaces and digits, and then gids.
func (s *nameService) takeInitgroups(line string) {
	words := strings.Fields(line)
	var gids []posixmodel.GID
	for end := len(words); end > 0; end-- {
		name := strings.Join(words[:end], " ")
		if s.asked[question{initgroupsDatabase, name}] {
			slices.Sort(gids)
			s.joined[name] = slices.Compact(gids)
			s.changed = s.changed || s.differsAtLogin(name)
			return
		}
		gid, numeric := parseID(words[end-1])
		if !numeric {
			return
		}
		gids = append(gids, posixmodel.GID(gid))
	}
}

// groupsAtLogin corrects the members of the listed groups by what initgroups has said.
func (s *nameService) groupsAtLogin() []Group {
	groups := slices.Clone(s.listed.groups)
	for i, g := range groups {
		isRefused := func(name string) bool {
			joined, answered := s.joined[name]
			return answered && !slices.Contains(joined, g.GID)
		}
		if slices.ContainsFunc(g.Members, isRefused) {
			groups[i].Members = slices.DeleteFunc(slices.Clone(g.Members), isRefused)
		}
	}
	unlisted := map[posixmodel.GID][]string{}
	for _, u := range s.listed.users {
		for _, gid := range s.joined[u.Name] {
			if gid != u.GID && !s.listed.lists(u.Name, gid) {
				unlisted[gid] = append(unlisted[gid], u.Name)
			}
		}
	}
	for _, gid := range slices.Sorted(maps.Keys(unlisted)) {
		groups = append(groups, Group{s.listed.GroupName(gid), gid, unlisted[gid], Directory})
	}
	return groups
}
