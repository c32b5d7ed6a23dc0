// Package blp is Bell and LaPadula's model of multi-level security, in the form
// that Cristiá and Rossi give it in "Automated Proof of Bell-LaPadula Security
// Properties": security classes, two access modes, and the rules as a state
// machine.
package blp

import "slices"

// Class is a security class (definition 2). The zero value is the lowest.
type Class struct {
	Level      int
	Categories []string
}

// Dominates is definition 3: c is at least as high as d, and has all its
// categories.
func (c Class) Dominates(d Class) bool {
	return c.Level >= d.Level &&
		!slices.ContainsFunc(d.Categories, func(k string) bool { return !slices.Contains(c.Categories, k) })
}

// Join returns the least class that dominates both, with sorted categories.
func (c Class) Join(d Class) Class {
	return Class{
		max(c.Level, d.Level),
		slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.Categories, d.Categories)))),
	}
}

// MayRead is the security condition (definition 4) for one access.
func MayRead(clearance, object Class) bool { return clearance.Dominates(object) }

// MayFlow is the *-property (definition 5) for one object read and one written
// by the same subject.
func MayFlow(read, written Class) bool { return written.Dominates(read) }
