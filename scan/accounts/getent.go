package accounts

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"cvsaudit/scan/inert"
)

// patience is how long getent may stay silent before it counts as hung. A slow
// directory that keeps answering is waited for.
var patience = 15 * time.Second

const (
	// bytesPerCall keeps getent's command line within every system's limit.
	bytesPerCall = 100 << 10
	// mostRepeats bounds the calls that ask again for what a call left unanswered.
	mostRepeats = 300
)

// database is the arguments of getent that come before the keys.
type database struct {
	service string // "" for all that nsswitch.conf names
	name    string
}

var (
	passwdDatabase     = database{name: "passwd"}
	groupDatabase      = database{name: "group"}
	initgroupsDatabase = database{name: "initgroups"}
)

// question is one key of one database.
type question struct {
	database
	key string
}

// answer is a line of getent, with the key that it answers.
type answer struct{ key, line string }

// asker asks getent for keys, each of them once.
type asker struct {
	asked   map[question]bool
	repeats int
	// stopsEarly is nil until it is known whether getent stops at the first unknown key,
	// as those of Alpine and FreeBSD do.
	stopsEarly *bool
}

func (a *asker) gaveUp() bool { return a.repeats > mostRepeats }

// fresh returns the usable keys that have not been asked for, in batches.
func (a *asker) fresh(db database, keys []string) (batches [][]string) {
	size := bytesPerCall
	for _, key := range slices.Sorted(slices.Values(keys)) {
		usable := key != "" && key[0] != '-' && len(key) <= 256 && !strings.ContainsAny(key, "\x00\r\n")
		if !usable || a.asked[question{db, key}] {
			continue
		}
		a.asked[question{db, key}] = true
		size += len(key) + 1
		if size > bytesPerCall {
			batches, size = append(batches, nil), 0
		}
		batches[len(batches)-1] = append(batches[len(batches)-1], key)
	}
	return batches
}

// ask returns the answers for the keys of passwd or group that are known.
func (a *asker) ask(ctx context.Context, db database, keys []string) (answers []answer, err error) {
	for pending := a.fresh(db, keys); len(pending) > 0; {
		batch := pending[0]
		text, err := getentKeys(ctx, db, batch)
		if err != nil {
			return nil, err
		}
		matched, left, surplus := match(batch, slices.Collect(strings.Lines(text)))
		answers, pending = append(answers, matched...), pending[1:]
		var again [][]string
		switch {
		case len(left) < 2:
		case surplus: // some were answered in a spelling that does not show which
			again = [][]string{left[:len(left)/2], left[len(left)/2:]}
		case len(matched) == slices.Index(batch, left[0]) && a.mayStopEarly(ctx):
			again = [][]string{left[1:]}
		}
		a.repeats += len(again)
		if !a.gaveUp() {
			pending = append(pending, again...)
		}
	}
	return answers, nil
}

// match pairs keys with lines. It returns the keys that are left, and whether lines are.
func match(keys, lines []string) (matched []answer, left []string, surplus bool) {
	if len(keys) == len(lines) {
		for i, key := range keys {
			matched = append(matched, answer{key, lines[i]})
		}
		return matched, nil, false
	}
	left = slices.Clone(keys)
	for _, spell := range []func(string) string{func(name string) string { return name }, bareName} {
		waiting := map[string]string{}
		for _, key := range slices.Backward(left) {
			waiting[spell(key)] = key
		}
		done := map[string]bool{}
		lines = slices.DeleteFunc(lines, func(line string) bool {
			f := fields(line, 4)
			for _, key := range []string{waiting[spell(f[0])], waiting[f[2]]} {
				if key != "" && !done[key] {
					done[key], matched = true, append(matched, answer{key, line})
					return true
				}
			}
			return false
		})
		left = slices.DeleteFunc(left, func(key string) bool { return done[key] })
	}
	if len(left) == 1 && len(lines) > 0 {
		return append(matched, answer{left[0], lines[0]}), nil, false
	}
	return matched, left, len(lines) > 0
}

// bareName is a name in lower case, without its domain.
func bareName(name string) string {
	name, _, _ = strings.Cut(name[strings.LastIndexByte(name, '\\')+1:], "@")
	return strings.ToLower(name)
}

func (a *asker) mayStopEarly(ctx context.Context) bool {
	if a.stopsEarly == nil {
		text, _ := getent(ctx, passwdDatabase, "cvsaudit-no-such-account", "root") // it fails, as a key is unknown
		a.stopsEarly = new(text == "")
	}
	return *a.stopsEarly
}

// getentKeys takes it as no error that a key is unknown, or that this getent lacks
// what only that of glibc has.
func getentKeys(ctx context.Context, db database, keys []string) (string, error) {
	const badUsage, unknownKey = 1, 2
	text, err := getent(ctx, db, keys...)
	onlyInGlibc := db.service != "" || db == initgroupsDatabase
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		if code := exit.ExitCode(); code == unknownKey || code == badUsage && onlyInGlibc {
			return text, nil
		}
	}
	return text, err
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

func getent(ctx context.Context, db database, keys ...string) (string, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stdout := &watchedOutput{timer: time.AfterFunc(patience, func() { cancel(fmt.Errorf("no answer for %v", patience)) })}
	defer stdout.timer.Stop()
	args := append([]string{db.name}, keys...)
	if db.service != "" {
		args = append([]string{"-s", db.service}, args...)
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "getent", args...)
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
	return stdout.text.String(), fmt.Errorf("the name service failed: getent %s: %w", db.name, err)
}
