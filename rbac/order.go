package rbac

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Role is the paper's Cvs_Perm.
type Role string

// The roles whose place in every order is fixed.
const (
	Admin    Role = "admin"    // cvs_adm, above every role
	Public   Role = "public"   // cvs_public, below every role
	Everyone Role = "everyone" // no role at all: what any account has
)

// Order is the paper's cvs_perm_order: reflexive and transitive, with Admin at
// the top and Public at the bottom.
type Order struct {
	below map[Role]map[Role]bool // includes the role itself
}

// CycleError reports roles that are each above the next, the last being the
// first again.
type CycleError struct{ Roles []Role }

func (e *CycleError) Error() string {
	names := make([]string, len(e.Roles))
	for i, r := range e.Roles {
		names[i] = string(r)
	}
	return "the role order has a cycle: " + strings.Join(names, " above ")
}

// NewOrder closes the relation in which each key is above its values. Admin is
// always part of the order; every other role must be a key.
func NewOrder(above map[Role][]Role) (Order, error) {
	edges := map[Role][]Role{Admin: nil}
	maps.Copy(edges, above)
	roles := slices.Sorted(maps.Keys(edges))
	_, hasPublic := edges[Public]
	for _, r := range roles {
		edges[r] = slices.Clone(edges[r])
		if hasPublic && r != Public {
			edges[r] = append(edges[r], Public)
		}
	}
	edges[Admin] = append(edges[Admin], roles...)

	o := Order{below: map[Role]map[Role]bool{}}
	for _, r := range roles {
		if err := o.close(edges, []Role{r}); err != nil {
			return Order{}, err
		}
	}
	return o, nil
}

// close fills in what is below the last role of trail.
func (o Order) close(edges map[Role][]Role, trail []Role) error {
	r := trail[len(trail)-1]
	if first := slices.Index(trail, r); first < len(trail)-1 {
		return &CycleError{slices.Clone(trail[first:])}
	}
	if o.below[r] != nil {
		return nil
	}
	lower, known := edges[r]
	if !known {
		return fmt.Errorf("unknown role %q", r)
	}
	below := map[Role]bool{r: true}
	for _, l := range lower {
		if l == r {
			continue
		}
		if err := o.close(edges, append(trail, l)); err != nil {
			return err
		}
		maps.Copy(below, o.below[l])
	}
	o.below[r] = below
	return nil
}

// Leq reports whether (low, high) is in cvs_perm_order, so that a holder of
// high may do whatever low may. Everyone is below all roles.
func (o Order) Leq(low, high Role) bool { return low == Everyone || o.below[high][low] }

// Roles lists the roles, each before those below it.
func (o Order) Roles() []Role {
	roles := slices.Sorted(maps.Keys(o.below))
	slices.SortStableFunc(roles, func(a, b Role) int { return len(o.below[b]) - len(o.below[a]) })
	return roles
}

// Covers lists the roles directly below high: its edges in a Hasse diagram.
func (o Order) Covers(high Role) []Role {
	var direct []Role
	for _, low := range o.Roles() {
		if low != high && o.Leq(low, high) && !slices.ContainsFunc(direct, func(d Role) bool { return o.Leq(low, d) }) {
			direct = append(direct, low)
		}
	}
	return direct
}
