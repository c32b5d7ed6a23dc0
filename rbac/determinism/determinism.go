// Package determinism decides the non-interference conditions of Roscoe, Woodcock
// and Wulf's "Non-interference through Determinism" for a finite transition
// system. Nothing flows from a high user to a low one if, with the high events
// abstracted away, what remains is deterministic.
package determinism

import (
	"context"
	"encoding/binary"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"

	"cvsaudit/rbac/explore"
)

// Event is something that a process and its environment do together.
type Event string

// Tau is an internal step.
const Tau Event = ""

// Transition is an event, and the state after it.
type Transition[S comparable] struct {
	Event Event
	To    S
}

// Process is a transition system with finitely many reachable states.
type Process[S comparable] struct {
	Start S
	Next  func(S) []Transition[S]
}

// Events is a set of events.
type Events func(Event) bool

func none(Event) bool { return false }

// Leak shows that a process is not deterministic: after Trace it may diverge or,
// if Event is not Tau, both accept and refuse Event.
type Leak struct {
	Trace []Event
	Event Event
}

func (l *Leak) String() string {
	if l.Event == Tau {
		return fmt.Sprintf("after %v it diverges", l.Trace)
	}
	return fmt.Sprintf("after %v it may accept or refuse %s", l.Trace, l.Event)
}

// Eager is definition 1: P \ H is deterministic. It returns nil if that holds.
func Eager[S comparable](p Process[S], high Events) *Leak { return Mixed(p, none, high) }

// Lazy is definition 2: P ||| RUN(H) is deterministic.
func Lazy[S comparable](p Process[S], high Events) *Leak { return Mixed(p, high, none) }

// Mixed is definition 3: (P \ signal) ||| RUN(delay) is deterministic. The trace
// of a leak is a shortest one.
func Mixed[S comparable](p Process[S], delay, signal Events) (leak *Leak) {
	c := &checker[S]{Process: p, delay: delay, signal: signal, index: map[S]int{}}
	_, _ = explore.Search[node, Event]{ // with no budget and no deadline it cannot fail
		Start: []node{c.settle([]int{c.id(p.Start)})},
		Key:   node.key,
		Next: func(n node) iter.Seq2[Event, node] {
			return func(yield func(Event, node) bool) {
				after := c.afters(n.states)
				for _, e := range slices.Sorted(maps.Keys(after)) {
					if leak != nil || !yield(e, c.settle(after[e])) {
						return
					}
				}
			}
		},
		Visit: func(path explore.Path[Event], n node) bool {
			if e, found := c.nondeterminism(n); found && leak == nil {
				leak = &Leak{path.Actions(), e}
			}
			return leak == nil
		},
	}.Run(context.Background())
	return leak
}

type checker[S comparable] struct {
	Process[S]
	delay, signal Events
	index         map[S]int
	states        []S
	edges         map[int][]Transition[int] // with the signals hidden
}

func (c *checker[S]) id(s S) int {
	i, known := c.index[s]
	if !known {
		i, c.states = len(c.states), append(c.states, s)
		c.index[s] = i
	}
	return i
}

func (c *checker[S]) from(i int) []Transition[int] {
	edges, known := c.edges[i]
	if known {
		return edges
	}
	for _, t := range c.Next(c.states[i]) {
		if t.Event != Tau && c.signal(t.Event) {
			t.Event = Tau
		}
		edges = append(edges, Transition[int]{t.Event, c.id(t.To)})
	}
	if c.edges == nil {
		c.edges = map[int][]Transition[int]{}
	}
	c.edges[i] = edges
	return edges
}

// node is where one trace can lead.
type node struct {
	states   []int // sorted
	diverges bool
}

func (n node) key() string {
	key := strconv.AppendBool(nil, n.diverges)
	for _, i := range n.states {
		key = binary.AppendUvarint(key, uint64(i))
	}
	return string(key)
}

// settle follows internal steps. A state that can take nothing but those is left
// out: nobody can observe it, and it would tell equal nodes apart.
func (c *checker[S]) settle(states []int) (n node) {
	const onPath, done = 1, 2
	mark := make(map[int]int, len(states))
	var visit func(int) bool
	visit = func(i int) bool {
		if mark[i] != 0 {
			return mark[i] == onPath
		}
		mark[i] = onPath
		edges := c.from(i)
		if len(edges) == 0 || slices.ContainsFunc(edges, func(t Transition[int]) bool { return t.Event != Tau }) {
			n.states = append(n.states, i)
		}
		loops := slices.ContainsFunc(edges, func(t Transition[int]) bool { return t.Event == Tau && visit(t.To) })
		mark[i] = done
		return loops
	}
	n.diverges = slices.ContainsFunc(states, visit)
	slices.Sort(n.states)
	return n
}

// afters returns the states that each visible event can lead to. RUN may be the
// one to do a delay event, and then the process stays where it is.
func (c *checker[S]) afters(closed []int) map[Event][]int {
	after := map[Event][]int{}
	for _, i := range closed {
		for _, t := range c.from(i) {
			if t.Event != Tau {
				after[t.Event] = append(after[t.Event], t.To)
			}
		}
	}
	for e, states := range after {
		if c.delay(e) {
			after[e] = append(states, closed...)
		}
	}
	return after
}

// nondeterminism looks for a divergence, or an event that one state accepts and a
// stable one refuses. RUN refuses no delay event.
func (c *checker[S]) nondeterminism(n node) (Event, bool) {
	if n.diverges {
		return Tau, true
	}
	stable, offered := 0, map[Event]int{} // by how many stable states
	for _, i := range n.states {
		events := map[Event]bool{}
		for _, t := range c.from(i) {
			events[t.Event] = true
		}
		count := 0
		if !events[Tau] {
			stable, count = stable+1, 1
		}
		for e := range events {
			offered[e] += count
		}
	}
	for _, e := range slices.Sorted(maps.Keys(offered)) {
		if e != Tau && !c.delay(e) && offered[e] < stable {
			return e, true
		}
	}
	return Tau, false
}
