// Package leak says what it means to learn a name from a directory: what a low
// account's system calls return depends on whether a high one has made the name.
// The determinism checker decides that on the in-memory filesystem.
package leak

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac/determinism"
	"cvsaudit/refinement/internal/stock"
)

// Channel is a way to learn a name.
type Channel string

// The channels of a filesystem.
const (
	List   Channel = "listing it"
	Probe  Channel = "probing for them"
	Create Channel = "a create that fails"
)

const secret = "secret,v"

// try uses the channel on dir, and returns all that the caller sees. It leaves
// the filesystem as it was.
func (c Channel) try(p *posixmodel.Process, dir string) string {
	name := path.Join(dir, secret)
	switch c {
	case List:
		infos, err := p.ReadDir(dir)
		return fmt.Sprint(len(infos), err)
	case Probe:
		_, err := p.Lstat(name)
		return fmt.Sprint(err)
	}
	_, err := p.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0)
	if err == nil {
		err = p.Remove(name)
	}
	return fmt.Sprint(err)
}

// Through reports whether low learns, by one channel, that a name has been made
// in dir: whether the mixed condition fails for the two of them.
func Through(c Channel, without *posixmodel.FS, dir string, low posixmodel.Cred) bool {
	with := without.Clone()
	if err := with.As(posixmodel.Cred{}).
		Mknod(path.Join(dir, secret), posixmodel.File, 0); err != nil &&
		!errors.Is(err, fs.ErrExist) {
		return false
	}
	type state struct {
		fs     *posixmodel.FS
		answer determinism.Event // due to low, or ""
	}
	system := determinism.Process[state]{Start: state{fs: without}, Next: func(s state) []determinism.Transition[state] {
		if s.answer != "" {
			return []determinism.Transition[state]{{Event: s.answer, To: state{fs: s.fs}}}
		}
		return []determinism.Transition[state]{
			{Event: "high.create", To: state{with, "high.done"}}, {Event: "high.remove", To: state{without, "high.done"}},
			{Event: "low.call", To: state{s.fs, determinism.Event("low." + c.try(s.fs.Clone().As(low), dir))}},
		}
	}}
	signal := func(e determinism.Event) bool { return e == "high.done" }
	delay := func(e determinism.Event) bool { return strings.HasPrefix(string(e), "high.") && !signal(e) }
	return determinism.Mixed(system, delay, signal) != nil
}

// Needs returns the least permission on a directory with which a channel leaks.
func (c Channel) Needs() posixmodel.Perm { return needs()[c] }

var needs = sync.OnceValue(func() map[Channel]posixmodel.Perm {
	least := map[Channel]posixmodel.Perm{}
	for _, c := range []Channel{List, Probe, Create} {
		for perm := posixmodel.Perm(0); perm <= 7 && least[c] == 0; perm++ {
			model := posixmodel.NewFS()
			if stock.Put(model, "/d", posixmodel.Attr{Kind: posixmodel.Dir, Mode: posixmodel.Mode(perm)}, "") == nil &&
				Through(c, model, "/d", posixmodel.Cred{UID: 1, GID: 1}) {
				least[c] = perm
			}
		}
	}
	return least
})
