package engine

import (
	"context"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"cvsaudit/refinement/internal/binding"
	"cvsaudit/scan"
)

// Observer hears what a walk finds. Its methods are called concurrently.
type Observer interface {
	// Judged is called for each node, once or more.
	Judged(n *Node)
	// Faulty is called for entries that have a fault which is not hidden.
	Faulty(b *Batch)
}

// Options tune a walk.
type Options struct {
	// OneByOne gives the observer each entry in a batch of its own.
	OneByOne bool
	// MaxSituations, if not 0, bounds memory: past it there is no Summary. One with faults counts for more.
	MaxSituations int
	// Progress, if set, is increased as entries are judged.
	Progress *atomic.Int64
}

// Engine judges one tree.
type Engine struct {
	Judge *Judge
	// These are set by Walk. Summary is nil if there were too many situations.
	Entries int
	Site    *Site
	Summary *Summary

	repo    *scan.Repository
	options Options
	top     *Situation

	mu         sync.RWMutex
	situations map[situationKey]*Situation
	locks      []*Situation
	weight     int // of those two
	overflowed bool
	// extents guards the Extent and Unlisted of every situation.
	extents sync.Mutex
}

type situationKey struct {
	parent   *Situation
	intended *binding.Entitlements
	facts    Facts
	// path is set for a link, which shares its situation with no other entry.
	path string
	err  string
}

// cacheAfterOverflow is the most situations kept once there is to be no Summary.
const cacheAfterOverflow = 4096

// plainWeight is the memory of a situation with no fault, where that of a fault is 1.
const plainWeight = 3

// New returns an engine for a repository's tree.
func New(j *Judge, repo *scan.Repository, o Options) *Engine {
	return &Engine{Judge: j, Site: newSite(j.Relation), repo: repo, options: o, situations: map[situationKey]*Situation{}}
}

// Walk judges the tree and the leftovers under LockDir.
func (e *Engine) Walk(ctx context.Context, o Observer) error {
	d := &descent{engine: e, observer: o}
	e.top = &Situation{Node: e.Judge.Top(), Extent: Extent{Count: 1, Root: ".", First: ".", Paths: []string{"."}}}
	d.admit(e.top)
	top := d.start()
	d.report(e.top, nil, &top.Entry, ".")
	if err := e.repo.Walk(ctx, top, scan.Parallel); err != nil {
		return err
	}
	if err := e.walkLockDir(ctx, d); err != nil {
		return err
	}
	e.Entries = int(d.entries.Load()) + 1
	if !e.overflowed {
		e.Summary = e.summarise()
	}
	return nil
}

func (e *Engine) walkLockDir(ctx context.Context, d *descent) error {
	r := e.Judge.Relation
	lockDir := r.Evidence.Rel(e.repo.LockDir.Path)
	if !path.IsAbs(lockDir) && r.At(lockDir).Use != binding.Locks {
		return nil // it has been judged as a part of the tree
	}
	return e.repo.WalkLocks(ctx, &lockVisitor{d, &Directory{name: lockDir, pathLength: len(lockDir)}}, scan.LocksOnly)
}

// List descends again, after a Walk that gave a Summary, and calls each for every
// entry in a wanted situation. The calls are concurrent. It passes over what is
// in a situation that the Walk did not meet.
func (e *Engine) List(
	ctx context.Context, wanted map[*Situation]bool, each func(*Situation, string, *scan.Entry),
) error {
	d := &descent{engine: e, listing: &listing{wanted: wanted, each: each, onTheWay: map[*Situation]bool{}}}
	for s := range wanted {
		for up := s.Parent; up != nil && !d.listing.onTheWay[up]; up = up.Parent {
			d.listing.onTheWay[up] = true
		}
	}
	top := d.start()
	if wanted[e.top] {
		each(e.top, ".", &top.Entry)
	}
	return e.repo.Walk(ctx, top, scan.Parallel)
}

// Top returns the situation of the top, after a Walk.
func (e *Engine) Top() *Situation { return e.top }

// SituationOf finds the situation of one entry of a directory again, after a Walk. The observer hears of
// it if it has to be judged afresh.
func (e *Engine) SituationOf(dir *Situation, rel string, entry *scan.Entry, o Observer) *Situation {
	v := visitor{Directory: Directory{Situation: dir, name: path.Dir(rel)}, descent: &descent{engine: e, observer: o}}
	v.pathLength = len(v.name)
	defer v.release()
	facts := FactsOf(entry, e.Judge.Relation.Evidence.Time)
	return v.batchFor(entry, dir.Node.Intended.Child(entry.Name), &facts).Situation
}

func (e *Engine) summarise() *Summary {
	for _, s := range e.situations {
		s.Parent.Children = append(s.Parent.Children, s)
	}
	byFirst := func(a, b *Situation) int { return strings.Compare(a.First, b.First) }
	e.top.Each(func(s *Situation) bool {
		slices.SortFunc(s.Children, byFirst)
		return true
	})
	slices.SortFunc(e.locks, byFirst)
	return &Summary{Judge: e.Judge, Top: e.top, Locks: e.locks}
}

func (e *Engine) lookUp(key *situationKey) *Situation {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return e.situations[*key]
}

// remember stores a situation, unless another goroutine was first, and returns
// the one that holds. A nil key is for one under LockDir.
func (e *Engine) remember(key *situationKey, s *Situation) *Situation {
	e.mu.Lock()
	defer e.mu.Unlock()
	if key == nil {
		e.locks = append(e.locks, s)
	} else if earlier := e.situations[*key]; earlier != nil {
		return earlier
	} else {
		e.situations[*key] = s
	}
	e.weight += plainWeight + len(s.Node.Faults)
	held, limit := e.weight/plainWeight, e.options.MaxSituations
	if limit > 0 && held > limit || e.overflowed && held > cacheAfterOverflow {
		e.overflowed = true
		e.situations, e.locks, e.weight = map[situationKey]*Situation{}, nil, 0
	}
	return s
}
