package disk

import (
	"encoding/binary"
	"errors"
	"slices"

	"cvsaudit/posixmodel"
)

// The extended attributes in which NFSv4 ACLs are shown.
const (
	nfs4ACL    = "system.nfs4_acl"
	nfs4ACLXDR = "system.nfs4_acl_xdr"
)

var errNFS4 = errors.New("it has an NFSv4 ACL that says more than its mode, and cvsaudit does not evaluate those")

// nfs4Entry is one entry of such an ACL, as RFC 7530 section 6.2.1 has it.
type nfs4Entry struct {
	kind, flags, mask uint32
	who               string
}

const (
	nfs4Allow, nfs4Deny = 0, 1
	nfs4Inherits        = 0x1 | 0x2 | 0x8

	nfs4Read, nfs4Write, nfs4Append, nfs4Execute, nfs4DeleteChild = 0x1, 0x2, 0x4, 0x20, 0x40
	// nfs4Control is the rights to delete the file, change its ACL and take it over.
	nfs4Control = 0x10000 | 0x40000 | 0x80000

	nfs4Owner, nfs4Group, nfs4Everyone = "OWNER@", "GROUP@", "EVERYONE@"
)

// mirrorsMode reports whether an NFSv4 ACL says just what the mode does. A client shows such
// a list for every plain file.
func mirrorsMode(value []byte, a posixmodel.Attr) bool {
	entries, ok := decodeNFS4(value)
	if !ok && len(value) >= 4 { // under the second name, flags come first
		if entries, ok = decodeNumericNFS4(value[4:]); !ok {
			entries, ok = decodeNFS4(value[4:])
		}
	}
	for _, e := range entries {
		isSpecial := e.who == nfs4Owner || e.who == nfs4Group || e.who == nfs4Everyone
		if e.kind <= nfs4Deny && (!isSpecial || e.flags&nfs4Inherits != 0) {
			return false
		}
	}
	// The owner can give itself anything, so only what it lacks matters.
	owner := nfs4Granted(entries, nfs4Owner, nfs4Group, nfs4Everyone) & nfs4Granted(entries, nfs4Owner, nfs4Everyone)
	return ok && (len(entries) == 0 || a.Mode.Owner()&^nfs4Perm(owner) == 0 &&
		nfs4Equals(nfs4Granted(entries, nfs4Group, nfs4Everyone), a.Mode.Group(), a.Kind) &&
		nfs4Equals(nfs4Granted(entries, nfs4Everyone), a.Mode.Other(), a.Kind))
}

// nfs4Granted returns the rights of someone whom these names fit. The first entry that speaks of
// a right decides it.
func nfs4Granted(entries []nfs4Entry, names ...string) (granted uint32) {
	var decided uint32
	for _, e := range entries {
		if e.kind > nfs4Deny || !slices.Contains(names, e.who) {
			continue
		}
		if e.kind == nfs4Allow {
			granted |= e.mask &^ decided
		}
		decided |= e.mask
	}
	return granted
}

func nfs4Perm(mask uint32) (p posixmodel.Perm) {
	if mask&nfs4Read != 0 {
		p |= posixmodel.Read
	}
	if mask&nfs4Write != 0 {
		p |= posixmodel.Write
	}
	if mask&nfs4Execute != 0 {
		p |= posixmodel.Search
	}
	return p
}

func nfs4Equals(mask uint32, bits posixmodel.Perm, kind posixmodel.Kind) bool {
	changes := mask&nfs4Append != 0 || kind == posixmodel.Dir && mask&nfs4DeleteChild != 0
	return mask&nfs4Control == 0 && nfs4Perm(mask) == bits && (!changes || bits&posixmodel.Write != 0)
}

// decodeNFS4 reads a count, and entries that end in a name.
func decodeNFS4(xdr []byte) (entries []nfs4Entry, ok bool) {
	const countSize, headSize, longestName = 4, 16, 1024
	if len(xdr) < countSize {
		return nil, false
	}
	count, word := binary.BigEndian.Uint32(xdr), binary.BigEndian.Uint32
	for xdr = xdr[countSize:]; len(xdr) >= headSize; {
		size := int(min(word(xdr[12:]), longestName))
		end := headSize + (size+3)&^3
		if end > len(xdr) {
			return nil, false
		}
		entries = append(entries, nfs4Entry{word(xdr), word(xdr[4:]), word(xdr[8:]), string(xdr[headSize:][:size])})
		xdr = xdr[end:]
	}
	return entries, len(xdr) == 0 && len(entries) == int(count)
}

// decodeNumericNFS4 reads a count, and entries that end in a number, as ZFS and Samba keep them.
func decodeNumericNFS4(xdr []byte) (entries []nfs4Entry, ok bool) {
	const countSize, entrySize, isSpecial = 4, 20, 0x1
	word := binary.BigEndian.Uint32
	if len(xdr) < countSize || uint64(len(xdr)-countSize) != uint64(word(xdr))*entrySize {
		return nil, false
	}
	for e := range slices.Chunk(xdr[countSize:], entrySize) {
		entry := nfs4Entry{kind: word(e), flags: word(e[4:]), mask: word(e[12:])}
		if word(e[8:])&isSpecial != 0 {
			entry.who = map[uint32]string{1: nfs4Owner, 2: nfs4Group, 3: nfs4Everyone}[word(e[16:])]
		}
		entries = append(entries, entry)
	}
	return entries, true
}
