package main

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestProgressShowsOnATerminalAndIsErased(t *testing.T) {
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("needs a pseudo-terminal")
	}
	defer master.Close()
	must(0, unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	terminal := must(os.OpenFile(fmt.Sprint("/dev/pts/", must(unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN))), os.O_RDWR|unix.O_NOCTTY, 0))
	t.Setenv("TERM", "xterm")
	defer func(old time.Duration) { progressDelay = old }(progressDelay)
	progressDelay = 5 * time.Millisecond

	var entries atomic.Int64
	entries.Store(42)
	stop, screen := showProgress(terminal, "/srv/\x1b", &entries), bufio.NewReader(master)
	first := must(screen.ReadString(':')) + must(screen.ReadString('s'))
	stop()
	terminal.Close()
	rest, _ := screen.ReadString(0)
	if first != "\r\x1b[K/srv/\\x1b: 42 entries" || !strings.HasSuffix(rest, "\r\x1b[K") {
		t.Errorf("%q, then %q", first, rest)
	}
}
