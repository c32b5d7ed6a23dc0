// Package review answers questions about people: who has which access and whether they use it,
// who gained or lost some between two states, and who would if some commands were run.
package review

import (
	"context"
	"fmt"
	"slices"
	"time"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// Options narrow a review.
type Options struct {
	// User is an account, a uid or a login. It adds that one's Holdings.
	User string
	// UnusedFor, if not 0, keeps only the access with no recorded use in that time.
	UnusedFor time.Duration
}

// Review is the real access of every account to every module. Names and paths in it are raw bytes,
// and its other texts are safe to print.
type Review struct {
	Repository string
	Policy     string // "" if it was inferred
	Time       time.Time
	Options
	Complete bool
	Modules  []string
	// Access is sorted by account and module.
	Access []Access
	// Anyone is the access of an account in no group. Its User is "".
	Anyone  []Access
	History scan.HistorySpan
	// ReadsRecorded and WritesRecorded say whether CVS is set to record them, in a file that could be read.
	ReadsRecorded, WritesRecorded bool
	Holdings                      []Holding
	Notes                         []string
}

// Access is what one account can do with something in one module.
type Access struct {
	*Person
	Module      string
	Read, Write Right
	// Through is what gives it. Rows share these lists.
	Through []Source
	// Logins are those that act as the account.
	Logins []LoginUse
}

// Person is an account.
type Person struct{ User, FullName string }

// Right is one kind of access.
type Right struct {
	Has    bool
	Intent Intent
	// Last is the time of its last recorded use, or zero. Recorded says whether a use would show.
	Last     time.Time
	Recorded bool
}

// Intent says whether the policy allows a right.
type Intent uint8

// The intents, the worst last.
const (
	Intended Intent = iota
	Waived
	Unintended
)

// LoginUse is a login with its own last use of a module.
type LoginUse struct {
	Name                string
	ReadOnly            bool
	LastRead, LastWrite time.Time
}

// Source is one thing that gives access.
type Source struct {
	Kind SourceKind
	Name string // of the group or the login
	// Above is set if it is on a directory above the module, which can therefore be replaced.
	Above string
	Write bool
}

// SourceKind is a kind of Source.
type SourceKind string

// The kinds of source.
const (
	ByGroup     SourceKind = "group"
	ByACLGroup  SourceKind = "acl-group"
	ByACLUser   SourceKind = "acl-user"
	ByOwnership SourceKind = "owner"
	ByOther     SourceKind = "other"
	ByLogin     SourceKind = "login"
)

// Last returns the time of the last recorded use of either kind, or zero.
func (a *Access) Last() time.Time {
	if a.Read.Last.After(a.Write.Last) {
		return a.Read.Last
	}
	return a.Write.Last
}

// UnusedSince reports whether the history shows no use since a time, and would have shown one.
func (a *Access) UnusedSince(t time.Time) bool { return a.isRecorded() && a.Last().Before(t) }

func (a *Access) isRecorded() bool {
	return a.Write.Has && a.Write.Recorded || !a.Write.Has && a.Read.Recorded
}

// Take reviews a repository. A nil policy is inferred.
func Take(ctx context.Context, repo *scan.Repository, p *policy.Policy, o Options) (*Review, error) {
	if _, err := repo.Learn(ctx, scan.IDs{Users: []string{o.User}}); err != nil {
		return nil, err
	}
	t, err := tableByPolicy(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	b := &builder{table: t, Review: &Review{
		Repository: repo.Path, Policy: t.relation.Policy.File, Time: repo.Time, Options: o,
		Complete: t.complete, Notes: t.notes,
	}}
	if b.subject, err = findSubject(t.relation, o.User); err != nil {
		return nil, err
	}
	if b.uses, err = readLastUses(ctx, repo, t.relation); err != nil {
		return nil, err
	}
	b.weighEvidence()
	b.addRows()
	if o.User != "" {
		b.Holdings, err = b.subject.holdings(ctx, repo, t)
	}
	return b.Review, err
}

// builder fills in a review.
type builder struct {
	*Review
	table   *table
	subject subject
	uses    *lastUses
	// recorded are the accounts that can write the history file.
	recorded access.Set
	sources  map[string][]Source
}

func (b *builder) addRows() {
	people, rows, unknown := b.table.relation.People, 0, 0
	b.sources = map[string][]Source{}
	for _, m := range b.table.modules {
		b.Modules = append(b.Modules, m.Path)
		rows += m.read.has.Or(m.write.has).And(b.subject.accounts).Len()
	}
	b.Access = slices.Grow(b.Access, rows) // at once, as growing would hold two copies
	for i := range b.subject.accounts.All() {
		person := &Person{people.Accounts[i].Name, people.Accounts[i].FullName}
		logins := b.subject.loginsOf(b.table.relation, i)
		for _, m := range b.table.modules {
			if !m.read.has.Has(i) && !m.write.has.Has(i) {
				continue
			}
			row := b.row(i, m, logins)
			row.Person = person
			switch {
			case people.Stranger.Has(i):
				b.Anyone = append(b.Anyone, row)
			case b.UnusedFor == 0 || row.UnusedSince(b.Time.Add(-b.UnusedFor)):
				b.Access = append(b.Access, row)
			case !row.isRecorded():
				unknown++
			}
		}
	}
	if unknown > 0 {
		b.note("Left out are %d pairs of account and module whose use is not recorded. They may be unused too.", unknown)
	}
}

func (b *builder) row(account int, m *moduleAccess, logins []binding.Login) Access {
	row := Access{Module: m.Path, Read: m.read.rightOf(account), Write: m.write.rightOf(account)}
	// Every command reads the top and CVSROOT, and a backup reads without CVS.
	readsUnseen := m.Path == "." || m.Path == cvsroot.Dir || b.table.relation.Backup.Has(account)
	row.Read.Recorded = b.ReadsRecorded && b.recorded.Has(account) && !readsUnseen
	row.Write.Recorded = b.WritesRecorded && b.recorded.Has(account)
	if b.subject.login == "" {
		last := b.uses.of(useKey{b.table.relation.People.Accounts[account].Name, false, m.Module})
		row.Read.Last, row.Write.Last = last.read.Time, last.write.Time
	}
	through := m.sourcesOf(account)
	for _, l := range logins {
		last := b.uses.of(useKey{l.Name, true, m.Module})
		row.Logins = append(row.Logins, LoginUse{l.Name, l.Barred != "", last.read.Time, last.write.Time})
		row.Read.Last, row.Write.Last = later(row.Read.Last, last.read.Time), later(row.Write.Last, last.write.Time)
		through = append(through, Source{Kind: ByLogin, Name: l.Name, Write: l.Barred == "" && row.Write.Has})
		row.Write.Has = row.Write.Has && (b.subject.login == "" || l.Barred == "")
	}
	key := fmt.Sprint(through)
	if b.sources[key] == nil {
		b.sources[key] = through
	}
	row.Through = b.sources[key]
	return row
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
