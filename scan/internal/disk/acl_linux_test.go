package disk

import (
	"encoding/binary"
	"errors"
	"testing"

	"cvsaudit/posixmodel"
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
