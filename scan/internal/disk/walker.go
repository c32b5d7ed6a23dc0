package disk

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

const (
	// When this many directories wait, a worker descends by itself instead of
	// queueing more, up to maxNesting deep. That bounds memory in a directory
	// with a million subdirectories.
	queueLimit = 2048
	maxNesting = 2
)

// processors is taken at start, before a program raises GOMAXPROCS for the walk.
var processors = runtime.GOMAXPROCS(0)

// handle is an open directory, shared with the queued directories inside it.
type handle struct {
	fd     int
	refs   atomic.Int32
	shared bool
}

// task is a directory that waits to be read.
type task struct {
	parent  *handle // nil if descriptors ran short: open it from the top
	path    *tree.LinkedPath
	attr    posixmodel.Attr // as the visitor saw it
	id      tree.FileID
	depth   int
	visitor tree.Visitor
}

// walker reads directories in parallel, relative to their parents' descriptors.
type walker struct {
	disk  Backend
	order tree.Order
	stop  atomic.Bool
	spare atomic.Int32 // descriptors that may yet be kept open for queued tasks
	// patience is the time left, in nanoseconds, to wait for commits.
	patience atomic.Int64
	// mayHoldProcessor says that the scheduler has a processor for each worker, and more.
	mayHoldProcessor bool

	mu      sync.Mutex
	changed *sync.Cond
	queue   []task // a stack, so that the walk stays near the leaves
	busy    int
	allowed int // how many workers may be busy
}

// Walk visits what is below dir, and follows no link.
func (d Backend) Walk(ctx context.Context, dir string, v tree.Visitor, order tree.Order) {
	if order == tree.Sorted {
		tree.WalkSorted(ctx, d, dir, v, 0)
		return
	}
	if order == tree.SortedWhole {
		d.walkAhead(ctx, dir, v)
		return
	}
	w := newWalker(d, order)
	w.queue = []task{{path: tree.NewLinkedPath(dir), visitor: v}}
	defer context.AfterFunc(ctx, func() { w.stop.Store(true) })()

	descriptors := descriptorLimit()
	w.spare.Store(int32(descriptors / 4))
	workers := max(1, min(4*processors, 32, descriptors/4/(maxNesting+1)))
	pace := newPace(workers)
	w.allowed, w.mayHoldProcessor = pace.least(), runtime.GOMAXPROCS(0) > workers
	ended := make(chan string, workers)
	for range workers {
		go func() {
			fault := ""
			defer func() {
				if p := recover(); p != nil {
					fault = fmt.Sprintf("%v\n%s", p, debug.Stack())
				}
				ended <- fault
			}()
			w.work()
		}()
	}
	ticks := time.NewTicker(paceInterval)
	defer ticks.Stop()
	for workers > 0 {
		select {
		case <-ticks.C:
			w.adjust(pace)
		case fault := <-ended:
			// A visitor's panic continues here, where the caller can recover it.
			workers--
			if fault != "" {
				w.stop.Store(true)
				panic(fault)
			}
		}
	}
}

func (w *walker) adjust(p *pace) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.allowed = p.next(w.allowed)
	if w.busy < w.allowed && len(w.queue) > 0 {
		w.changed.Broadcast()
	}
}

func descriptorLimit() int {
	limit := unix.Rlimit{Cur: 64}
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // on failure the cautious default stands
	return int(min(limit.Cur, 2048))
}

func newWalker(d Backend, order tree.Order) *walker {
	w := &walker{disk: d, order: order}
	w.changed = sync.NewCond(&w.mu)
	w.patience.Store(int64(2 * time.Second))
	return w
}

func (w *walker) work() {
	buffers := make([]scratch, maxNesting+1)
	w.mu.Lock()
	for len(w.queue) > 0 || w.busy > 0 {
		if len(w.queue) == 0 || w.busy >= w.allowed {
			w.changed.Wait()
			continue
		}
		last := len(w.queue) - 1
		t := w.queue[last]
		w.queue[last], w.queue = task{}, w.queue[:last]
		w.busy++
		w.mu.Unlock()
		w.run(t, buffers)
		w.mu.Lock()
		w.busy--
	}
	w.changed.Broadcast()
	w.mu.Unlock()
}

func (w *walker) release(h *handle) {
	if h != nil && h.refs.Add(-1) == 0 {
		closeFD(h.fd)
		if h.shared {
			w.spare.Add(1)
		}
	}
}

func (w *walker) run(t task, buffers []scratch) {
	here, err := w.open(t)
	if err == nil {
		dir := dirRef{fd: here.fd, root: w.disk.Root, path: t.path, dev: t.id.Dev}
		if !t.attr.Default.IsZero() {
			dir.last = accessACLXattr
		}
		err = w.read(dir, &buffers[0], func(e *tree.Entry) {
			sub := task{attr: e.Attr, id: e.ID, depth: t.depth + 1}
			sub.visitor = t.visitor.Visit(e)
			if sub.visitor != nil && sub.attr.Kind == posixmodel.Dir {
				if w.order == tree.DirsOnly && e.Links == 2 {
					sub.visitor.Done(nil)
					return
				}
				sub.path = t.path.Child(e.Name)
				w.descend(here, sub, buffers[1:])
			}
		})
		w.release(here)
	}
	if errors.Is(err, unix.ENOENT) { // it merely vanished
		err = nil
	}
	t.visitor.Done(err)
}

func (w *walker) descend(here *handle, sub task, buffers []scratch) {
	if !here.shared {
		here.shared = w.spare.Add(-1) >= 0
		if !here.shared {
			w.spare.Add(1)
		}
	}
	w.mu.Lock()
	inline := len(w.queue) >= queueLimit && len(buffers) > 0
	if inline || here.shared {
		here.refs.Add(1)
		sub.parent = here
	}
	if !inline {
		w.queue = append(w.queue, sub)
		if w.busy < w.allowed {
			w.changed.Signal()
		}
	}
	w.mu.Unlock()
	if inline {
		w.run(sub, buffers)
	}
}

// open opens a task's directory, and checks that it is the one that was judged.
func (w *walker) open(t task) (*handle, error) {
	defer w.release(t.parent)
	h := new(handle)
	h.refs.Store(1)
	var err error
	switch {
	case t.depth > tree.MaxDepth:
		return nil, tree.ErrTooDeep
	case t.parent != nil:
		h.fd, err = openToRead(t.parent.fd, t.path.Base(), unix.O_DIRECTORY)
	default:
		h.fd, err = w.disk.open(t.path.String(), unix.O_DIRECTORY)
	}
	if errors.Is(err, unix.ELOOP) || errors.Is(err, unix.ENOTDIR) {
		return nil, tree.ErrChanged
	}
	if err != nil || t.id == (tree.FileID{}) {
		return h, err
	}
	var now tree.Entry
	if err = fstat(h.fd, &now); err == nil {
		isOther := now.ID.Dev != t.id.Dev || now.ID.Ino != t.id.Ino
		if a, b := now.Attr, t.attr; isOther && (a.Mode != b.Mode || a.UID != b.UID || a.GID != b.GID) {
			err = tree.ErrChanged
		}
	}
	if err != nil {
		closeFD(h.fd)
	}
	return h, err
}
