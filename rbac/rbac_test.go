package rbac_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"cvsaudit/rbac"
)

func fiveRoles() rbac.Order {
	order, _ := rbac.NewOrder(map[rbac.Role][]rbac.Role{"staff": {"hiwi", "friend"}, "hiwi": nil, "friend": nil, rbac.Public: nil})
	return order
}

func ExampleHasAccess() {
	carol := rbac.Credential{Login: "carol", Password: "p"}
	auth := rbac.AuthTab{carol: "friend"}
	modules := rbac.PermTab{"src": {Read: "staff", Write: "staff"}, "src/shared": {Read: "friend", Write: "friend"}}
	for _, name := range []rbac.Name{"src/main.c", "src/shared/a.c", "src/sharedx", "elsewhere"} {
		required := modules.Required(name).Write
		fmt.Println(name, required, rbac.HasAccess(fiveRoles(), auth, carol, required))
	}
	fmt.Println(rbac.HasAccess(fiveRoles(), auth, rbac.Credential{Login: "carol", Password: "wrong"}, rbac.Public))
	// Output:
	// src/main.c staff false
	// src/shared/a.c friend true
	// src/sharedx staff false
	// elsewhere admin false
	// false
}

func TestOrderIsClosed(t *testing.T) {
	order := fiveRoles()
	below := map[rbac.Role][]rbac.Role{
		"admin": {"admin", "staff", "friend", "hiwi", "public"}, "staff": {"staff", "friend", "hiwi", "public"},
		"hiwi": {"hiwi", "public"}, "friend": {"friend", "public"}, "public": {"public"},
	}
	if got := order.Roles(); !slices.Equal(got, below["admin"]) {
		t.Errorf("Roles() = %v", got)
	}
	for high, lower := range below {
		for low := range below {
			if order.Leq(low, high) != slices.Contains(lower, low) {
				t.Errorf("Leq(%s, %s) = %v", low, high, order.Leq(low, high))
			}
		}
	}
	if got := order.Covers("staff"); !slices.Equal(got, []rbac.Role{"friend", "hiwi"}) {
		t.Errorf("Covers(staff) = %v", got)
	}
}

func TestCyclesAreRefused(t *testing.T) {
	for _, above := range []map[rbac.Role][]rbac.Role{
		{"a": {"b"}, "b": {"c"}, "c": {"a"}}, {"a": {rbac.Admin}}, {rbac.Public: {"a"}, "a": nil},
	} {
		_, err := rbac.NewOrder(above)
		if cycle, ok := errors.AsType[*rbac.CycleError](err); !ok || cycle.Roles[0] != cycle.Roles[len(cycle.Roles)-1] {
			t.Errorf("NewOrder(%v): %v", above, err)
		}
	}
}
