// Package gateway is the trusted gateway of Larsen, Fitzgerald, Brookes and Green's "Formal Modelling
// and Simulation in the Development of a Security-critical Message Processing System": one input, a
// high output and a low one, and a check of the strings in each message.
package gateway

import (
	"iter"
	"slices"
	"strings"
)

// Split is the paper's Classify. Each message goes to exactly one output, and both keep the input's order.
func Split[M any](input []M, isLow func(M) bool) (low, high []M) {
	for _, m := range input {
		if isLow(m) {
			low = append(low, m)
		} else {
			high = append(high, m)
		}
	}
	return low, high
}

// Categories are the paper's catHi and catLo. A string that is in both counts as high.
type Categories struct{ High, Low []string }

// IsLow is the paper's analyse: a text is high unless it holds a low string, and high if it holds a
// high string anywhere but inside a low one.
func (c Categories) IsLow(text string) bool {
	low := slices.DeleteFunc(slices.Clone(c.Low), func(s string) bool {
		return !strings.Contains(text, s) || slices.Contains(c.High, s)
	})
	return len(low) > 0 && !slices.ContainsFunc(c.High, func(high string) bool { return isFree(text, high, low) })
}

// isFree is the paper's freeHi for one high string.
func isFree(text, high string, low []string) bool {
	for at := range occurrences(text, high) {
		covers := func(s string) bool {
			for offset := range occurrences(s, high) {
				if offset <= at && strings.HasPrefix(text[at-offset:], s) {
					return true
				}
			}
			return false
		}
		if !slices.ContainsFunc(low, covers) {
			return true
		}
	}
	return false
}

// occurrences yields every place where part starts, even inside an earlier one.
func occurrences(text, part string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for start := 0; start < len(text); start++ {
			i := strings.Index(text[start:], part)
			start += i
			if i < 0 || !yield(start) {
				return
			}
		}
	}
}
