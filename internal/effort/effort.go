// Package effort says how much the project's tests try. By default they take a sample. With
// LONG_TESTS=1 they try everything, and with a larger number that many times the seeds.
package effort

import (
	"iter"
	"maps"
	"os"
	"slices"
	"strconv"
)

// stride is the step between the seeds of a sample. It is prime, since tests choose by remainders.
const stride = 7

func factor() uint64 {
	n, _ := strconv.ParseUint(os.Getenv("LONG_TESTS"), 10, 64) // anything else is a quick run
	return n
}

// Either returns the value for this kind of run.
func Either[T any](quick, long T) T {
	if factor() > 0 {
		return long
	}
	return quick
}

// Seeds gives the seeds below n in a long run, and a sample of them in a quick one.
func Seeds(n uint64) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for seed := uint64(0); seed < n*max(1, factor()) && yield(seed); {
			seed += Either[uint64](stride, 1)
		}
	}
}

// AtLeast scales down, for a sample, the number of cases that a test must meet to have shown anything.
func AtLeast(n int) int { return Either(max(1, n/(3*stride)), n) }

// Cases gives all of a table's cases in a long run, and every third by name in a quick one.
func Cases[T any](table map[string]T) iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		for i, name := range slices.Sorted(maps.Keys(table)) {
			if i%Either(3, 1) == 0 && !yield(name, table[name]) {
				return
			}
		}
	}
}
