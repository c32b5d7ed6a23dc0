package disk

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// nfsFile is a file as an NFSv4 client shows it: with an ACL that names these.
type nfsFile []string

//nolint:unparam // the signature is the real file's
func (nfsFile) list(buf []byte) (int, error) { return copy(buf, "user.x\x00"+nfs4ACL+"\x00"), nil }

//nolint:unparam // the same
func (f nfsFile) get(_ string, buf []byte) (int, error) {
	xdr := binary.BigEndian.AppendUint32(nil, uint32(len(f)))
	for _, who := range f {
		xdr = binary.BigEndian.AppendUint32(append(xdr, make([]byte, 12)...), uint32(len(who)))
		xdr = append(append(xdr, who...), make([]byte, -len(who)&3)...)
	}
	return copy(buf, xdr), nil
}

func TestNFSv4ACLIsRefusedUnlessItMirrorsTheMode(t *testing.T) {
	if _, err := readACLsFrom(nfsFile{"OWNER@", "GROUP@", "EVERYONE@"}, new(posixmodel.Attr)); err != nil {
		t.Errorf("a plain file: %v", err)
	}
	if _, err := readACLsFrom(nfsFile{"OWNER@", "ann@example.org"}, new(posixmodel.Attr)); !errors.Is(err, errNFS4) {
		t.Errorf("a named user: %v", err)
	}
}

// aclFile shows one NFSv4 ACL under one name.
type aclFile struct {
	name  string
	value []byte
}

//nolint:unparam // the signature is the real file's
func (f aclFile) list(buf []byte) (int, error) { return copy(buf, f.name+"\x00"), nil }

//nolint:unparam // the same
func (f aclFile) get(_ string, buf []byte) (int, error) { return copy(buf, f.value), nil }

// encodings reads entries as nfs4_setfacl takes them, and returns them under both names.
func encodings(text string) []aclFile {
	masks := map[rune]uint32{
		'r': 1, 'w': 2, 'a': 4, 'n': 8, 'N': 0x10, 'x': 0x20, 'D': 0x40, 't': 0x80, 'T': 0x100,
		'd': 0x10000, 'c': 0x20000, 'C': 0x40000, 'o': 0x80000, 'y': 0x100000,
	}
	put, entries := binary.BigEndian.AppendUint32, strings.Fields(text)
	named, numbered := put(nil, uint32(len(entries))), put(put(nil, 0), uint32(len(entries)))
	for _, entry := range entries {
		f := strings.Split(entry, ":")
		var flags, mask uint32
		for _, c := range f[1] {
			flags |= map[rune]uint32{'f': 1, 'd': 2, 'i': 8, 'g': 0x40}[c]
		}
		for _, c := range f[3] {
			mask |= masks[c]
		}
		head := put(put(nil, uint32(strings.Index("ADU", f[0]))), flags)
		special := uint32(slices.Index([]string{"OWNER@", "GROUP@", "EVERYONE@"}, f[2]) + 1)
		named = append(append(put(put(append(named, head...), mask), uint32(len(f[2]))), f[2]...), make([]byte, -len(f[2])&3)...)
		numbered = put(put(put(append(numbered, head...), min(special, 1)), mask), special)
	}
	return []aclFile{{nfs4ACL, named}, {nfs4ACLXDR, numbered}}
}

func TestNFSv4ACLThatSaysMoreThanTheMode(t *testing.T) {
	const plain = "A::OWNER@:rwaDxtTcCy A:g:GROUP@:rxtcy "
	for text, saysMore := range map[string]bool{
		plain + "A::EVERYONE@:tcy":                  false,
		plain + "U::ann:rw":                         false,
		plain + "D::GROUP@:waD D::EVERYONE@:rwaxDC": false,
		plain + "A::EVERYONE@:DdCo":                 true,
		plain + "A::EVERYONE@:r":                    true,
		plain + "A::GROUP@:a":                       true,
		plain + "A::GROUP@:D":                       true,
		plain + "A::GROUP@:C":                       true,
		plain + "A:fdi:EVERYONE@:rwx":               true,
		plain + "A::ann:r":                          true,
		"D::GROUP@:r " + plain:                      true,
	} {
		for _, file := range encodings(text) {
			_, err := readACLsFrom(file, &posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o750})
			if errors.Is(err, errNFS4) != saysMore {
				t.Errorf("%s as %s: %v", text, file.name, err)
			}
			file.value = file.value[:len(file.value)-1]
			if _, err := readACLsFrom(file, new(posixmodel.Attr)); err == nil {
				t.Errorf("%s passes when it is cut short", text)
			}
		}
	}
}

func TestMountWhoseACLsCannotBeRead(t *testing.T) {
	mount := func() tree.Entry {
		entries, _ := Backend{}.List("/")
		return entries[slices.IndexFunc(entries, func(e tree.Entry) bool { return e.Name == "proc" })]
	}
	if e := mount(); e.Err != nil {
		t.Error(e.Err)
	}
	defer func(old func(string) uint32) { filesystemType = old }(filesystemType)
	for _, magic := range []uint32{unix.SMB2_SUPER_MAGIC, unix.NFS_SUPER_MAGIC} { // /proc has no ACLs of any kind
		filesystemType = func(string) uint32 { return magic }
		if mount().Err == nil || (Backend{}).HiddenACLs("/proc") == nil {
			t.Errorf("a mount of type %x passes", magic)
		}
	}
}
