package machine_test

import (
	"fmt"
	"iter"
	"maps"
	"testing"

	"cvsaudit/rbac"
	"cvsaudit/rbac/explore"
	"cvsaudit/rbac/machine"
)

var (
	alice, bob, carol = rbac.Credential{Login: "alice", Password: "a"}, rbac.Credential{Login: "bob", Password: "b"}, rbac.Credential{Login: "carol", Password: "c"}

	start = machine.State{
		Rep:     map[rbac.Name]machine.Data{machine.AuthName: "all", "src/a": "old", "pub/b": "old"},
		PermTab: map[rbac.Name]rbac.Role{machine.AuthName: rbac.Admin, "src/a": "staff", "pub/b": "friend"},
	}
)

func world(knows ...rbac.Credential) *machine.World {
	order, _ := rbac.NewOrder(map[rbac.Role][]rbac.Role{"staff": {"friend"}, "friend": nil})
	return &machine.World{
		Order: order, Knows: knows, Dirs: []string{"", "src"},
		AuthOf:  map[machine.Data]rbac.AuthTab{"all": {alice: rbac.Admin, bob: "staff", carol: "friend"}, "no-alice": {bob: "staff", carol: "friend"}},
		Invents: map[rbac.Name][]machine.Data{machine.AuthName: {"no-alice"}, "src/a": {"new"}, "pub/b": {"new"}, "pub/c": {"new"}},
	}
}

func ExampleWorld() {
	w, s := world(carol), start
	for _, op := range []machine.Op{{Kind: machine.Login, Credential: carol}, {Kind: machine.Update, Credential: carol}} {
		s, _ = w.Apply(s, op)
	}
	fmt.Println(s.WC)
	// Output: map[pub/b:old]
}

type transition func(machine.State, machine.Op) (machine.State, bool)

// firstFailure explores every reachable state, and returns the shortest trace
// that breaks a property, or "".
func firstFailure(t *testing.T, w *machine.World, apply transition, paperTable bool) (failure string) {
	ops := w.Ops()
	next := func(s machine.State) iter.Seq2[machine.Op, machine.State] {
		return func(yield func(machine.Op, machine.State) bool) {
			for _, op := range ops {
				if after, ok := apply(s, op); ok && !yield(op, after) {
					return
				}
			}
		}
	}
	coverage, err := explore.Search[machine.State, machine.Op]{
		Start: []machine.State{start}, Next: next, Key: machine.State.String,
		Visit: func(path explore.Path[machine.Op], s machine.State) bool {
			if failure == "" && !w.RBACDoWrite(s, apply) {
				failure = fmt.Sprint("rbac_do_write ", path.Actions())
			}
			for op, after := range next(s) {
				auth := w.AuthTab(s)
				if paperTable {
					auth = w.AuthTab(after)
				}
				if failure == "" && !w.RBACWrite(s, after, auth) {
					failure = fmt.Sprint("rbac_write ", append(path.Actions(), op))
				}
				if failure == "" && !w.RBACRead(s, after) {
					failure = fmt.Sprint("rbac_read ", append(path.Actions(), op))
				}
			}
			return failure == ""
		},
	}.Run(t.Context())
	if err != nil || !coverage.Exhausted {
		t.Fatal(coverage, err)
	}
	t.Logf("%d states", coverage.States)
	return failure
}

func TestPropertiesHoldInEveryReachableState(t *testing.T) {
	wrong := rbac.Credential{Login: "bob", Password: "guess"}
	for _, w := range []*machine.World{world(), world(carol, wrong), world(bob), world(alice), world(bob, carol)} {
		if failure := firstFailure(t, w, w.Apply, false); failure != "" {
			t.Errorf("knowing %v: %s", w.Knows, failure)
		}
	}
}

// As printed, rbac_write consults the table after the commit. An administrator
// may withdraw rights, and so their own.
func TestRBACWriteAsPrintedFails(t *testing.T) {
	w := world(alice)
	if got, want := firstFailure(t, w, w.Apply, true), "rbac_write [login alice add CVSROOT/cvsauth=no-alice alice commit]"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPlantedBugsBreakTheProperties(t *testing.T) {
	w := world(carol)
	planted := func(kind machine.Kind, bug func(before, after machine.State) machine.State) transition {
		return func(s machine.State, op machine.Op) (machine.State, bool) {
			after, ok := w.Apply(s, op)
			if op.Kind == kind {
				after = bug(s, after)
			}
			return after, ok
		}
	}
	for want, apply := range map[string]transition{
		"rbac_do_write []": planted(machine.Commit, func(before, _ machine.State) machine.State { return before }),
		"rbac_read [update carol]": planted(machine.Update, func(_, after machine.State) machine.State {
			if len(after.Passwd) == 0 {
				after.WC = after.Rep
			}
			return after
		}),
		"rbac_write [login carol add CVSROOT/cvsauth=no-alice carol commit]": planted(machine.Commit, func(_, after machine.State) machine.State {
			after.Rep = maps.Clone(after.Rep)
			maps.Copy(after.Rep, after.WC)
			return after
		}),
	} {
		if got := firstFailure(t, w, apply, false); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
