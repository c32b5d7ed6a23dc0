package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"cvsaudit/scan/inert"

	"golang.org/x/term"
)

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
}

func colourful(w io.Writer) bool { return isTerminal(w) && os.Getenv("NO_COLOR") == "" }

// progressDelay is how long a scan runs before it counts as long.
var progressDelay = time.Second

// showProgress keeps a count of entries on one line of a terminal, until the
// function that it returns is called and erases it.
func showProgress(w io.Writer, name string, entries *atomic.Int64) (stop func()) {
	if !isTerminal(w) {
		return func() {}
	}
	done := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		erase := ""
		for wait := progressDelay; ; wait = progressDelay / 5 {
			select {
			case <-done:
				fmt.Fprint(w, erase)
				return
			case <-time.After(wait):
				erase = "\r\x1b[K"
				fmt.Fprintf(w, "%s%.50s: %d entries", erase, inert.Text(name), entries.Load())
			}
		}
	})
	return func() {
		close(done)
		wg.Wait()
	}
}
