package posixmodel

import (
	"fmt"
	"io/fs"
	"slices"
)

// UID is a numeric user id.
type UID uint32

// GID is a numeric group id.
type GID uint32

const (
	// Root is the paper's root, to whom no permission check applies.
	Root UID = 0
	// NoUID owns no file. Passed to chown, it keeps the owner.
	NoUID UID = 1<<32 - 1
	// NoGID is no file's group. Passed to chown, it keeps the group.
	NoGID GID = 1<<32 - 1
)

// Cred is the identity that a process presents to the kernel.
type Cred struct {
	UID    UID
	GID    GID   // the primary group, which new files take
	Groups []GID // the supplementary groups
}

// InGroup reports whether gid is in the paper's groups(uid).
func (c Cred) InGroup(gid GID) bool {
	return c.GID == gid || slices.Contains(c.Groups, gid)
}

// Perm is one rwx triple.
type Perm uint8

// The permissions of a triple. Search is the execute bit.
const (
	Search Perm = 1 << iota
	Write
	Read
)

// String returns the triple as ls prints it.
func (p Perm) String() string {
	return [...]string{"---", "--x", "-w-", "-wx", "r--", "r-x", "rw-", "rwx"}[p&7]
}

// Mode holds the twelve permission bits, with their usual octal values.
type Mode uint16

// The special bits of a Mode.
const (
	Sticky Mode = 0o1000
	Setgid Mode = 0o2000
	Setuid Mode = 0o4000
)

// Owner returns the owner's triple.
func (m Mode) Owner() Perm { return Perm(m >> 6 & 7) }

// Group returns the group's triple, which is the mask if the file has an ACL.
func (m Mode) Group() Perm { return Perm(m >> 3 & 7) }

// Other returns the triple for everyone else.
func (m Mode) Other() Perm { return Perm(m & 7) }

// String returns four octal digits.
func (m Mode) String() string { return fmt.Sprintf("%04o", uint16(m)) }

// Kind is the type of a file.
type Kind uint8

// The kinds of file.
const (
	File Kind = iota
	Dir
	Symlink
	FIFO
	Socket
	CharDevice
	BlockDevice
)

const kindLetters = "-dlpscb"

// Flags are the properties of an inode, other than its permissions, that make
// the kernel refuse a change.
type Flags uint8

// The flags of an inode.
const (
	Immutable  Flags = 1 << iota // chattr +i
	AppendOnly                   // chattr +a
	MountPoint                   // something is mounted here, so it cannot be renamed
)

// Attr is the paper's FILEATTR, extended by ACLs and flags. It is comparable.
// Change its mode or access ACL through WithMode and WithACL, which keep the
// two in step.
type Attr struct {
	Kind    Kind
	Flags   Flags
	Mode    Mode
	UID     UID
	GID     GID
	ACL     ACL // zero unless it says more than the mode does
	Default ACL // what a directory hands to new entries
}

// String returns the first column of ls -l, such as "drwxrws---+".
func (a Attr) String() string {
	b := []byte(kindLetters[a.Kind:a.Kind+1] + a.Mode.Owner().String() + a.Mode.Group().String() + a.Mode.Other().String())
	for i, bit := range []Mode{Setuid, Setgid, Sticky} {
		if a.Mode&bit == 0 {
			continue
		}
		if at := &b[3*i+3]; *at == 'x' {
			*at = "sst"[i]
		} else {
			*at = "SST"[i]
		}
	}
	if a.HasACL() {
		b = append(b, '+')
	}
	return string(b)
}

// HasACL reports whether the file has an access or a default ACL.
func (a Attr) HasACL() bool { return !a.ACL.IsZero() || !a.Default.IsZero() }

var (
	kindModes = [...]fs.FileMode{0, fs.ModeDir, fs.ModeSymlink, fs.ModeNamedPipe, fs.ModeSocket,
		fs.ModeDevice | fs.ModeCharDevice, fs.ModeDevice}
	specialModes = [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid}
)

// FileMode returns the kind and mode in the encoding of io/fs.
func (a Attr) FileMode() fs.FileMode {
	m := fs.FileMode(a.Mode&0o777) | kindModes[a.Kind]
	for i, bit := range specialModes {
		if a.Mode&(Sticky<<i) != 0 {
			m |= bit
		}
	}
	return m
}

// AttrOf returns the kind and mode that m encodes, for a file of root's.
func AttrOf(m fs.FileMode) Attr {
	a := Attr{Mode: Mode(m.Perm()), Kind: Kind(max(0, slices.Index(kindModes[:], m.Type())))}
	for i, bit := range specialModes {
		if m&bit != 0 {
			a.Mode |= Sticky << i
		}
	}
	return a
}
