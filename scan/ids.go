package scan

import (
	"context"
	"slices"
	"strconv"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
)

// IDs collects users and groups, by name or number, to ask the name service for.
type IDs struct{ Users, Groups []string }

// Add notes the ids in a that the table cannot name, and its groups, whose members a listing
// may have left out.
func (ids *IDs) Add(t *accounts.Table, a posixmodel.Attr) {
	entries := slices.Concat(a.ACL.Entries(), a.Default.Entries())
	entries = slices.DeleteFunc(entries, func(e posixmodel.ACLEntry) bool { return e.Class != posixmodel.NamedGroup })
	entries = append(entries, posixmodel.ACLEntry{Class: posixmodel.Group, ID: uint32(a.GID)})
	for _, e := range append(entries, Unnamed(t, a)...) {
		list := &ids.Groups
		if e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser {
			list = &ids.Users
		}
		if key := strconv.FormatUint(uint64(e.ID), 10); !slices.Contains(*list, key) {
			*list = append(*list, key)
		}
	}
}

// Unnamed returns the owner, group and ACL entries of a whose ids the table
// cannot name. Root needs no name: no new account gets its ids.
func Unnamed(t *accounts.Table, a posixmodel.Attr) []posixmodel.ACLEntry {
	own := []posixmodel.ACLEntry{
		{Class: posixmodel.Owner, ID: uint32(a.UID)},
		{Class: posixmodel.Group, ID: uint32(a.GID)},
	}
	return slices.DeleteFunc(slices.Concat(own, a.ACL.Entries(), a.Default.Entries()), func(e posixmodel.ACLEntry) bool {
		var named bool
		if e.Class == posixmodel.Owner || e.Class == posixmodel.NamedUser {
			_, named = t.UserByID(posixmodel.UID(e.ID))
		} else {
			_, named = t.GroupByID(posixmodel.GID(e.ID))
		}
		return named || e.ID == 0
	})
}

// Learn adds to Accounts whatever the name service knows of ids, and reports
// whether that was anything.
func (r *Repository) Learn(ctx context.Context, ids IDs) (bool, error) {
	t, err := r.Accounts.Lookup(ctx, ids.Users, ids.Groups)
	if err != nil {
		return false, err
	}
	learnt := t != r.Accounts
	r.Accounts = t
	return learnt, nil
}
