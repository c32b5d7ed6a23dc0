package accounts

import (
	"context"
	"maps"
	"slices"
)

// Remarks are what is known about a table beside its entries.
type Remarks struct {
	// Gaps say why the table may lack accounts.
	Gaps []Gap
	// Users and Groups map the other spellings that the name service has accepted
	// to the names in the table.
	Users, Groups map[string]string
}

// Gap is one reason why some accounts may not have been seen.
type Gap struct {
	Kind GapKind
	// Names holds the service, as nsswitch.conf names it, or the names unanswered.
	Names []string
}

// GapKind is a kind of Gap.
type GapKind string

// The kinds of gap.
const (
	NotListed GapKind = "not-listed" // a directory answers by key alone
	CutShort  GapKind = "cut-short"  // its listing stopped early
	Down      GapKind = "down"       // it listed nobody
	NotAsked  GapKind = "not-asked"  // only files were read
	// Unanswered are names that were supplied in place of a listing, and that have no account.
	Unanswered GapKind = "unanswered"
	// Unknown are the same where the listing is whole, so that nothing is missing.
	Unknown GapKind = "unknown"
	// GaveUp says that getent needed more calls than are allowed.
	GaveUp GapKind = "gave-up"
)

// Remarks returns the table's remarks. The caller must not change them.
func (t *Table) Remarks() Remarks { return t.remarks }

// With returns the table with these remarks.
func (t *Table) With(r Remarks) *Table {
	next := *t
	next.remarks = r
	next.user, next.group = withSpellings(t.user, r.Users), withSpellings(t.group, r.Groups)
	return &next
}

func withSpellings(index map[string]int, spellings map[string]string) map[string]int {
	if len(spellings) == 0 {
		return index
	}
	index = maps.Clone(index)
	for spelling, name := range spellings {
		if i, known := index[name]; known {
			keepFirst(index, spelling, i)
		}
	}
	return index
}

// Including is Lookup for names that stand in for a directory's listing. If the
// directory knows them all, the table no longer has a gap for it.
func (t *Table) Including(ctx context.Context, names []string) (*Table, error) {
	if t.service != nil {
		return t.service.include(ctx, names)
	}
	remarks := t.remarks
	if unknown := t.lacking(names); unknown != nil {
		remarks.Gaps = append(slices.Clone(remarks.Gaps), Gap{Unknown, unknown})
	}
	return t.With(remarks), nil
}

// lacking returns the keys that are no account's name or number.
func (t *Table) lacking(keys []string) (unknown []string) {
	for _, key := range keys {
		if _, ok := t.FindUser(key); !ok {
			unknown = append(unknown, key)
		}
	}
	return unknown
}
