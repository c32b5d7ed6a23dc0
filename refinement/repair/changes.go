package repair

import (
	"encoding/binary"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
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
	indexes map[stepKey]uint32
}

// step is what is done to the paths of one target that have the same attributes.
type step struct {
	*Transition
	target remedy.Target // zero in a journal that was read
}

// stepKey has either a target, and then Mid is still to be worked out, or a whole Transition.
type stepKey struct {
	Transition
	target remedy.Target
}

// add stores a change, unless its path has one. It is safe for concurrent use.
func (l *changeList) add(name string, key stepKey, id scan.FileID) {
	l.mu.Lock()
	index, known := l.indexes[key]
	if !known {
		if l.indexes == nil {
			l.indexes = map[stepKey]uint32{}
		}
		t := new(key.Transition)
		if key.target != (remedy.Target{}) {
			t = newTransition(key.Old, key.New)
		}
		index, l.steps = uint32(len(l.steps)), append(l.steps, step{t, key.target})
		l.indexes[key] = index
	}
	l.mu.Unlock()
	value := make([]byte, 0, 32)
	for _, number := range []uint64{uint64(index), id.Dev, id.Ino, uint64(id.Born)} {
		value = binary.AppendUvarint(value, number)
	}
	l.store.Add(name, value)
}

func (l *changeList) decode(name, value string) (Change, remedy.Target) {
	var numbers [4]uint64
	for i := range numbers {
		var size int
		numbers[i], size = binary.Uvarint([]byte(value[:min(len(value), binary.MaxVarintLen64)]))
		value = value[size:]
	}
	s := l.steps[numbers[0]]
	return Change{name, s.Transition, scan.FileID{Dev: numbers[1], Ino: numbers[2], Born: int64(numbers[3])}}, s.target
}

// each visits the changes in path order, until visit fails.
func (l *changeList) each(visit func(Change) error) error {
	return l.store.Each(func(name, value string) error {
		c, _ := l.decode(name, value)
		return visit(c)
	})
}

// pathsOf returns the paths of some targets.
func (l *changeList) pathsOf(wanted map[remedy.Target]bool) (map[remedy.Target][]string, error) {
	paths := map[remedy.Target][]string{}
	if len(wanted) == 0 {
		return paths, nil
	}
	return paths, l.store.Each(func(name, value string) error {
		if _, target := l.decode(name, value); wanted[target] {
			paths[target] = append(paths[target], name)
		}
		return nil
	})
}

// changesIn returns a function that gives the new attributes of the entries of one directory.
func (l *changeList) changesIn(prefix string) func(name string) (posixmodel.Attr, bool) {
	items, _ := l.store.List(prefix) // counting the changes has read them all
	return func(name string) (posixmodel.Attr, bool) {
		i, found := slices.BinarySearchFunc(items, name, func(item spool.Item, name string) int { return strings.Compare(item.Name, name) })
		if !found {
			return posixmodel.Attr{}, false
		}
		c, _ := l.decode(name, items[i].Value)
		return c.New, true
	}
}
