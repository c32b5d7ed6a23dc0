package partition_test

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/explore"
	. "cvsaudit/rbac/partition"
)

// spelling makes seals that nobody can forge, as the adversary below only copies them.
type spelling struct{}

func (spelling) Seal(at Name, class blp.Class, p Part) (string, error) {
	return fmt.Sprint(at, "/", class.Level, "/", p.Content, "/", p.Authoriser), nil
}

func (s spelling) Valid(at Name, class blp.Class, p Part) bool {
	seal, _ := s.Seal(at, class, p)
	return p.Authoriser != "" && p.Seal == seal
}

// credulous takes any seal for a valid one.
type credulous struct{ spelling }

func (credulous) Valid(_ Name, _ blp.Class, p Part) bool { return p.Seal != "" }

var (
	secret = blp.Class{Level: 1}
	names  = []Name{"server", "team", "auditor"}
)

func network() *Network {
	return &Network{
		Partitions: map[Name]Partition{
			"server":  {Clearance: secret, Neighbours: []Name{"team", "auditor"}},
			"team":    {Neighbours: []Name{"server", "auditor"}},
			"auditor": {Outside: true, Neighbours: []Name{"team"}},
		},
		Sealer: spelling{}, Record: func(error) error { return nil },
		Rebuild: func(content string) (string, error) { return strings.ReplaceAll(content, "hostile", "plain"), nil },
	}
}

func ExampleNetwork_Transfer() {
	n := network()
	m, _ := n.Authorise("server", "ann", Message{To: []Name{"auditor"}, Parts: []Part{{Content: "report"}}})
	fmt.Println(n.Transfer("server", "auditor", "", m))
	// Output: {[auditor] {0 []} [{report ann }]} <nil>
}

// state is the paper's pool, with one message, and its contentUserChecked.
type state struct {
	pool    map[Name]Message
	checked map[Part]bool
	broken  string // what an operation has just failed to keep
}

func (s state) with(at Name, m Message) state {
	s.pool, s.checked = maps.Clone(s.pool), maps.Clone(s.checked)
	s.pool[at] = m
	return s
}

// violation is the paper's invariant, by the true network and seals.
func (s state) violation() string {
	for at, m := range s.pool {
		here, known := network().Partitions[at]
		for _, p := range m.Parts {
			switch {
			case !known:
				return "a message is in no partition"
			case here.Outside && p.Seal != "":
				return "a seal is outside"
			case here.Outside || !(spelling{}).Valid(at, m.Class, p):
			case !here.Clearance.Dominates(m.Class):
				return "a sealed message is above its partition"
			case !s.checked[Part{Content: p.Content, Authoriser: p.Authoriser}]:
				return "a sealed part was not checked"
			}
		}
	}
	return s.broken
}

// bug changes the network for one kind of operation.
type bug struct {
	operation string
	plant     func(*Network)
}

func (s state) attempt(b bug, operation string, to Name, do func(*Network) (Message, error)) (state, Message) {
	n, records := network(), 0
	n.Record = func(error) error { records++; return nil }
	if b.operation == operation {
		b.plant(n)
	}
	m, err := do(n)
	if err == nil {
		s = s.with(to, m)
	}
	if records != 1 {
		s.broken = "an attempt was not recorded"
	}
	return s, m
}

func (s state) next(b bug, yield func(string, state) bool) {
	for _, at := range names {
		m, holds := s.pool[at]
		if !holds {
			continue
		}
		for _, user := range []string{"ann", "bob"} {
			next, _ := s.attempt(b, "authorise", at, func(n *Network) (Message, error) { return n.Authorise(at, user, m) })
			next.checked = maps.Clone(next.checked)
			for _, p := range m.Parts { // the user vouches for the parts that lack a valid seal
				if !(spelling{}).Valid(at, m.Class, p) && !reflect.DeepEqual(next.pool, s.pool) {
					next.checked[Part{Content: p.Content, Authoriser: user}] = true
				}
			}
			yield(fmt.Sprint(user, " authorises in ", at), next)
		}
		for _, to := range append(names, "nowhere") {
			operation := map[Name]string{at: "import", to: "export"}["auditor"]
			operation = cmp.Or(operation, "transfer")
			next, arrived := s.attempt(b, operation, to, func(n *Network) (Message, error) { return n.Transfer(at, to, "bob", m) })
			for _, p := range arrived.Parts { // the automatic check vouches for what is not hostile
				if operation == "import" && p.Content != "hostile" {
					next.checked[Part{Content: p.Content, Authoriser: "bob"}] = true
				}
			}
			yield(fmt.Sprint(operation, " from ", at, " to ", to), next)
		}
		for name, edit := range map[string]func(*Message){
			"content": func(m *Message) { m.Parts[1].Content = "hostile" }, "authoriser": func(m *Message) { m.Parts[0].Authoriser = "bob" },
			"class": func(m *Message) { m.Class.Level ^= 1 }, "address": func(m *Message) { m.To = []Name{"team", "auditor", "nowhere"}[:len(m.To)%3+1] },
		} {
			edited := m
			edited.Parts = slices.Clone(m.Parts)
			edit(&edited)
			yield(fmt.Sprint("edit the ", name, " in ", at), s.with(at, edited))
		}
	}
}

// depth is the bound: three partitions, two users, two classes, and one message of two parts.
const depth = 6

func search(t *testing.T, b bug) (violation string, states int) {
	draft := Message{To: []Name{"team"}, Parts: []Part{{Content: "plain"}, {Content: "other"}}}
	var start []state
	for _, at := range names {
		start = append(start, state{pool: map[Name]Message{at: draft}, checked: map[Part]bool{}})
	}
	coverage, err := explore.Search[state, string]{
		Start: start, Depth: depth, Key: func(s state) string { return fmt.Sprint(s) },
		Next: func(s state) iter.Seq2[string, state] {
			return func(yield func(string, state) bool) { s.next(b, yield) }
		},
		Visit: func(path explore.Path[string], s state) bool {
			if v := s.violation(); v != "" && violation == "" {
				violation = fmt.Sprintf("%s after %q", v, path.Actions())
			}
			return violation == ""
		},
	}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return violation, coverage.States
}

func TestOperationsKeepTheInvariants(t *testing.T) {
	violation, states := search(t, bug{})
	if t.Logf("%d states to depth %d", states, depth); violation != "" || states < 1000 {
		t.Error(violation)
	}
}

func TestPlantedBugsAreFound(t *testing.T) {
	change := func(name Name, edit func(*Partition)) func(*Network) {
		return func(n *Network) {
			p := n.Partitions[name]
			edit(&p)
			n.Partitions[name] = p
		}
	}
	ignoreClearance := change("team", func(p *Partition) { p.Clearance = secret })
	recordSuccessesOnly := func(n *Network) {
		record := n.Record
		n.Record = func(outcome error) error {
			if outcome != nil {
				return nil
			}
			return record(nil)
		}
	}
	for _, c := range []struct {
		bug
		want string
	}{
		{bug{"authorise", ignoreClearance}, "above its partition"},
		{bug{"transfer", func(n *Network) { n.Sealer = credulous{} }}, "not checked"},
		{bug{"transfer", func(n *Network) {
			n.Partitions["nowhere"] = Partition{}
			change("server", func(p *Partition) { p.Neighbours = []Name{"nowhere"} })(n)
		}}, "in no partition"},
		{bug{"export", change("auditor", func(p *Partition) { p.Outside = false })}, "a seal is outside"},
		{bug{"import", func(n *Network) { n.Rebuild = func(content string) (string, error) { return content, nil } }}, "not checked"},
		{bug{"import", ignoreClearance}, "above its partition"},
		{bug{"export", recordSuccessesOnly}, "not recorded"},
	} {
		if violation, _ := search(t, c.bug); !strings.Contains(violation, c.want) {
			t.Errorf("a bug in %s gives %q, want %q", c.operation, violation, c.want)
		}
	}
}
