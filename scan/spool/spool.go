// Package spool keeps a value for each of very many paths. It holds a few words in memory for each
// directory, and the rest in a temporary file that has no name.
package spool

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
)

const (
	// mostPending is how many bytes are gathered before they are written.
	mostPending = 2 << 20
	// mostCached is how many bytes of listings are kept for Find.
	mostCached = 1 << 20
	// runHeader is the offset of the directory's run before, and then this run's length.
	runHeader = 12
	noRun     = -1
)

// Item is a name in a directory with its value. A name that ends in a slash stands for the paths below it.
type Item struct{ Name, Value string }

// Store maps paths to values. A directory is named by what comes before a name in it: "", "/" or "a/b/".
// The zero Store is empty and ready. It is safe for concurrent use.
type Store struct {
	mu   sync.Mutex
	seed maphash.Seed
	// last holds the offset of each directory's last run, by a seeded hash of 64 bits.
	last        map[uint64]int64
	pending     map[uint64][]byte
	pendingSize int
	// The runs are in file, and those after it in tail: all of them where no file can be written.
	file     *os.File
	fileSize int64
	tail     []byte
	noFile   bool

	cached, cachedBefore map[uint64][]Item
	cachedSize           int
}

func (s *Store) key(dir string) uint64 {
	if s.last == nil {
		s.seed, s.last, s.pending = maphash.MakeSeed(), map[uint64]int64{}, map[uint64][]byte{}
	}
	return maphash.String(s.seed, dir)
}

// Add stores a value, unless the path has one.
func (s *Store) Add(name string, value []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dir, base := path.Split(name)
	s.add(dir, base, value)
	s.cached, s.cachedBefore = nil, nil
	if s.pendingSize > mostPending {
		s.flush()
	}
}

func (s *Store) add(dir, base string, value []byte) {
	key := s.key(dir)
	run := s.pending[key]
	if run == nil {
		s.open(dir, key)
	}
	before := len(run)
	run = append(binary.AppendUvarint(run, uint64(len(base))), base...)
	run = append(binary.AppendUvarint(run, uint64(len(value))), value...)
	s.pending[key], s.pendingSize = run, s.pendingSize+len(run)-before
}

// open makes a directory known, to those above it too.
func (s *Store) open(dir string, key uint64) {
	if _, known := s.last[key]; !known {
		s.last[key] = noRun
		if dir != "" {
			above, _ := path.Split(dir[:len(dir)-1])
			s.add(above, dir[len(above):], nil)
		}
	}
}

// AddDir makes a directory known, though it may stay empty.
func (s *Store) AddDir(dir string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open(dir, s.key(dir))
}

// HasDir reports whether a directory is known.
func (s *Store) HasDir(dir string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := s.key(dir)
	_, known := s.last[key]
	return known
}

func (s *Store) flush() {
	for key, run := range s.pending {
		offset := s.fileSize + int64(len(s.tail))
		s.tail = binary.BigEndian.AppendUint64(s.tail, uint64(s.last[key]))
		s.tail = append(binary.BigEndian.AppendUint32(s.tail, uint32(len(run))), run...)
		s.last[key] = offset
	}
	clear(s.pending)
	s.pendingSize = 0
	if s.file == nil && !s.noFile {
		s.file = unnamedFile()
	}
	s.noFile = s.noFile || s.file == nil
	if s.noFile {
		return
	}
	if _, err := s.file.WriteAt(s.tail, s.fileSize); err != nil {
		s.noFile = true // the disk is full, and memory has to do
		return
	}
	s.fileSize, s.tail = s.fileSize+int64(len(s.tail)), s.tail[:0]
}

// unnamedFile prefers /var/tmp, as /tmp is often memory. The file is closed when its Store is collected.
func unnamedFile() *os.File {
	for _, dir := range []string{cmp.Or(os.Getenv("TMPDIR"), "/var/tmp"), "/var/tmp", "/tmp"} {
		if f, err := os.CreateTemp(dir, "cvsaudit-*"); err == nil && os.Remove(f.Name()) == nil {
			return f
		}
	}
	return nil
}

// List returns a directory's items in name order. The caller must not change them.
func (s *Store) List(dir string) ([]Item, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := s.key(dir)
	items, isCached := s.cached[key]
	if isCached {
		return items, nil
	}
	items, isCached = s.cachedBefore[key]
	if !isCached {
		var err error
		if items, err = s.load(key); err != nil {
			return nil, fmt.Errorf("cannot read a temporary file: %w", err)
		}
	}
	// Two generations, so that the directories in use outlast a turnover.
	if s.cached == nil || s.cachedSize > mostCached {
		s.cached, s.cachedBefore, s.cachedSize = map[uint64][]Item{}, s.cached, 0
	}
	const itemSize = 64
	s.cached[key], s.cachedSize = items, s.cachedSize+itemSize*min(1+len(items), mostCached/itemSize/16)
	return items, nil
}

func (s *Store) load(key uint64) (items []Item, err error) {
	runs := []string{string(s.pending[key])}
	for offset, known := s.last[key]; known && offset != noRun; {
		var run string
		if run, offset, err = s.readRun(offset); err != nil {
			return nil, err
		}
		runs = append(runs, run)
	}
	for _, run := range slices.Backward(runs) {
		for run != "" {
			var item Item
			item.Name, run = cutCounted(run)
			item.Value, run = cutCounted(run)
			items = append(items, item)
		}
	}
	slices.SortStableFunc(items, func(a, b Item) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(items, func(a, b Item) bool { return a.Name == b.Name }), nil
}

func cutCounted(text string) (field, rest string) {
	length, size := binary.Uvarint([]byte(text[:min(len(text), binary.MaxVarintLen64)]))
	return text[size:][:length], text[size:][length:]
}

func (s *Store) readRun(offset int64) (run string, before int64, err error) {
	const usualRun = 1024
	var data []byte
	if offset >= s.fileSize {
		data = s.tail[offset-s.fileSize:]
	} else {
		data = make([]byte, min(usualRun, s.fileSize-offset))
		if _, err = s.file.ReadAt(data, offset); err != nil {
			return "", 0, err
		}
	}
	end := runHeader + int(binary.BigEndian.Uint32(data[8:]))
	if end > len(data) {
		data = make([]byte, end)
		_, err = s.file.ReadAt(data, offset)
	}
	return string(data[runHeader:end]), int64(binary.BigEndian.Uint64(data)), err
}

// Search finds a name among the items that List has returned.
func Search(items []Item, name string) (index int, found bool) {
	return slices.BinarySearchFunc(items, name, func(i Item, name string) int { return strings.Compare(i.Name, name) })
}

// Find returns a path's value.
func (s *Store) Find(name string) (value string, found bool, err error) {
	dir, base := path.Split(name)
	items, err := s.List(dir)
	i, found := Search(items, base)
	if !found {
		return "", false, err
	}
	return items[i].Value, true, nil
}

// Each visits every path in the order of strings.Compare, until visit fails.
func (s *Store) Each(visit func(name, value string) error) error { return s.each("", visit) }

func (s *Store) each(dir string, visit func(name, value string) error) error {
	items, err := s.List(dir)
	for i := 0; i < len(items) && err == nil; i++ {
		if item := items[i]; strings.HasSuffix(item.Name, "/") {
			err = s.each(dir+item.Name, visit)
		} else {
			err = visit(dir+item.Name, item.Value)
		}
	}
	return err
}
