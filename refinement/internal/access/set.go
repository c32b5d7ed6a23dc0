package access

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
)

// Set is an immutable set of accounts, by their index in a Population. The
// empty set is nil. Operations return an operand where they can, so the sets of
// a whole tree share little more than a handful of arrays.
type Set []uint64

// Of returns the set of these indexes.
func Of(indexes ...int) Set {
	if len(indexes) == 0 {
		return nil
	}
	s := make(Set, slices.Max(indexes)/64+1)
	for _, i := range indexes {
		s[i/64] |= 1 << (i % 64)
	}
	return s
}

// Empty reports whether s holds nobody.
func (s Set) Empty() bool { return len(s) == 0 }

// Has reports whether s holds index i.
func (s Set) Has(i int) bool { return i/64 < len(s) && s[i/64]&(1<<(i%64)) != 0 }

// Within reports whether every member of s is in t.
func (s Set) Within(t Set) bool {
	if len(s) > len(t) {
		return false
	}
	for i, w := range s {
		if w&^t[i] != 0 {
			return false
		}
	}
	return true
}

// Meets reports whether s and t have a member in common.
func (s Set) Meets(t Set) bool {
	for i := range min(len(s), len(t)) {
		if s[i]&t[i] != 0 {
			return true
		}
	}
	return false
}

// And returns the intersection.
func (s Set) And(t Set) Set {
	switch {
	case s.Within(t):
		return s
	case t.Within(s):
		return t
	case !s.Meets(t):
		return nil
	}
	out := make(Set, min(len(s), len(t)))
	for i := range out {
		out[i] = s[i] & t[i]
	}
	return out.trimmed()
}

// Or returns the union.
func (s Set) Or(t Set) Set {
	switch {
	case t.Within(s):
		return s
	case s.Within(t):
		return t
	case len(s) < len(t):
		s, t = t, s
	}
	out := slices.Clone(s)
	for i, w := range t {
		out[i] |= w
	}
	return out
}

// Minus returns the members of s that are not in t.
func (s Set) Minus(t Set) Set {
	switch {
	case s.Within(t):
		return nil
	case !s.Meets(t):
		return s
	}
	out := slices.Clone(s)
	for i := range min(len(s), len(t)) {
		out[i] &^= t[i]
	}
	return out.trimmed()
}

func (s Set) trimmed() Set {
	for len(s) > 0 && s[len(s)-1] == 0 {
		s = s[:len(s)-1]
	}
	return s
}

// Len counts the members.
func (s Set) Len() int {
	n := 0
	for _, w := range s {
		n += bits.OnesCount64(w)
	}
	return n
}

// All yields the members in order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range s {
			for ; w != 0; w &= w - 1 {
				if !yield(i*64 + bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}

// First returns the lowest member, or -1.
func (s Set) First() int {
	for i := range s.All() {
		return i
	}
	return -1
}

// Key returns a comparable value that is equal for equal sets.
func (s Set) Key() string {
	b := make([]byte, 0, 8*len(s))
	for _, w := range s {
		b = binary.LittleEndian.AppendUint64(b, w)
	}
	return string(b)
}
