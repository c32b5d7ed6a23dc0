package explore_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"testing"

	"cvsaudit/rbac/explore"
)

// arithmetic reaches the numbers below 100 from 1.
func arithmetic() explore.Search[int, string] {
	return explore.Search[int, string]{
		Start: []int{1},
		Key:   strconv.Itoa,
		Next: func(n int) iter.Seq2[string, int] {
			return func(yield func(string, int) bool) { _ = yield("+1", (n+1)%100) && yield("*2", n*2%100) }
		},
	}
}

func ExampleSearch() {
	s := arithmetic()
	s.Visit = func(path explore.Path[string], n int) bool {
		if n == 25 {
			fmt.Println(path.Actions())
		}
		return true
	}
	coverage, _ := s.Run(context.Background())
	fmt.Println(coverage.States, coverage.Exhausted)
	// Output:
	// [+1 +1 *2 *2 *2 +1]
	// 100 true
}

func TestBounds(t *testing.T) {
	for _, c := range []struct {
		depth, budget int
		want          explore.Coverage
		err           error
	}{
		{3, 0, explore.Coverage{States: 7, Depth: 3}, nil},
		{3, 7, explore.Coverage{States: 7, Depth: 3}, nil},
		{3, 6, explore.Coverage{States: 6, Depth: 2}, explore.ErrBudget},
	} {
		s := arithmetic()
		s.Depth, s.Budget = c.depth, c.budget
		if got, err := s.Run(t.Context()); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("depth %d, budget %d: %+v, %v", c.depth, c.budget, got, err)
		}
	}
}
