package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
)

// mendOfGrant is the mend for users who get too much through one entry of a mode or ACL.
func mendOfGrant(r *binding.Relation, m access.Matched, allowed access.Set) fault.Mend {
	if r.People.IsLent(m.Match) && m.Users.Meets(r.People.Borrowers) {
		advice := fault.Say("take the setgid bit off %s, and put only the rightful users in the group %s",
			fault.HostPath(r.Evidence.CVS().Path), fault.Group(r.People.Lent))
		return fault.Mend{Way: fault.ByHand, Advice: advice, Common: true}
	}
	return fault.Mend{Membership: wrongMembers(r, m.Match, allowed)}
}

// wrongMembers ends access through a group which is the right one here, so that
// its members are what is wrong. Otherwise it returns nil.
func wrongMembers(r *binding.Relation, m access.Match, allowed access.Set) *fault.Membership {
	if m.Class != posixmodel.Group && m.Class != posixmodel.NamedGroup {
		return nil
	}
	gid := posixmodel.GID(m.ID)
	if role, ok := r.RoleOfGroup(gid); !ok || !r.Entitled(role).Within(allowed) {
		return nil
	}
	return &fault.Membership{GID: gid}
}

// missingMembers puts users in a file's group, if that is a role's group which
// they belong in. Otherwise it returns nil.
func missingMembers(r *binding.Relation, a posixmodel.Attr, users access.Set) *fault.Membership {
	role, ok := r.RoleOfGroup(a.GID)
	if !ok || users.Empty() || !users.Within(r.BelongInGroup(role)) || users.Meets(r.People.InGroup(a.GID)) {
		return nil
	}
	return &fault.Membership{GID: a.GID, Join: true}
}

// closeByHand is the mend for write access to a path that the policy has no say
// over. The audit cannot know what else needs that access.
func closeByHand(r *binding.Relation, path string, m access.Match) fault.Mend {
	const unless = ", unless something else needs that"
	at := fault.HostPath(path)
	switch m.Class {
	case posixmodel.Owner:
		return fault.Advise("give %s to root (chown)"+unless, at)
	case posixmodel.NamedUser:
		user := fault.Name(r.Evidence.Accounts.UserName(posixmodel.UID(m.ID)))
		return fault.Advise("take the account %s out of the ACL of %s (setfacl -x)"+unless, user, at)
	case posixmodel.NamedGroup:
		return fault.Advise("take the group %s out of the ACL of %s (setfacl -x)"+unless, fault.Group(m.ID), at)
	case posixmodel.Group:
		return fault.Advise("take write permission on %s away from its group (chmod g-w)"+unless, at)
	}
	return fault.Advise("take write permission on %s away from others (chmod o-w)"+unless, at)
}
