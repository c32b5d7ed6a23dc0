package concrete

import (
	"os"
	"strings"
	"testing"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/rbac/machine"
)

// bound is the longest trace that is checked. docs/paper.md states it.
const bound = 6

var amended = Paper{NewFiles: true, OwnLogin: true, KeepGroup: true}

// newMachine has admin > staff > friend, a login for each, and four files of
// which one is yet to be added.
func newMachine(server Server) *Machine {
	order, _ := rbac.NewOrder(map[rbac.Role][]rbac.Role{"staff": {"friend"}, "friend": nil})
	alice, bob, carol := rbac.Credential{Login: "alice", Password: "a"}, rbac.Credential{Login: "bob", Password: "b"}, rbac.Credential{Login: "carol", Password: "c"}
	m := &Machine{
		World: &machine.World{
			Order: order, Knows: []rbac.Credential{alice, bob, carol}, Dirs: []string{"", "pub"},
			AuthOf:  map[machine.Data]rbac.AuthTab{"all": {alice: rbac.Admin, bob: "staff", carol: "friend"}, "no-carol": {alice: rbac.Admin, bob: "staff"}},
			Invents: map[rbac.Name][]machine.Data{machine.AuthName: {"no-carol"}, "src/a": {"x"}, "pub/b": {"x"}, "src/new": {"x"}},
		},
		Server: server, User: posixmodel.Cred{UID: 1000, GID: 100},
		Accounts: map[rbac.Role]posixmodel.Cred{
			rbac.Admin: {UID: 1, GID: 1, Groups: []posixmodel.GID{2, 3}}, "staff": {UID: 2, GID: 2, Groups: []posixmodel.GID{3}}, "friend": {UID: 3, GID: 3},
		},
	}
	if _, isStock := server.(Stock); isStock {
		m.Modules = rbac.PermTab{"src": {Read: "staff", Write: "staff"}, "pub": {Read: "friend", Write: "friend"}}
	}
	return m
}

// refines returns the first failure, or "".
func refines(t *testing.T, m *Machine, apply func(State, machine.Op) (State, bool)) string {
	t.Helper()
	start, err := m.Install(machine.State{
		Rep:     map[rbac.Name]machine.Data{machine.AuthName: "all", "src/a": "old", "pub/b": "old"},
		PermTab: map[rbac.Name]rbac.Role{machine.AuthName: rbac.Admin, "src/a": "staff", "pub/b": "friend"},
	}, map[string]rbac.Role{"CVSROOT": rbac.Admin, "src": "staff", "pub": "friend"})
	if err != nil {
		t.Fatal(err)
	}
	coverage, failure, err := m.Refines(t.Context(), start, bound, apply)
	if err != nil {
		t.Fatal(err)
	}
	if failure != nil {
		return failure.String()
	}
	t.Logf("%d states to depth %d", coverage.States, coverage.Depth)
	return ""
}

func eachServer(t *testing.T, test func(*testing.T, Server)) {
	for name, server := range map[string]Server{"paper": amended, "stock": Stock{0o007}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, server)
		})
	}
}

func TestConditionsHold(t *testing.T) {
	eachServer(t, func(t *testing.T, server Server) {
		if m := newMachine(server); refines(t, m, m.Apply) != "" {
			t.Error(refines(t, m, m.Apply))
		}
	})
}

func TestEachAssumptionIsNeeded(t *testing.T) {
	eachServer(t, func(t *testing.T, server Server) {
		for name, drop := range map[string]func(*Machine){
			"the user is not root":         func(m *Machine) { m.User = posixmodel.Cred{} },
			"role accounts are not users":  func(m *Machine) { m.User = m.Accounts["friend"] },
			"users are in no role's group": func(m *Machine) { m.User.Groups = []posixmodel.GID{3} },
			"no role account is root":      func(m *Machine) { m.Accounts["friend"] = posixmodel.Cred{GID: 3} },
			"no role has a group too many": func(m *Machine) { m.Accounts["friend"] = posixmodel.Cred{UID: 3, GID: 3, Groups: []posixmodel.GID{2}} },
			"no role is short of a group": func(m *Machine) {
				m.Accounts[rbac.Admin] = posixmodel.Cred{UID: 1, GID: 1, Groups: []posixmodel.GID{3}}
			},
		} {
			m := newMachine(server)
			if drop(m); !strings.HasPrefix(refines(t, m, m.Apply), "(b)") {
				t.Errorf("refinement holds without: %s", name)
			}
		}
	})
}

func TestPlantedBugsAreFound(t *testing.T) {
	eachServer(t, func(t *testing.T, server Server) {
		m := newMachine(server)
		for _, kind := range []machine.Kind{machine.Login, machine.Add, machine.Commit, machine.Update, machine.Modify, machine.Cd} {
			for condition, possible := range map[string]bool{"(a)": false, "(b)": true} {
				// The operation is refused, or does nothing.
				got := refines(t, m, func(s State, op machine.Op) (State, bool) {
					if op.Kind == kind {
						return s, possible
					}
					return m.Apply(s, op)
				})
				if last := got[strings.LastIndexAny(got, ";)")+1:]; !strings.HasPrefix(got, condition) || !strings.HasPrefix(last, " "+string(kind)) {
					t.Errorf("a bug in %s gave %q, want %s", kind, got, condition)
				}
			}
		}
	})
}

// docs/paper.md gives each of these traces.
func TestWhereThePrintedDefinitionsFail(t *testing.T) {
	docs, err := os.ReadFile("../../../docs/paper.md")
	if err != nil {
		t.Fatal(err)
	}
	papersRule := newMachine(Stock{0o007})
	papersRule.Modules = nil
	for name, m := range map[string]*Machine{
		"new files":     newMachine(Paper{OwnLogin: true, KeepGroup: true}),
		"own login":     newMachine(Paper{NewFiles: true, KeepGroup: true}),
		"keep group":    newMachine(Paper{NewFiles: true, OwnLogin: true}),
		"stock, abs_ci": papersRule,
		"stock, 002":    newMachine(Stock{0o002}),
	} {
		if got := refines(t, m, m.Apply); got == "" || !strings.Contains(string(docs), "`"+got+"`") {
			t.Errorf("%s: the docs lack %q", name, got)
		}
	}
}
