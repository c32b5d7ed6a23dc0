package determinism_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	det "cvsaudit/rbac/determinism"
)

// process reads transitions written as "from event to".
func process(transitions ...string) det.Process[string] {
	return det.Process[string]{Start: strings.Fields(transitions[0])[0], Next: func(s string) (next []det.Transition[string]) {
		for _, t := range transitions {
			if f := strings.Fields(t); f[0] == s {
				next = append(next, det.Transition[string]{Event: det.Event(f[1]), To: f[2]})
			}
		}
		return next
	}}
}

func events(names ...det.Event) det.Events {
	return func(e det.Event) bool { return slices.Contains(names, e) }
}

var exampleOne = []string{"P h1 P1", "P h2 P1", "P1 l P"}

// The paper's example 1 is eagerly secure, and not lazily.
func ExampleLazy() {
	p, high := process(exampleOne...), events("h1", "h2")
	fmt.Println(det.Eager(p, high))
	fmt.Println(det.Lazy(p, high))
	// Output:
	// <nil>
	// after [h1] it may accept or refuse l
}

// Example 2 as it is meant, going on as Q, and as it is printed, going on as P.
func ExampleMixed() {
	for _, then := range []string{"Q", "P"} {
		q := process(append([]string{"Q l1 L", "L l2 " + then, "Q d1 S1", "S1 s1 " + then, "Q d2 S2", "S2 s2 " + then}, exampleOne...)...)
		high := events("d1", "d2", "s1", "s2")
		fmt.Printf("%v; %v; %v\n", det.Eager(q, high), det.Lazy(q, high), det.Mixed(q, events("d1", "d2"), events("s1", "s2")))
	}
	// Output:
	// after [] it diverges; after [d1] it may accept or refuse l1; <nil>
	// after [] it may accept or refuse l1; after [d1] it may accept or refuse l1; after [d1] it may accept or refuse h1
}

// The file system of section 4. A user's class is their index, and file i is in
// the partition of class i/2.
var users = []string{"Nina", "Mari", "Lisa"}

const fids = "abcdef"

type fileSystem struct {
	files [len(fids)]struct {
		exists bool
		class  int
		data   string
	}
	used    int       // of the pool
	pending det.Event // the answer that is due
}

// fsys is FSYS, FILES and CLEARANCE with their channels hidden. Where init finds
// no free File, the system waits for ever.
func fsys(partitioned bool, pool int) det.Process[fileSystem] {
	return det.Process[fileSystem]{Next: func(s fileSystem) (next []det.Transition[fileSystem]) {
		if answer := s.pending; answer != "" {
			if s.pending = ""; answer != "stuck" {
				next = append(next, det.Transition[fileSystem]{Event: answer, To: s})
			}
			return next
		}
		for class, user := range users {
			for i, f := range s.files {
				request := func(name string, to fileSystem, answer string) {
					to.pending = det.Event(answer)
					next = append(next, det.Transition[fileSystem]{Event: det.Event(name), To: to})
				}
				who, made := user+"."+fids[i:i+1], s
				made.files[i].exists, made.files[i].class, made.files[i].data = true, class, "NULL"
				switch made.used++; {
				case f.exists || partitioned && i/2 != class:
					request("create."+who, s, "createout."+user+".fail")
				case s.used == pool:
					request("create."+who, s, "stuck")
				default:
					request("create."+who, made, "createout."+user+".ok")
				}
				if f.exists && class >= f.class {
					request("read."+who, s, "readout."+who+".ok."+f.data)
				} else {
					request("read."+who, s, "readout."+who+".fail.NULL")
				}
				written := s
				if written.files[i].data = "d"; f.exists && class == f.class {
					request("write."+who+".d", written, "writeout."+who+".ok")
				} else {
					request("write."+who+".d", s, "writeout."+who+".fail")
				}
			}
		}
		return next
	}}
}

// above returns the delay events, the signals and all events of the users above a class.
func above(class int) (delay, signal, high det.Events) {
	high = func(e det.Event) bool {
		return slices.ContainsFunc(users[class+1:], func(u string) bool { return strings.Contains(string(e), u) })
	}
	isAnswer := func(e det.Event) bool { return strings.Contains(string(e), "out.") }
	return func(e det.Event) bool { return high(e) && !isAnswer(e) }, func(e det.Event) bool { return high(e) && isAnswer(e) }, high
}

func TestFileSystem(t *testing.T) {
	for class := range 2 {
		t.Run(users[class], func(t *testing.T) {
			t.Parallel()
			delay, signal, high := above(class)
			shared := fsys(false, len(fids))
			if eager, lazy := det.Eager(shared, high), det.Lazy(shared, high); eager == nil || lazy == nil {
				t.Errorf("shared names: eager %v, lazy %v", eager, lazy)
			}
			if leak := det.Mixed(shared, delay, signal); leak == nil || !strings.HasPrefix(string(leak.Event), "createout") {
				t.Errorf("shared names: mixed %v", leak)
			}
			if leak := det.Mixed(fsys(true, len(fids)), delay, signal); leak != nil {
				t.Errorf("partitioned names: %v", leak)
			}
			if leak := det.Mixed(fsys(true, len(fids)-1), delay, signal); leak == nil {
				t.Error("a pool that is one too small is secure")
			}
		})
	}
}
