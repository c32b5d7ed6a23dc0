package repair

import (
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/record"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/scan"
	"cvsaudit/scan/spool"
)

// changeList is a plan's changes, kept in a spool so that memory does not grow with the tree.
type changeList struct {
	store spool.Store
	mu    sync.Mutex
	// steps are few, and each change holds the index of its own.
	steps   []step
	indexes map[step]uint32
}

// step is what is done to the paths of one target that have the same attributes. It leaves out their
// owners, who are many.
type step struct {
	Transition
	target remedy.Target // zero in a journal that was read
}

func (t *Transition) owners() [3]*posixmodel.UID {
	return [...]*posixmodel.UID{&t.Old.UID, &t.Mid.UID, &t.New.UID}
}

// add stores a change, unless its path has one. It is safe for concurrent use.
func (l *changeList) add(name string, s step, id scan.FileID) {
	value := make(record.Writer, 0, 64)
	value.Numbers(int64(id.Dev), int64(id.Ino), id.Born)
	var owners [3]int64
	for i, owner := range s.owners() {
		owners[i], *owner = int64(*owner), 0
	}
	value.Numbers(int64(l.indexOf(s)))
	value.Numbers(owners[:]...)
	l.store.Add(name, value)
}

func (l *changeList) indexOf(s step) uint32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	index, known := l.indexes[s]
	if !known {
		if l.indexes == nil {
			l.indexes = map[step]uint32{}
		}
		index, l.steps = uint32(len(l.steps)), append(l.steps, s)
		l.indexes[s] = index
	}
	return index
}

// decode is the inverse of add.
func (l *changeList) decode(value string) (step, scan.FileID) {
	r := record.Reader(value)
	id := scan.FileID{Dev: uint64(r.Number()), Ino: uint64(r.Number()), Born: r.Number()}
	s := l.steps[r.Number()]
	for _, owner := range s.owners() {
		*owner = posixmodel.UID(r.Number())
	}
	return s, id
}

// each visits the changes in path order, until visit fails.
func (l *changeList) each(visit func(Change) error) error {
	return l.store.Each(func(name, value string) error {
		s, id := l.decode(value)
		return visit(Change{name, new(s.Transition), id})
	})
}

// pathsOf returns the paths of some targets.
func (l *changeList) pathsOf(wanted map[remedy.Target]bool) (map[remedy.Target][]string, error) {
	paths := map[remedy.Target][]string{}
	if len(wanted) == 0 {
		return paths, nil
	}
	return paths, l.store.Each(func(name, value string) error {
		if s, _ := l.decode(value); wanted[s.target] {
			paths[s.target] = append(paths[s.target], name)
		}
		return nil
	})
}

// changesIn returns a function that gives the new attributes of the entries of one directory.
func (l *changeList) changesIn(prefix string) func(name string) (posixmodel.Attr, bool) {
	items, _ := l.store.List(prefix) // counting the changes has read them all
	return func(name string) (posixmodel.Attr, bool) {
		i, found := spool.Search(items, name)
		if !found {
			return posixmodel.Attr{}, false
		}
		s, _ := l.decode(items[i].Value)
		return s.New, true
	}
}
