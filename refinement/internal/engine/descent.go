package engine

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan"
)

// descent is one pass over the tree, for a Walk or for a List.
type descent struct {
	engine   *Engine
	observer Observer // nil in a List
	listing  *listing // nil in a Walk
	entries  atomic.Int64
}

type listing struct {
	wanted, onTheWay map[*Situation]bool
	each             func(*Situation, string, *scan.Entry)
}

// Batch is entries of one directory that share a situation.
type Batch struct {
	Situation *Situation
	Dir       *Directory // nil for the top, and for a name that is a whole path
	Count     int
	// First is the entry whose name sorts first. Names holds the first few.
	First scan.Entry
	Names FirstNames
}

// openBatch is a batch that is still being counted.
type openBatch struct {
	Batch
	key    situationKey
	owners ordinaryOwners
	// few holds the names as they came, while they are few.
	few [FewPaths]string
}

// maxBatches bounds the search for an entry's batch.
const maxBatches = 8

// visitor counts the entries of one directory by situation, and hands them on
// when the directory is done.
type visitor struct {
	Directory
	descent *descent
	entries int64
	batches []openBatch
}

func (d *descent) start() *visitor {
	top := Directory{Situation: d.engine.top, Entry: d.engine.repo.Route.Entry, name: ".", pathLength: 1}
	return &visitor{Directory: top, descent: d}
}

func (v *visitor) Visit(e *scan.Entry) scan.Visitor {
	dir := v.Situation.Node
	facts := FactsOf(e, dir.Relation.Evidence.Time)
	if facts.Class == LiveLock && e.Err == nil {
		return nil
	}
	v.entries++
	b := v.batchFor(e, dir.Intended.Child(e.Name), &facts)
	s := b.Situation
	if list := v.descent.listing; list != nil {
		if list.wanted[s] {
			list.each(s, v.Prefix()+e.Name, e)
		}
		if !list.onTheWay[s] {
			return nil
		}
	} else {
		v.count(b, e)
	}
	if !s.Node.Descends() {
		return nil
	}
	return &visitor{Directory: v.enter(e, s), descent: v.descent}
}

// batchFor finds or opens the batch of an entry.
func (v *visitor) batchFor(e *scan.Entry, intended *binding.Entitlements, facts *Facts) *openBatch {
	dir := v.Situation.Node
	people, alone := dir.Relation.People, e.Link != nil || e.Err != nil
	for i := 0; i < len(v.batches) && !alone; i++ {
		// The owners were worked out for the batch's other facts, so they
		// apply exactly when the result is equal.
		b := &v.batches[i]
		if b.key.intended == intended && b.key.facts.Attr.Mode == facts.Attr.Mode &&
			b.key.path == "" && b.key.err == "" && b.key.facts == b.owners.normalize(people, *facts) {
			return b
		}
	}
	if len(v.batches) == maxBatches {
		v.flush()
	}
	if v.batches == nil {
		room, _ := batchRoom.Get().(*[maxBatches]openBatch)
		v.batches = room[:0]
	}
	v.batches = append(v.batches, openBatch{key: situationKey{parent: v.Situation, intended: intended}})
	b := &v.batches[len(v.batches)-1]
	if e.Link != nil {
		b.key.path = v.Prefix() + e.Name
	}
	if e.Err != nil {
		b.key.err = e.Err.Error()
	}
	if !alone {
		b.owners = findOrdinaryOwners(dir, intended, facts)
	}
	b.key.facts = b.owners.normalize(people, *facts)
	b.Situation = v.descent.engine.lookUp(&b.key)
	if b.Situation == nil && v.descent.listing == nil {
		b.Situation = v.descent.newSituation(&b.key, b.owners, e)
	}
	return b
}

func (d *descent) newSituation(key *situationKey, owners ordinaryOwners, e *scan.Entry) *Situation {
	people, facts := d.engine.Judge.Relation.People, key.facts
	s := &Situation{Parent: key.parent, Link: key.parent.Link, name: strings.Clone(e.Name)}
	s.Owners = standIn(people, &facts.Attr, owners.entry)
	s.TwinOwners = standIn(people, &facts.Twin, owners.twin)
	s.Node = key.parent.Node.Child(key.intended, facts, e.Link, e.Err)
	s.Node.Faults = slices.Clone(s.Node.Faults) // it is kept for long, so without room to grow
	if e.Link != nil && e.Link.Followed {
		s.Link = s
	}
	d.admit(s)
	return d.engine.remember(key, s)
}

// admit takes in the verdict of a new situation.
func (d *descent) admit(s *Situation) {
	s.reported = slices.ContainsFunc(s.Node.Faults, func(f fault.Entry) bool { return !f.Hidden })
	d.observer.Judged(s.Node)
	d.engine.mu.Lock()
	defer d.engine.mu.Unlock()
	d.engine.Site.add(s.Node)
}

func (v *visitor) count(b *openBatch, e *scan.Entry) {
	if b.Count < len(b.few) {
		b.few[b.Count] = e.Name
	}
	b.Count++
	if b.Count == 1 || e.Name < b.First.Name {
		b.First = *e
	}
	switch {
	case !b.Situation.reported:
	case v.descent.engine.options.OneByOne:
		v.descent.report(b.Situation, &v.Directory, e, e.Name)
	default:
		b.Names.Add(e.Name)
	}
}

// report gives the observer a batch of one entry.
func (d *descent) report(s *Situation, dir *Directory, e *scan.Entry, name string) {
	if s.reported {
		d.observer.Faulty(&Batch{Situation: s, Dir: dir, Count: 1, First: *e, Names: FirstNames{name}})
	}
}

func (v *visitor) flush() {
	e := v.descent.engine
	for i := range v.batches {
		b := &v.batches[i]
		if b.Count == 0 {
			continue
		}
		e.extents.Lock()
		b.Situation.add(&v.Directory, b.Count, b.First.Name, b.few[:min(b.Count, len(b.few))])
		e.extents.Unlock()
		if b.Names != nil {
			b.Dir = &v.Directory
			v.descent.observer.Faulty(&b.Batch)
		}
	}
	v.batches = v.batches[:0]
}

var batchRoom = sync.Pool{New: func() any { return new([maxBatches]openBatch) }}

// release gives the room of the batches to the next directory.
func (v *visitor) release() {
	if v.batches != nil {
		batchRoom.Put((*[maxBatches]openBatch)(v.batches[:maxBatches]))
	}
	v.batches = nil
}

func (v *visitor) Done(err error) {
	d := v.descent
	v.flush()
	v.release()
	if d.listing != nil {
		return
	}
	d.entries.Add(v.entries)
	if progress := d.engine.options.Progress; progress != nil {
		progress.Add(v.entries)
	}
	v.entries = 0
	if err != nil {
		d.engine.extents.Lock()
		v.Situation.Unlisted = true
		d.engine.extents.Unlock()
		unlisted := &Situation{Node: v.Situation.Node.unlisted(err)}
		d.admit(unlisted)
		d.report(unlisted, v.Parent, &v.Entry, v.name)
	}
}
