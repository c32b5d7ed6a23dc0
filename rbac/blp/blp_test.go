package blp_test

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/explore"
)

func class(level int, categories ...string) blp.Class {
	return blp.Class{Level: level, Categories: categories}
}

func access(s blp.Subject, o blp.Object, m blp.Mode) blp.Access {
	return blp.Access{Subject: s, Object: o, Mode: m}
}

// The two simulations of the paper's section 4.6.
func ExampleState_Apply() {
	ss1 := blp.State{
		Fo: []blp.Label[blp.Object]{{"o1", class(1, "f14")}, {"o2", class(2, "f14", "f15")}},
		Fs: []blp.Label[blp.Subject]{{"s1", class(1, "cia")}, {"s2", class(2, "f14", "cia", "f15")}},
		M:  []blp.Access{access("s1", "o1", blp.Read), access("s2", "o1", blp.Write), access("s2", "o2", blp.Read), access("s2", "o2", blp.Write)},
	}
	fmt.Println(ss1.Broken())
	for _, written := range []blp.Object{"o2", "o1"} {
		ss2, _ := ss1.Apply(blp.Request{Rule: blp.Get, Access: access("s2", written, blp.Write)})
		ss3, out := ss2.Apply(blp.Request{Rule: blp.Get, Access: access("s2", "o2", blp.Read)})
		fmt.Println(ss3.B, out)
	}
	// Output:
	// []
	// [{s2 o2 write} {s2 o2 read}] true
	// [{s2 o1 write}] false
}

// The bound, which docs/labels.md states: two subjects, two objects, three
// classes of which two are incomparable, and this many requests.
const depth = 7

var classes = []blp.Class{class(0), class(1, "a"), class(0, "b")}

func requests() (all []blp.Request) {
	for _, o := range []blp.Object{"o1", "o2"} {
		for _, c := range classes {
			all = append(all, blp.Request{Rule: blp.ChangeF, Access: access("", o, ""), Class: c})
		}
		for _, s := range []blp.Subject{"high", "low"} {
			all = append(all, blp.Request{Rule: blp.Create, Access: access(s, o, "")}, blp.Request{Rule: blp.Delete, Access: access(s, o, "")})
			for _, m := range []blp.Mode{blp.Read, blp.Write} {
				for _, rule := range []blp.Rule{blp.Get, blp.Release} {
					all = append(all, blp.Request{Rule: rule, Access: access(s, o, m)})
				}
				for _, to := range []blp.Subject{"high", "low"} {
					all = append(all, blp.Request{Rule: blp.Give, Access: access(s, o, m), To: to}, blp.Request{Rule: blp.Rescind, Access: access(s, o, m), To: to})
				}
			}
		}
	}
	return all
}

func key(s blp.State) string {
	var parts []string
	for i, a := range slices.Concat(s.B, s.M) {
		parts = append(parts, string(a.Subject)+string(a.Object)+string(a.Mode)+strings.Repeat("!", min(1, max(0, len(s.B)-i))))
	}
	for _, l := range s.Fo {
		parts = append(parts, string(l.Of)+strings.Join(l.Class.Categories, ""))
	}
	slices.Sort(parts)
	return strings.Join(parts, " ") + strings.Repeat("s", len(s.Fs))
}

// broken returns the invariants that the first bad state breaks, and the rules
// that were granted on the way.
func broken(t *testing.T, apply func(blp.State, blp.Request) (blp.State, bool)) (found []blp.Invariant, granted map[blp.Rule]bool) {
	all, granted := requests(), map[blp.Rule]bool{}
	coverage, err := explore.Search[blp.State, blp.Request]{
		Start: []blp.State{{
			Fo: []blp.Label[blp.Object]{{"o1", classes[0]}, {"o2", classes[1]}},
			Fs: []blp.Label[blp.Subject]{{"high", class(1, "a", "b")}, {"low", class(0, "b")}},
		}},
		Depth: depth, Key: key,
		Next: func(s blp.State) iter.Seq2[blp.Request, blp.State] {
			return func(yield func(blp.Request, blp.State) bool) {
				for _, r := range all {
					if next, yes := apply(s, r); yes && found == nil {
						if granted[r.Rule] = true; !yield(r, next) {
							return
						}
					}
				}
			}
		},
		Visit: func(_ explore.Path[blp.Request], s blp.State) bool {
			found = append(found, s.Broken()...)
			return found == nil
		},
	}.Run(t.Context())
	if t.Logf("%d states", coverage.States); err != nil {
		t.Fatal(err)
	}
	return found, granted
}

func TestEveryRuleKeepsEveryInvariant(t *testing.T) {
	if found, granted := broken(t, blp.State.Apply); found != nil || len(granted) != 7 {
		t.Errorf("broken: %v; rules granted: %v", found, granted)
	}
}

func TestPlantedBugsBreakEachInvariant(t *testing.T) {
	keepAccess := func(mode blp.Mode) func(before, after blp.State, _ blp.Request) blp.State {
		return func(before, after blp.State, _ blp.Request) blp.State {
			after.B = slices.DeleteFunc(slices.Clone(before.B), func(a blp.Access) bool { return a.Mode != mode })
			return after
		}
	}
	grant := func(mode blp.Mode) func(before, after blp.State, r blp.Request) blp.State {
		return func(before, after blp.State, r blp.Request) blp.State {
			if r.Mode == mode && slices.Contains(before.M, r.Access) && !slices.Contains(after.B, r.Access) {
				after.B = append(slices.Clip(after.B), r.Access)
			}
			return after
		}
	}
	for want, bug := range map[blp.Invariant]struct {
		rule  blp.Rule
		plant func(before, after blp.State, r blp.Request) blp.State
	}{
		blp.SecurityCondition: {blp.Get, grant(blp.Read)},
		blp.StarProperty:      {blp.Get, grant(blp.Write)},
		blp.ReadsAreActive:    {blp.Delete, keepAccess(blp.Read)},
		blp.WritesAreActive:   {blp.Delete, keepAccess(blp.Write)},
		blp.FoIsFunction: {blp.ChangeF, func(before, after blp.State, _ blp.Request) blp.State {
			after.Fo = slices.Concat(before.Fo, after.Fo)
			return after
		}},
		blp.FsIsFunction: {blp.Create, func(_, after blp.State, r blp.Request) blp.State {
			after.Fs = append(slices.Clip(after.Fs), blp.Label[blp.Subject]{Of: r.Subject})
			return after
		}},
	} {
		found, _ := broken(t, func(s blp.State, r blp.Request) (blp.State, bool) {
			next, yes := s.Apply(r)
			if r.Rule == bug.rule {
				return bug.plant(s, next, r), true
			}
			return next, yes
		})
		if !slices.Equal(found, []blp.Invariant{want}) {
			t.Errorf("a bug in %s broke %v, want %s", bug.rule, found, want)
		}
	}
}
