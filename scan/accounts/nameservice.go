package accounts

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/nsswitch"
)

// nameService is all that getent has told so far. The tables made from it share it.
type nameService struct {
	mu sync.Mutex
	asker
	// local is /etc/passwd and /etc/group.
	local *Table
	// listed is the entries as getent gives them, and latest the same with each account's
	// groups as a login gets them.
	listed, latest *Table
	// joined holds what initgroups says of the accounts that it was asked about.
	joined    map[string][]posixmodel.GID
	spellings Remarks
	// changed says that latest is out of date.
	changed bool
	directories
}

// FromNameService asks getent for every user and group. A directory that does
// not enumerate yields its entries only through Lookup, and leaves a gap in Remarks.
func FromNameService(ctx context.Context) (*Table, error) {
	host := nsswitch.ThisHost{}
	s := &nameService{
		asker: asker{asked: map[question]bool{}}, joined: map[string][]posixmodel.GID{}, changed: true,
		spellings:   Remarks{Users: map[string]string{}, Groups: map[string]string{}},
		directories: directories{services: nsswitch.Services(host)},
	}
	var (
		groups   []Group
		groupErr error
		wg       sync.WaitGroup
	)
	wg.Go(func() {
		var text string
		text, groupErr = getent(ctx, groupDatabase)
		groups = parseGroups(text)
	})
	wg.Go(func() { s.local = Parse(host.Text("/etc/passwd"), host.Text("/etc/group")) })
	wg.Go(func() { s.askNslcd(ctx) })
	text, err := getent(ctx, passwdDatabase)
	users := parseUsers(text)
	wg.Wait()
	if err = cmp.Or(err, groupErr); err != nil {
		return nil, err
	}
	if len(users) == 0 || len(groups) == 0 {
		return nil, errors.New("the name service failed: getent lists no accounts or no groups")
	}
	s.listed = NewTable(users, s.withOrigins(groups))
	if err := s.judgeListing(ctx); err != nil {
		return nil, err
	}
	if err := s.checkMemberships(ctx); err != nil {
		return nil, err
	}
	return s.learn(ctx, nil, nil)
}

// withOrigins sets apart what /etc/group does not hold, and adds its commented lines.
func (s *nameService) withOrigins(listed []Group) []Group {
	all := make([]Group, 0, len(listed))
	for _, g := range listed {
		own, isLocal := s.local.Group(g.Name)
		if isLocal && own.GID == g.GID {
			isInFile := func(name string) bool { return s.local.lists(name, g.GID) }
			own.Members = slices.DeleteFunc(slices.Clone(g.Members), func(name string) bool { return !isInFile(name) })
			all, g.Members = append(all, own), slices.DeleteFunc(g.Members, isInFile)
		}
		g.Origin = Directory
		if !isLocal || own.GID != g.GID || len(g.Members) > 0 {
			all = append(all, g)
		}
	}
	for _, g := range s.local.groups {
		if g.Origin == Commented && runtime.GOOS == "linux" {
			all = append(all, g)
		}
	}
	return all
}

// lists reports whether some entry for a gid has this member.
func (t *Table) lists(name string, gid posixmodel.GID) bool {
	return slices.Contains(t.memberOf[name], gid)
}

// Lookup asks the name service for the users and groups, given by name or
// number, that t lacks, and then for their groups and members. Where a directory is
// in use it also asks for the groups that t has, since a listing may leave members out.
// It returns t itself if it learnt nothing, as it always does for a table read from files.
func (t *Table) Lookup(ctx context.Context, users, groups []string) (*Table, error) {
	if t.service == nil {
		return t, nil
	}
	t.service.mu.Lock()
	defer t.service.mu.Unlock()
	return t.service.learn(ctx, users, groups)
}

// learn follows keys to entries, and those to more keys, until there is nothing new.
func (s *nameService) learn(ctx context.Context, users, groups []string) (*Table, error) {
	for {
		added, err := s.addUsers(ctx, users)
		if err != nil {
			return nil, err
		}
		if err := s.askInitgroups(ctx, added); err != nil {
			return nil, err
		}
		if users, err = s.addGroups(ctx, groups); err != nil {
			return nil, err
		}
		if err := s.askInitgroups(ctx, users); err != nil {
			return nil, err
		}
		users = append(users, s.unaskedMembers()...)
		if len(users) == 0 {
			break
		}
	}
	if gaps := s.gaps(); s.changed || len(gaps) != len(s.latest.remarks.Gaps) {
		remarks := Remarks{gaps, maps.Clone(s.spellings.Users), maps.Clone(s.spellings.Groups)}
		s.latest, s.changed = NewTable(s.listed.users, s.groupsAtLogin()).With(remarks), false
		s.latest.service = s
	}
	return s.latest, nil
}

func (s *nameService) unaskedMembers() (names []string) {
	for name := range s.listed.memberOf {
		if _, known := s.listed.user[name]; !known && !s.asked[question{passwdDatabase, name}] {
			names = append(names, name)
		}
	}
	return names
}

// addUsers returns the names of the accounts that it has found.
func (s *nameService) addUsers(ctx context.Context, keys []string) (names []string, err error) {
	keys = s.listed.lacking(keys)
	answers, err := s.ask(ctx, passwdDatabase, keys)
	for _, key := range keys { // those that getent cannot take, too
		s.asked[question{passwdDatabase, key}] = true
	}
	var added []User
	for _, a := range answers {
		for _, u := range parseUsers(a.line) {
			s.noteSpelling(s.spellings.Users, a.key, u.Name, uint32(u.UID))
			if _, known := s.listed.User(u.Name); !known {
				added = append(added, u)
				s.foundByKey = s.foundByKey || !isSystemds(u)
			}
			names = append(names, u.Name)
		}
	}
	if added != nil {
		s.listed, s.changed = NewTable(slices.Concat(s.listed.users, added), s.listed.groups), true
	}
	return names, err
}

func (s *nameService) noteSpelling(spellings map[string]string, key, name string, id uint32) {
	if key != name && key != formatID(id) && spellings[key] != name {
		spellings[key], s.changed = name, true
	}
}

// addGroups asks for these groups, and for those that initgroups has brought up. It returns
// the members that it has added.
func (s *nameService) addGroups(ctx context.Context, keys []string) (members []string, err error) {
	keys = slices.Clone(keys)
	for _, gids := range s.joined {
		for _, gid := range gids {
			if _, known := s.listed.gid[gid]; !known {
				keys = append(keys, formatID(uint32(gid)))
			}
		}
	}
	answers, err := s.ask(ctx, groupDatabase, s.worthAsking(keys))
	if err != nil {
		return nil, err
	}
	members = s.takeGroups(answers)
	// The first service that has a group hides the others, and a login gets it from all.
	var hidden []string
	for _, key := range keys {
		if g, known := s.listed.FindGroup(key); known && (g.Origin == Local || len(s.inUse()) > 1) {
			hidden = append(hidden, formatID(uint32(g.GID)))
		}
	}
	for _, service := range s.inUse() {
		if answers, err = s.ask(ctx, database{service.Name, groupDatabase.name}, hidden); err != nil {
			return nil, err
		}
		members = append(members, s.takeGroups(answers)...)
	}
	return members, nil
}

// worthAsking leaves out the groups of /etc/group, and of a plain host.
func (s *nameService) worthAsking(keys []string) []string {
	return slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		g, known := s.listed.FindGroup(key)
		return known && g.Origin == Local
	})
}

func (s *nameService) takeGroups(answers []answer) (members []string) {
	var added []Group
	for _, a := range answers {
		for _, g := range parseGroups(a.line) {
			s.noteSpelling(s.spellings.Groups, a.key, g.Name, uint32(g.GID))
			g.Origin = Directory
			g.Members = slices.DeleteFunc(g.Members, func(name string) bool { return s.listed.lists(name, g.GID) })
			_, known := s.listed.Group(g.Name)
			isRepeat := slices.ContainsFunc(added, func(o Group) bool { return o.Name == g.Name && o.GID == g.GID })
			if !isRepeat && (!known || len(g.Members) > 0) {
				added, members = append(added, g), append(members, g.Members...)
			}
		}
	}
	if added != nil {
		s.listed, s.changed = NewTable(s.listed.users, slices.Concat(s.listed.groups, added)), true
	}
	return members
}
