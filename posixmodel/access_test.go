package posixmodel

import (
	"io"
	"os"
	"testing"

	"github.com/go-git/go-billy/v5/util"
)

func withACL(t *testing.T, text string) Attr {
	t.Helper()
	l, err := ParseACL(text)
	if err != nil {
		t.Fatal(err)
	}
	return Attr{UID: 1, GID: 10}.WithACL(l)
}

func TestDecisionNamesTheBits(t *testing.T) {
	user := Cred{UID: 2, GID: 20, Groups: []GID{30}}
	for name, c := range map[string]struct {
		attr Attr
		want Perm
		then Decision
	}{
		"group shuts out other":      {Attr{Mode: 0o607, GID: 30}, Read, Decision{false, Group, 30, 0}},
		"mask limits a named user":   {withACL(t, "u::rwx,u:2:rwx,g::---,m::r--,o::rwx"), Write, Decision{false, NamedUser, 2, Read}},
		"empty mask skips the list":  {withACL(t, "u::rwx,u:2:---,g::---,m::---,o::r--"), Read, Decision{true, Other, 0, Read}},
		"a later group may grant":    {withACL(t, "u::---,g::---,g:20:---,g:30:r--,m::rwx,o::---"), Read, Decision{true, NamedGroup, 30, Read}},
		"groups' bits do not add up": {withACL(t, "u::---,g::---,g:20:-w-,g:30:--x,m::rwx,o::rwx"), Write | Search, Decision{false, NamedGroup, 20, Write}},
		"immutable":                  {Attr{Mode: 0o666, Flags: Immutable}, Write, Decision{false, Other, 0, Read}},
	} {
		if got := HasAttrib(user, c.attr, c.want); got != c.then {
			t.Errorf("%s: got %+v, want %+v", name, got, c.then)
		}
	}
}

func TestMalformedACLsAreRefused(t *testing.T) {
	for _, text := range []string{
		"u::rwx", "u::rwx,g::rwx,o::rwx,o::---", "u::rwx,u:5:rwx,g::---,o::---", "u::rwz,g::---,o::---",
		"u::rwx,g::---,o:5:---", "u::rwx,g:ann:---,m::---,o::---", "nonsense",
	} {
		if l, err := ParseACL(text); err == nil {
			t.Errorf("ParseACL(%q) = %v", text, l)
		}
	}
	for _, raw := range []string{"", "\x01\x00\x00\x00", xattrHeader, xattrHeader + "\x01"} {
		if l, err := DecodeACL([]byte(raw)); err == nil {
			t.Errorf("DecodeACL(%q) = %v", raw, l)
		}
	}
}

func TestAttrPrintsAsLsDoes(t *testing.T) {
	for want, a := range map[string]Attr{
		"drwxrws---":  {Kind: Dir, Mode: 0o2770},
		"-r-Sr--r-T":  {Mode: 0o5444},
		"-rw-r-----+": withACL(t, "u::rw-,u:2:rwx,g::---,m::r--,o::---"),
	} {
		if a.String() != want {
			t.Errorf("got %s, want %s", a, want)
		}
		if back := AttrOf(a.FileMode()); back.Kind != a.Kind || back.Mode != a.Mode {
			t.Errorf("%s came back from fs.FileMode as %s", a, back)
		}
	}
}

func TestBillyFilesAndClones(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	fs := NewFS()
	root := fs.As(Cred{})
	must(root.MkdirAll("/a/b", 0o755))
	inside, err := root.Chroot("/a")
	must(err)
	must(util.WriteFile(inside, "b/f", []byte("hello"), 0o644))
	must(root.Link("/a/b/f", "/g"))
	clone := fs.Clone().As(Cred{})

	f, err := clone.OpenFile("/g", os.O_RDWR, 0)
	must(err)
	_, err = f.Seek(-2, io.SeekEnd)
	must(err)
	_, err = f.Write([]byte("p me"))
	must(err)
	must(f.Close())
	if _, err := f.Write([]byte("x")); err == nil {
		t.Error("wrote to a closed file")
	}
	for want, p := range map[string]*Process{"hello": root, "help me": clone} {
		if got, err := util.ReadFile(p, "/a/b/f"); err != nil || string(got) != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}
