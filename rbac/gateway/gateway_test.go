package gateway_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"cvsaudit/rbac/gateway"
)

func ExampleCategories_IsLow() {
	c := gateway.Categories{High: []string{"CLASSIFIED"}, Low: []string{"UNCLASSIFIED"}}
	fmt.Println(c.IsLow("UNCLASSIFIED"), c.IsLow("UNCLASSIFIED, CLASSIFIED"), c.IsLow("unmarked"))
	// Output: true false false
}

// isLowByDefinition tries every pair of positions.
func isLowByDefinition(c gateway.Categories, text string) (isLow, hasCoveredHigh bool) {
	var lows, highs [][2]int
	for i := range len(text) {
		for j := i + 1; j <= len(text); j++ {
			if slices.Contains(c.High, text[i:j]) {
				highs = append(highs, [2]int{i, j})
			} else if slices.Contains(c.Low, text[i:j]) {
				lows = append(lows, [2]int{i, j})
			}
		}
	}
	isFree := func(h [2]int) bool {
		return !slices.ContainsFunc(lows, func(l [2]int) bool { return l[0] <= h[0] && h[1] <= l[1] })
	}
	isLow = lows != nil && !slices.ContainsFunc(highs, isFree)
	return isLow, isLow && highs != nil
}

func TestTheFiveRequirements(t *testing.T) {
	covered := 0
	for seed := range uint64(2000) {
		r := rand.New(rand.NewPCG(seed, 16))
		word := func(least, most int) (s string) {
			for range least + r.IntN(most-least+1) {
				s += string(rune('a' + r.IntN(3)))
			}
			return s
		}
		high := word(1, 3)
		c := gateway.Categories{High: []string{high, word(3, 4)}, Low: []string{word(0, 2) + high + word(0, 2), word(1, 3)}}
		var texts []string
		var input []int
		for i := range r.IntN(12) {
			texts, input = append(texts, word(0, 2)+c.Low[r.IntN(2)][r.IntN(2):]+word(0, 3)), append(input, i)
		}
		low, withheld := gateway.Split(input, func(i int) bool { return c.IsLow(texts[i]) })
		for _, i := range input {
			isLow, hasCoveredHigh := isLowByDefinition(c, texts[i])
			if slices.Contains(low, i) != isLow || slices.Contains(withheld, i) == isLow { // 1, 2, 4 and 5
				t.Fatalf("seed %d: %q under %q goes the wrong way", seed, texts[i], c)
			}
			if hasCoveredHigh {
				covered++
			}
		}
		if !slices.IsSorted(low) || !slices.IsSorted(withheld) || len(low)+len(withheld) != len(input) { // 3 and 4
			t.Fatalf("seed %d: %v and %v", seed, low, withheld)
		}
	}
	if covered < 100 {
		t.Errorf("only %d texts have a high string inside a low one", covered)
	}
}
