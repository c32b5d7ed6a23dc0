package disk

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// readSize is the buffer for one getdents call.
const readSize = 32 << 10

// dirent is a name, with its final NUL, from a directory listing.
type dirent struct {
	name string
	ino  uint64
	// kind is known only if typed, as not every filesystem gives it.
	kind  posixmodel.Kind
	typed bool
}

// scratch is a worker's buffers, one for each level of nesting.
type scratch struct {
	records []byte
	names   []dirent
	entry   tree.Entry
	prober  *prober
}

// read calls each for every entry of dir, a buffer of names at a time.
func (w *walker) read(dir dirRef, s *scratch, each func(*tree.Entry)) error {
	if s.records == nil {
		s.records, s.prober = make([]byte, readSize), new(prober)
	}
	for isLast := false; !isLast && !w.stop.Load(); {
		var n int
		err := retry(func() (err error) {
			n, err = unix.ReadDirent(dir.fd, s.records)
			return err
		})
		if err != nil || n == 0 {
			return err
		}
		s.names, isLast = appendNames(s.names[:0], s.records[:n])
		// Inode order is disk order, which a cold cache rewards.
		slices.SortFunc(s.names, func(a, b dirent) int { return cmp.Compare(a.ino, b.ino) })
		for rest := s.names; len(rest) > 0; {
			rest = rest[w.visitSome(&dir, rest, s, each):]
		}
	}
	return nil
}

// visitSome calls each for one or more of the first names, and returns for how many.
func (w *walker) visitSome(dir *dirRef, names []dirent, s *scratch, each func(*tree.Entry)) int {
	d, probed := names[0], 0
	switch {
	case w.order == tree.DirsOnly && d.typed && d.kind == posixmodel.File:
		return 1
	case w.order == tree.LocksOnly && d.typed && !strings.ContainsAny(d.name[:1], "#,."):
		s.entry = tree.Entry{Name: d.name[:len(d.name)-1], Attr: posixmodel.Attr{Kind: d.kind}}
		each(&s.entry)
		return 1
	case w.order != tree.LocksOnly && d.kind == posixmodel.File:
		probed = s.prober.run(dir, names, w.mayHoldProcessor)
	}
	kind := dir.last
	for i, d := range names[:probed] {
		s.entry = tree.Entry{Name: d.name[:len(d.name)-1]}
		s.prober.fill(i, kind, &s.entry)
		if !beingWritten(&s.entry) || w.look(dir, d.name, &s.entry) {
			each(&s.entry)
		}
	}
	if probed == 0 && w.look(dir, d.name, &s.entry) {
		each(&s.entry)
	}
	return max(probed, 1)
}

// look fills in e, and reports false if the name has vanished.
func (w *walker) look(dir *dirRef, name string, e *tree.Entry) bool {
	for pause := time.Millisecond; ; pause *= 2 {
		*e = tree.Entry{Name: name[:len(name)-1]}
		if err := readEntry(dir, name, e); err != nil {
			e.Err = err
			return !errors.Is(err, unix.ENOENT)
		}
		if !beingWritten(e) || pause > 200*time.Millisecond || w.patience.Add(-int64(pause)) < 0 {
			return true
		}
		time.Sleep(pause)
	}
}

// beingWritten reports whether e looks like a new ,v file that CVS has not yet
// given its mode. Judging it now would give a false finding.
func beingWritten(e *tree.Entry) bool {
	return e.Attr.Kind == posixmodel.File && e.Attr.Mode&0o200 != 0 && strings.HasSuffix(e.Name, ",v") &&
		uint64(time.Now().Unix()-e.ModTime) <= 1
}

// List returns a directory's entries in name order.
func (d Backend) List(dir string) ([]tree.Entry, error) {
	fd, err := d.open(dir, unix.O_DIRECTORY)
	if err == nil {
		defer closeFD(fd)
	}
	buffers, _ := listBuffers.Get().(*scratch)
	defer listBuffers.Put(buffers)
	return newWalker(d, tree.Sorted).list(fd, err, dir, buffers)
}

var listBuffers = sync.Pool{New: func() any { return new(scratch) }}

// list is List for a directory that has been opened, or has failed to.
func (w *walker) list(fd int, err error, dir string, buffers *scratch) (entries []tree.Entry, _ error) {
	if err == nil {
		err = w.read(dirRef{fd: fd, root: w.disk.Root, path: tree.NewLinkedPath(dir)}, buffers, func(e *tree.Entry) {
			if entries == nil {
				entries = make([]tree.Entry, 0, len(buffers.names))
			}
			entries = append(entries, *e)
		})
	}
	slices.SortFunc(entries, tree.ByName)
	if errors.Is(err, unix.ENOENT) {
		return nil, nil
	}
	return entries, err
}
