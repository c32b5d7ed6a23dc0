package nsswitch

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"time"
)

// Listing is how a daemon's list of its accounts ended.
type Listing int

// The endings.
const (
	NoDaemon Listing = iota
	Whole
	Broken
)

// NslcdListing asks nslcd for every account, as the C library does, and keeps only
// how the answer ends. The library hides that: getent exits 0 whether the directory
// listed everyone, met its size limit or was down.
func NslcdListing(ctx context.Context, patience time.Duration) Listing {
	const version, allAccounts, endOfResults = 2, 0x00080008, 2
	conn, err := new(net.Dialer).DialContext(ctx, "unix", "/var/run/nslcd/socket")
	if err != nil {
		return NoDaemon
	}
	defer func() { _ = conn.Close() }() // the answer has been read
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	request := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, version), allAccounts)
	_, err = conn.Write(request)
	var tail []byte
	total, buf := 0, make([]byte, 64<<10)
	for err == nil && conn.SetReadDeadline(time.Now().Add(patience)) == nil {
		var n int
		n, err = conn.Read(buf)
		total, tail = total+n, append(tail[max(0, len(tail)-4):], buf[max(0, n-4):n]...)
		if total > len(request) && bytes.HasSuffix(tail, []byte{0, 0, 0, endOfResults}) && errors.Is(err, io.EOF) {
			return Whole
		}
	}
	return Broken
}

// SssdIsRunning reports whether sssd has a socket for the C library.
func SssdIsRunning() bool {
	_, err := os.Stat("/var/lib/sss/pipes/nss")
	return err == nil
}
