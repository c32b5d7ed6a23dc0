package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"cvsaudit/cmd/cvsaudit/internal/render"
)

var errInterrupted = errors.New("interrupted")

// interruptible returns a context that SIGINT, SIGTERM and SIGHUP end. A run
// that is stuck in the kernel, as on a dead NFS server, gets two seconds more.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	notifyOfEnd(signals)
	go func() {
		<-signals
		cancel(errInterrupted)
		time.Sleep(2 * time.Second)
		fmt.Fprintln(os.Stderr, "cvsaudit:", errInterrupted)
		os.Exit(exitCode(render.Unknown))
	}()
	return ctx
}

func notifyOfEnd(signals chan<- os.Signal) {
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		if s != syscall.SIGHUP || !signal.Ignored(s) { // nohup keeps its meaning
			signal.Notify(signals, s)
		}
	}
	// A closed pipe then fails the write, which gives exit code 3 like any error.
	signal.Ignore(syscall.SIGPIPE)
}
