package posixmodel

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const wordKinds = "fdlpscb"

var flagWords = []string{"immutable", "append-only", "mount"}

// MarshalText returns the attributes as one word, for snapshots and journals:
// kind and mode, owner, group, then any ACLs and flags, as in
// "d2770:901:905;default=u::rwx,g::rwx,o::---;mount".
func (a Attr) MarshalText() ([]byte, error) { return a.AppendText(nil) }

// AppendText appends what MarshalText returns. It never fails.
func (a Attr) AppendText(b []byte) ([]byte, error) {
	b = append(
		b,
		wordKinds[a.Kind],
		'0'+byte(a.Mode>>9),
		'0'+byte(a.Mode.Owner()),
		'0'+byte(a.Mode.Group()),
		'0'+byte(a.Mode.Other()),
		':',
	)
	b = strconv.AppendUint(append(strconv.AppendUint(b, uint64(a.UID), 10), ':'), uint64(a.GID), 10)
	if !a.ACL.IsZero() {
		b = append(append(b, ";acl="...), a.ACL.String()...)
	}
	if !a.Default.IsZero() {
		b = append(append(b, ";default="...), a.Default.String()...)
	}
	for i, word := range flagWords {
		if a.Flags&(1<<i) != 0 {
			b = append(append(b, ';'), word...)
		}
	}
	return b, nil
}

// UnmarshalText is the inverse of MarshalText.
func (a *Attr) UnmarshalText(text []byte) error {
	parts := strings.Split(string(text), ";")
	f := strings.Split(parts[0], ":")
	bad := func() error { return fmt.Errorf("bad attributes %q", text) }
	if len(f) != 3 || len(f[0]) != 5 {
		return bad()
	}
	kind := strings.IndexByte(wordKinds, f[0][0])
	mode, modeErr := strconv.ParseUint(f[0][1:], 8, 12)
	uid, uidErr := strconv.ParseUint(f[1], 10, 32)
	gid, gidErr := strconv.ParseUint(f[2], 10, 32)
	if kind < 0 || modeErr != nil || uidErr != nil || gidErr != nil {
		return bad()
	}
	*a = Attr{Kind: Kind(kind), Mode: Mode(mode), UID: UID(uid), GID: GID(gid)}
	for _, part := range parts[1:] {
		var err error
		switch key, value, _ := strings.Cut(part, "="); {
		case key == "acl":
			a.ACL, err = ParseACL(value)
		case key == "default":
			a.Default, err = ParseACL(value)
		case slices.Contains(flagWords, part):
			a.Flags |= 1 << slices.Index(flagWords, part)
		default:
			err = bad()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
