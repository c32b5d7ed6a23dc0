package accounts

import (
	"cmp"
	"context"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/nsswitch"
)

// directories is what is known of how fully a host's directories list their accounts.
type directories struct {
	services []nsswitch.Service
	nslcd    nsswitch.Listing
	// shortfalls holds the kind of gap that each service's listing has.
	shortfalls map[string]GapKind
	// foundByKey says that an account turned up which no listing had.
	foundByKey bool
	// supplied are the names that stand in for the listings.
	supplied []string
}

// sizeLimits are the most entries that OpenLDAP, Active Directory and 389 give by default.
var sizeLimits = []int{500, 1000, 2000}

// isSystemds reports whether an account is of those that systemd makes up, and need not list.
func isSystemds(u User) bool { return u.UID == posixmodel.Root || u.UID > 60000 && u.UID < 65536 }

func (d *directories) inUse() []nsswitch.Service {
	return slices.DeleteFunc(slices.Clone(d.services), func(s nsswitch.Service) bool { return !s.Configured })
}

func (d *directories) askNslcd(ctx context.Context) {
	if slices.ContainsFunc(d.services, func(s nsswitch.Service) bool { return s.Name == nsswitch.LDAP }) {
		d.nslcd = nsswitch.NslcdListing(ctx, patience)
	}
}

// judgeListing finds the directories that have not listed everyone.
func (s *nameService) judgeListing(ctx context.Context) error {
	s.shortfalls = map[string]GapKind{}
	remote := s.notLocal(s.listed.users)
	for i, service := range s.services {
		if service.Name == nsswitch.SSS && !service.Configured && nsswitch.SssdIsRunning() {
			s.services[i].Configured = !s.servesLocalFiles(ctx, service) // its configuration is elsewhere, or unreadable
		}
	}
	for _, service := range s.inUse() {
		own := remote
		if len(s.inUse()) > 1 {
			text, _ := getent(ctx, database{service.Name, passwdDatabase.name}) // a failure lists nobody
			own = s.notLocal(parseUsers(text))
		}
		isNslcd := service.Name == nsswitch.LDAP && s.nslcd != nsswitch.NoDaemon
		switch {
		case service.NoListing:
			s.shortfalls[service.Name] = NotListed
		case isNslcd && s.nslcd == nsswitch.Whole:
		case len(own) == 0:
			s.shortfalls[service.Name] = Down
		case isNslcd || slices.Contains(sizeLimits, len(own)):
			s.shortfalls[service.Name] = CutShort
		default:
			added, err := s.addUsers(ctx, uidsNear(own))
			if err = cmp.Or(err, s.askInitgroups(ctx, added)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *nameService) notLocal(users []User) []User {
	return slices.DeleteFunc(slices.Clone(users), func(u User) bool {
		_, isLocal := s.local.User(u.Name)
		return isLocal || isSystemds(u)
	})
}

// servesLocalFiles reports whether a service answers for the accounts of /etc/passwd, as
// sssd does when it has no directory.
func (s *nameService) servesLocalFiles(ctx context.Context, service nsswitch.Service) bool {
	i := slices.IndexFunc(s.local.users, func(u User) bool { return !isSystemds(u) })
	if i < 0 {
		return false
	}
	_, err := getent(ctx, database{service.Name, passwdDatabase.name}, s.local.users[i].Name)
	return err == nil
}

// uidsNear returns a few uids that a listing would go on with, had it been cut short.
func uidsNear(listed []User) (keys []string) {
	const tries = 8
	uids := make([]posixmodel.UID, len(listed))
	for i, u := range listed {
		uids[i] = u.UID
	}
	slices.Sort(uids)
	for i := len(uids) - 1; i >= 0 && len(keys) < tries; i-- {
		if i == len(uids)-1 || uids[i+1] > uids[i]+1 {
			keys = append(keys, formatID(uint32(uids[i]+1)))
		}
	}
	return keys
}

func (s *nameService) include(ctx context.Context, names []string) (*Table, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.supplied, s.changed = append(s.supplied, names...), true
	if _, err := s.learn(ctx, names, nil); err != nil {
		return nil, err
	}
	if len(s.shortfalls) > 0 { // then neither are the groups listed in full
		if err := s.askInitgroups(ctx, names); err != nil {
			return nil, err
		}
	}
	return s.learn(ctx, nil, nil)
}

func (s *nameService) gaps() (gaps []Gap) {
	for _, service := range s.services {
		if kind, isShort := s.shortfalls[service.Name]; isShort {
			gaps = append(gaps, Gap{kind, []string{service.Name}})
		}
	}
	if inUse := s.inUse(); gaps == nil && s.foundByKey && len(inUse) > 0 {
		gaps = []Gap{{CutShort, []string{inUse[0].Name}}}
	}
	if s.supplied != nil {
		gaps = s.gapsDespiteSupplied(gaps)
	}
	if s.gaveUp() {
		gaps = append(gaps, Gap{Kind: GaveUp})
	}
	return gaps
}

func (s *nameService) gapsDespiteSupplied(gaps []Gap) []Gap {
	var unknown []string
	fromDirectory := false
	for _, name := range s.supplied {
		u, known := s.listed.FindUser(cmp.Or(s.spellings.Users[name], name))
		_, isLocal := s.local.User(u.Name)
		fromDirectory = fromDirectory || known && !isLocal
		if !known {
			unknown = append(unknown, name)
		}
	}
	switch {
	case unknown != nil && gaps == nil:
		return []Gap{{Unknown, unknown}}
	case unknown != nil:
		return []Gap{{Unanswered, unknown}}
	case fromDirectory:
		return nil
	}
	return gaps
}
