package accounts

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
)

// patience is how long getent may stay silent before it counts as hung. A slow
// directory that keeps answering is waited for.
var patience = 15 * time.Second

// keysPerCall keeps getent's command line short.
const keysPerCall = 500

// nameService remembers the keys already asked for, so each is asked once.
type nameService struct {
	mu    sync.Mutex
	asked map[[2]string]bool // database, key
}

// FromNameService asks getent for every user and group. A directory that does
// not enumerate yields its entries only through Lookup.
func FromNameService(ctx context.Context) (*Table, error) {
	var (
		groups   []Group
		groupErr error
		wg       sync.WaitGroup
	)
	wg.Go(func() {
		var text string
		text, groupErr = getent(ctx, "group")
		groups = parseGroups(text)
	})
	text, err := getent(ctx, "passwd")
	users := parseUsers(text)
	wg.Wait()
	if err == nil {
		err = groupErr
	}
	if err != nil {
		return nil, err
	}
	if len(users) == 0 || len(groups) == 0 {
		return nil, errors.New("the name service failed: getent lists no accounts or no groups")
	}
	t := NewTable(users, groups)
	t.service = &nameService{asked: map[[2]string]bool{}}
	return t.Lookup(ctx, t.unknownMembers(), nil)
}

func (t *Table) unknownMembers() []string {
	var names []string
	for name := range t.memberOf {
		if _, ok := t.user[name]; !ok {
			names = append(names, name)
		}
	}
	return names
}

// Lookup asks the name service for the users and groups, given by name or
// number, that t lacks, and then for their groups and members. It returns t
// itself if it learnt nothing, as it always does for a table read from files.
func (t *Table) Lookup(ctx context.Context, users, groups []string) (*Table, error) {
	if t.service == nil {
		return t, nil
	}
	users = slices.DeleteFunc(slices.Clone(users), func(k string) bool { _, ok := t.FindUser(k); return ok })
	text, err := t.service.ask(ctx, "passwd", users)
	if err != nil {
		return nil, err
	}
	newUsers := parseUsers(text)
	joined, err := t.service.memberships(ctx, newUsers)
	if err != nil {
		return nil, err
	}
	groups = slices.Clone(groups)
	for gid := range joined {
		groups = append(groups, formatID(uint32(gid)))
	}
	groups = slices.DeleteFunc(groups, func(k string) bool { _, ok := t.FindGroup(k); return ok })
	if text, err = t.service.ask(ctx, "group", groups); err != nil {
		return nil, err
	}
	newGroups := parseGroups(text)
	if len(newUsers)+len(newGroups) == 0 {
		return t, nil
	}
	next := NewTable(slices.Concat(t.users, newUsers), withMembers(slices.Concat(t.groups, newGroups), joined))
	next.service = t.service
	return next.Lookup(ctx, next.unknownMembers(), nil)
}

// withMembers adds to groups the members that only initgroups reported, as
// with sssd's ignore_group_members.
func withMembers(groups []Group, joined map[posixmodel.GID][]string) []Group {
	for i, g := range groups {
		if names, ok := joined[g.GID]; ok {
			groups[i].Members = slices.Compact(slices.Sorted(slices.Values(slices.Concat(g.Members, names))))
			delete(joined, g.GID)
		}
	}
	for _, gid := range slices.Sorted(maps.Keys(joined)) {
		groups = append(groups, Group{formatID(uint32(gid)), gid, joined[gid]})
	}
	return groups
}

// memberships returns, for each group that one of users is in, their names.
func (s *nameService) memberships(ctx context.Context, users []User) (map[posixmodel.GID][]string, error) {
	joined := map[posixmodel.GID][]string{}
	var names []string
	for _, u := range users {
		names = append(names, u.Name)
	}
	text, err := s.ask(ctx, "initgroups", names)
	if exitCode(err) == 1 { // not glibc's getent: group listings are all there is
		return joined, nil
	}
	for line := range strings.Lines(text) {
		// A name may hold spaces, so the numbers are taken from the end.
		f := strings.Fields(line)
		first := len(f)
		for ; first > 1; first-- {
			if _, numeric := parseID(f[first-1]); !numeric {
				break
			}
		}
		for _, number := range f[first:] {
			gid, _ := parseID(number)
			joined[posixmodel.GID(gid)] = append(joined[posixmodel.GID(gid)], strings.Join(f[:first], " "))
		}
	}
	return joined, err
}

func (s *nameService) ask(ctx context.Context, database string, keys []string) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var fresh []string
	for _, key := range slices.Sorted(slices.Values(keys)) {
		usable := key != "" && key[0] != '-' && len(key) <= 256 && !strings.ContainsAny(key, "\x00\r\n")
		if usable && !s.asked[[2]string{database, key}] {
			s.asked[[2]string{database, key}] = true
			fresh = append(fresh, key)
		}
	}
	var all strings.Builder
	for batch := range slices.Chunk(fresh, keysPerCall) {
		text, err := getent(ctx, database, batch...)
		if err != nil && exitCode(err) != 2 { // 2: some key was not found
			return "", err
		}
		all.WriteString(text)
	}
	return all.String(), nil
}

func exitCode(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	return 0
}

// watchedOutput restarts a timer whenever output arrives.
type watchedOutput struct {
	text  strings.Builder
	timer *time.Timer
}

func (w *watchedOutput) Write(b []byte) (int, error) {
	w.timer.Reset(patience)
	return w.text.Write(b)
}

func getent(ctx context.Context, database string, keys ...string) (string, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stdout := &watchedOutput{timer: time.AfterFunc(patience, func() { cancel(fmt.Errorf("no answer for %v", patience)) })}
	defer stdout.timer.Stop()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "getent", append([]string{database}, keys...)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdout, &stderr, time.Second
	err := cmd.Run()
	if err == nil {
		return stdout.text.String(), nil
	}
	if cause := context.Cause(ctx); cause != nil {
		err = cause
	}
	if said := strings.TrimSpace(stderr.String()); said != "" {
		err = fmt.Errorf("%w: %s", err, inert.Text(said))
	}
	return stdout.text.String(), fmt.Errorf("the name service failed: getent %s: %w", database, err)
}
