// Package explore searches a transition system breadth first, so that the first
// path found to any state is a shortest one.
package explore

import (
	"context"
	"errors"
	"iter"
	"slices"
)

// Search describes a system with states S and actions A, and the bounds on its
// exploration.
type Search[S, A any] struct {
	Start []S
	// Next yields each action that is possible in a state, with its result.
	Next func(S) iter.Seq2[A, S]
	// Key is equal for states that need not both be explored.
	Key func(S) string
	// Depth is the most actions in a path, and Budget the most states. Zero is
	// no limit.
	Depth, Budget int
	// Visit, if set, sees each state once. Only if it returns true does the
	// search go on from there.
	Visit func(Path[A], S) bool
}

// Path is the actions that lead from a start state.
type Path[A any] struct{ last *step[A] }

type step[A any] struct {
	before *step[A]
	action A
}

// Actions returns them in order.
func (p Path[A]) Actions() []A {
	var actions []A
	for s := p.last; s != nil; s = s.before {
		actions = append(actions, s.action)
	}
	slices.Reverse(actions)
	return actions
}

// Coverage is how far a search came.
type Coverage struct {
	States int
	Depth  int // every path of this many actions was followed
	// Exhausted says that no longer path would reach another state.
	Exhausted bool
}

// ErrBudget says that there are more states within Depth than Budget allows.
var ErrBudget = errors.New("the state budget ran out")

// Run explores until the depth, the budget or ctx ends. It keeps the keys of all
// states, but the states of only two levels.
func (s Search[S, A]) Run(ctx context.Context) (Coverage, error) {
	type node struct {
		path  Path[A]
		state S
	}
	var c Coverage
	var next []node
	seen := map[string]bool{}
	reach := func(path Path[A], state S) bool {
		key := s.Key(state)
		if seen[key] {
			return true
		}
		if c.States == s.Budget && s.Budget > 0 {
			return false
		}
		seen[key] = true
		c.States++
		if s.Visit == nil || s.Visit(path, state) {
			next = append(next, node{path, state})
		}
		return true
	}
	for _, state := range s.Start {
		if !reach(Path[A]{}, state) {
			return c, ErrBudget
		}
	}
	for ; len(next) > 0 && (s.Depth == 0 || c.Depth < s.Depth); c.Depth++ {
		level := next
		next = nil
		for _, n := range level {
			if ctx.Err() != nil {
				return c, context.Cause(ctx)
			}
			for action, state := range s.Next(n.state) {
				if !reach(Path[A]{&step[A]{n.path.last, action}}, state) {
					return c, ErrBudget
				}
			}
		}
	}
	c.Exhausted = len(next) == 0
	return c, nil
}
