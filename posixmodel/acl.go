package posixmodel

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Class says whom an ACL entry is for, and which entry decided a request. The
// values are the tags that Linux stores.
type Class uint16

// The classes, in the order in which the kernel tries them.
const (
	Superuser  Class = 0x00 // only in a Decision
	Owner      Class = 0x01
	NamedUser  Class = 0x02
	Group      Class = 0x04
	NamedGroup Class = 0x08
	Mask       Class = 0x10
	Other      Class = 0x20
)

func (c Class) named() bool { return c == NamedUser || c == NamedGroup }

var classLetters = map[Class]string{Owner: "u", NamedUser: "u", Group: "g", NamedGroup: "g", Mask: "m", Other: "o"}

// ACLEntry is one line of an ACL. ID is set for named users and groups only.
type ACLEntry struct {
	Class Class
	ID    uint32
	Perm  Perm
}

// ACL is a POSIX access control list. It is immutable and comparable; the zero
// value is no list.
type ACL struct{ xattr string }

const (
	xattrHeader    = "\x02\x00\x00\x00"
	xattrEntrySize = 8
)

// NewACL sorts and checks entries. It needs one entry each for the owner, the
// group and other, and a mask if any entry is named.
func NewACL(entries ...ACLEntry) (ACL, error) {
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, func(a, b ACLEntry) int {
		return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.ID, b.ID))
	})
	var seen Class
	for _, e := range entries {
		if classLetters[e.Class] == "" || e.Perm > 7 {
			return ACL{}, fmt.Errorf("bad ACL entry (tag %#x, permissions %#o)", uint16(e.Class), uint8(e.Perm))
		}
		if seen&e.Class != 0 && !e.Class.named() {
			return ACL{}, errors.New("an ACL entry is repeated")
		}
		seen |= e.Class
	}
	if need := Owner | Group | Other; seen&need != need {
		return ACL{}, errors.New("an ACL needs entries for the owner, the group and other")
	}
	if seen&(NamedUser|NamedGroup) != 0 && seen&Mask == 0 {
		return ACL{}, errors.New("an ACL with named entries needs a mask")
	}
	return pack(entries), nil
}

func pack(entries []ACLEntry) ACL {
	b := []byte(xattrHeader)
	for _, e := range entries {
		if !e.Class.named() {
			e.ID = uint32(NoUID)
		}
		b = binary.LittleEndian.AppendUint16(b, uint16(e.Class))
		b = binary.LittleEndian.AppendUint16(b, uint16(e.Perm))
		b = binary.LittleEndian.AppendUint32(b, e.ID)
	}
	return ACL{string(b)}
}

// DecodeACL reads the value of a system.posix_acl_* extended attribute.
func DecodeACL(xattr []byte) (ACL, error) {
	raw := ACL{string(xattr)}
	if !strings.HasPrefix(raw.xattr, xattrHeader) || (len(xattr)-len(xattrHeader))%xattrEntrySize != 0 {
		return ACL{}, errors.New("unknown ACL encoding")
	}
	return NewACL(raw.Entries()...)
}

// Encode is the inverse of DecodeACL.
func (l ACL) Encode() []byte { return []byte(l.xattr) }

// IsZero reports whether there is no list.
func (l ACL) IsZero() bool { return l.xattr == "" }

// Entries returns the entries in the kernel's order.
func (l ACL) Entries() []ACLEntry { return slices.Collect(l.all) }

func (l ACL) all(yield func(ACLEntry) bool) {
	for i := 0; len(xattrHeader)+i*xattrEntrySize < len(l.xattr) && yield(l.entry(i)); i++ {
	}
}

func (l ACL) entry(i int) ACLEntry {
	b := []byte(l.xattr[len(xattrHeader)+i*xattrEntrySize:][:xattrEntrySize])
	e := ACLEntry{Class: Class(binary.LittleEndian.Uint16(b)), Perm: Perm(b[2])}
	if e.Class.named() {
		e.ID = binary.LittleEndian.Uint32(b[4:])
	}
	return e
}

// String returns the short numeric form that setfacl takes, such as
// "u::rwx,g::r-x,g:50:rwx,m::rwx,o::---".
func (l ACL) String() string {
	var parts []string
	for _, e := range l.Entries() {
		id := ""
		if e.Class.named() {
			id = strconv.FormatUint(uint64(e.ID), 10)
		}
		parts = append(parts, classLetters[e.Class]+":"+id+":"+e.Perm.String())
	}
	return strings.Join(parts, ",")
}

// ParseACL is the inverse of ACL.String.
func ParseACL(text string) (ACL, error) {
	if text == "" {
		return ACL{}, nil
	}
	var entries []ACLEntry
	for part := range strings.SplitSeq(text, ",") {
		e, ok := parseEntry(part)
		if !ok {
			return ACL{}, fmt.Errorf("bad ACL entry %q", part)
		}
		entries = append(entries, e)
	}
	return NewACL(entries...)
}

func parseEntry(text string) (ACLEntry, bool) {
	f := strings.Split(text, ":")
	if len(f) != 3 {
		return ACLEntry{}, false
	}
	var e ACLEntry
	for class, letter := range classLetters {
		if letter == f[0] && class.named() == (f[1] != "") {
			e.Class = class
		}
	}
	if e.Class.named() {
		id, err := strconv.ParseUint(f[1], 10, 32)
		if err != nil {
			return e, false
		}
		e.ID = uint32(id)
	}
	for ; e.Perm <= 7; e.Perm++ {
		if e.Perm.String() == f[2] {
			return e, e.Class != Superuser
		}
	}
	return e, false
}

// WithMode returns the attributes after a chmod, which also sets an ACL's mask.
func (a Attr) WithMode(m Mode) Attr {
	a.Mode = m
	if entries := a.ACL.Entries(); entries != nil {
		// Sorted as they are, the mask comes just before other.
		last := len(entries) - 1
		entries[0].Perm, entries[last-1].Perm, entries[last].Perm = m.Owner(), m.Group(), m.Other()
		a.ACL = pack(entries)
	}
	return a
}

// WithACL returns the attributes after the access ACL is set, which also sets
// the mode. The zero ACL removes the list and leaves the mode as it is.
func (a Attr) WithACL(l ACL) Attr {
	a.ACL = ACL{}
	if l.IsZero() {
		return a
	}
	last := (len(l.xattr)-len(xattrHeader))/xattrEntrySize - 1
	owner, group, other := l.entry(0), l.entry(last-1), l.entry(last)
	a.Mode = a.Mode&^0o777 | Mode(owner.Perm)<<6 | Mode(group.Perm)<<3 | Mode(other.Perm)
	if group.Class == Mask {
		a.ACL = l
	}
	return a
}
