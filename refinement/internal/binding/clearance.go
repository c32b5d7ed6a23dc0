package binding

import (
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
)

// clearance is the class of some accounts: the join of the clearances of the
// roles that they hold. Being above a role does not confer its clearance.
type clearance struct {
	class blp.Class
	users access.Set
}

func (r *Relation) bindClearances() {
	if len(r.Policy.Labels) == 0 {
		return
	}
	r.clearances = []clearance{{users: r.People.All}}
	for _, name := range r.Roles {
		role, holders := r.Policy.Roles[name], r.Holders(name)
		if role.Trusted {
			r.Trusted = r.Trusted.Or(holders)
		}
		for i, c := range r.clearances {
			if raised := c.users.And(holders); !raised.Empty() && !c.class.Dominates(role.Clearance) {
				r.clearances[i].users = c.users.Minus(raised)
				r.clearances = append(r.clearances, clearance{c.class.Join(role.Clearance), raised})
			}
		}
	}
}

// Clearance returns the class of an account.
func (r *Relation) Clearance(account int) blp.Class {
	for _, c := range r.clearances {
		if c.users.Has(account) {
			return c.class
		}
	}
	return blp.Class{}
}

// uncleared returns the accounts that may not read what has this label.
func (r *Relation) uncleared(label blp.Class) (users access.Set) {
	for _, c := range r.clearances {
		if !blp.MayRead(c.class, label) {
			users = users.Or(c.users)
		}
	}
	return users
}
