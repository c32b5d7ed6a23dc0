package disk

import (
	"context"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

const (
	// lookAhead is how many of a directory's subdirectories are listed before the visitor comes to them.
	lookAhead = 8
	// deepestAhead bounds the descriptors and listings that this holds.
	deepestAhead = 12
)

// listing is a directory that is being read, or has been.
type listing struct {
	done    chan struct{}
	fd      int // open for its subdirectories' sake, or -1
	entries []tree.Entry
	err     error
}

// aheadWalk is a sorted walk whose listings are made in parallel.
type aheadWalk struct {
	*walker
	ctx context.Context
	// turns holds a worker's buffers for each listing that may be under way.
	turns chan *scratch
}

func (d Backend) walkAhead(ctx context.Context, dir string, v tree.Visitor) {
	w := &aheadWalk{newWalker(d, tree.Sorted), ctx, make(chan *scratch, lookAhead)}
	if descriptorLimit() < 4*lookAhead*deepestAhead {
		tree.WalkSorted(ctx, d, dir, v, 0)
		return
	}
	for range lookAhead {
		w.turns <- new(scratch)
	}
	w.visit(dir, w.start(dir, func() (int, error) { return d.open(dir, unix.O_DIRECTORY) }), v, 0)
}

func (w *aheadWalk) start(dir string, open func() (int, error)) *listing {
	l := &listing{done: make(chan struct{}), fd: -1}
	go func() {
		defer close(l.done)
		buffers := <-w.turns
		defer func() { w.turns <- buffers }()
		l.fd, l.err = open()
		if l.err != nil {
			l.fd = -1
		}
		l.entries, l.err = w.list(l.fd, l.err, dir, buffers)
	}()
	return l
}

func (l *listing) close() {
	<-l.done
	if l.fd >= 0 {
		closeFD(l.fd)
	}
}

func (w *aheadWalk) visit(dir string, l *listing, v tree.Visitor, depth int) {
	<-l.done
	defer l.close()
	started, next := map[int]*listing{}, 0
	for i := 0; i < len(l.entries) && w.ctx.Err() == nil; i++ {
		for ; next < len(l.entries) && len(started) < lookAhead && depth < deepestAhead; next++ {
			if e := &l.entries[next]; e.Attr.Kind == posixmodel.Dir && e.Err == nil && !e.Snapshots {
				name := e.Name
				started[next] = w.start(
					tree.Join(dir, name),
					func() (int, error) { return openToRead(l.fd, name, unix.O_DIRECTORY) },
				)
			}
		}
		e, below := &l.entries[i], started[i]
		delete(started, i)
		switch sub := v.Visit(e); {
		case sub != nil && below != nil:
			w.visit(tree.Join(dir, e.Name), below, sub, depth+1)
		case sub != nil && e.Attr.Kind == posixmodel.Dir:
			tree.WalkSorted(w.ctx, w.disk, tree.Join(dir, e.Name), sub, depth+1)
		case below != nil:
			below.close()
		}
	}
	for _, below := range started {
		below.close()
	}
	v.Done(l.err)
}
