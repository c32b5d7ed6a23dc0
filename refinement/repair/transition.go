package repair

import (
	"slices"

	"cvsaudit/posixmodel"
)

// Transition takes a file from its old attributes to its new ones by way of Mid,
// which grants no account more than either does.
//
// A repair brings every file to Mid before it brings any to New. Until then each
// inode grants no more than it did, and from then no more than it will. Access
// only grows with what the inodes on a path grant, so at no moment does anyone
// have access that neither the old tree nor the new one gives.
type Transition struct{ Old, Mid, New posixmodel.Attr }

func newTransition(old, next posixmodel.Attr) Transition {
	group, other := old.Mode.Group()&next.Mode.Group(), old.Mode.Other()&next.Mode.Other()
	switch {
	case old.WithMode(next.Mode).ACL != next.ACL:
		group, other = 0, 0
	case !old.ACL.IsZero() && (old.GID != next.GID || group == 0): // Linux skips an ACL whose mask is empty
		group, other = 0, 0
	case old.GID != next.GID: // any account may be in one group and not the other
		group &= other
		other = group
	}
	// An owner can chmod, so the owner's own bits grant nothing more.
	mode := next.Mode&0o700 | posixmodel.Mode(group)<<3 | posixmodel.Mode(other) | (old.Mode|next.Mode)&posixmodel.Sticky
	if old.Kind == posixmodel.Dir {
		mode |= next.Mode & posixmodel.Setgid
	}
	mid := old.WithMode(mode)
	if old.UID != next.UID {
		mid.UID = posixmodel.Root
	}
	sameSpecialBits := old.Mode&^mode&^0o777 == 0 && mode&^old.Mode&posixmodel.Sticky == 0
	if mid.UID == old.UID && old.Mode&0o077 == mode&0o077 && sameSpecialBits {
		mid = old // there is nothing to take away first
	}
	return Transition{old, mid, next}
}

// states lists the attributes that the file passes through, one system call
// apart, and the index of Mid among them. Each step can be taken backwards too.
func (t *Transition) states() (states []posixmodel.Attr, mid int) {
	states = slices.Compact([]posixmodel.Attr{t.Old, t.Old.WithMode(t.Mid.Mode), t.Mid})
	mid = len(states) - 1
	owned := t.Mid
	owned.UID, owned.GID = t.New.UID, t.New.GID
	inherits := owned
	inherits.Default = t.New.Default
	listed := inherits
	if inherits.WithMode(t.New.Mode).ACL != t.New.ACL {
		listed = inherits.WithACL(t.New.ACL)
	}
	return slices.Compact(append(states, owned, inherits, listed, t.New)), mid
}
