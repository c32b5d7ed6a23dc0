package concrete

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"

	"cvsaudit/rbac/explore"
	"cvsaudit/rbac/machine"
)

// Failure is a shortest trace whose last operation breaks a refinement condition.
type Failure struct {
	// Condition is "a" if the abstract operation can be done and the concrete
	// one cannot, and "b" if the concrete one ends in a state that R does not
	// relate to the abstract result.
	Condition string
	Trace     []machine.Op
}

func (f *Failure) String() string {
	text := "(" + f.Condition + ")"
	for i, op := range f.Trace {
		text += fmt.Sprint([]string{" ", "; "}[min(i, 1)], op)
	}
	return text
}

// Refines checks Spivey's two conditions for every operation, in every state
// within depth operations of start. apply is usually m.Apply.
func (m *Machine) Refines(
	ctx context.Context, start State, depth int, apply func(State, machine.Op) (State, bool),
) (explore.Coverage, *Failure, error) {
	ops := m.Ops()
	for _, n := range slices.Sorted(maps.Keys(m.Invents)) {
		ops = append(ops, machine.Op{Kind: Steal, Name: n}, machine.Op{Kind: Overwrite, Name: n})
	}
	// A state carries the condition that the step into it broke, if any.
	type reached struct {
		State
		broke string
	}
	var failure *Failure
	coverage, err := explore.Search[reached, machine.Op]{
		Start: []reached{{State: start}}, Depth: depth,
		Key: func(r reached) string { return r.broke + r.key() },
		Next: func(r reached) iter.Seq2[machine.Op, reached] {
			return func(yield func(machine.Op, reached) bool) {
				before, _ := m.Abstract(r.State)
				for _, op := range ops {
					want, pre := before, true
					if op.Kind != Steal && op.Kind != Overwrite {
						want, pre = m.World.Apply(before, op)
					}
					if !pre || failure != nil {
						continue
					}
					after, ok := apply(r.State, op)
					next := reached{after, "a"}
					if got, related := m.Abstract(after); ok && related && got.String() == want.String() {
						next.broke = ""
					} else if ok {
						next.broke = "b"
					}
					if !yield(op, next) {
						return
					}
				}
			}
		},
		Visit: func(path explore.Path[machine.Op], r reached) bool {
			if r.broke != "" && failure == nil {
				failure = &Failure{r.broke, path.Actions()}
			}
			return failure == nil
		},
	}.Run(ctx)
	return coverage, failure, err
}
