package audit

import (
	"cmp"
	"context"
	"path"
	"slices"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// usedFinding is an rbac_write or rbac_read finding, with each user's latest use of it.
type usedFinding struct {
	users  access.Set
	latest map[string]scan.Use
}

// usedFindings is where a search leaves what it finds.
type usedFindings interface {
	// find returns the finding that stands for a fault at a path, or nil.
	find(f *fault.Entry, rel string) *usedFinding
	// checkedOut takes in an account's reading of all below a directory.
	checkedOut(use scan.Use, account int)
}

// useSearch matches the history file's records with findings.
type useSearch struct {
	*Audit
	findings usedFindings
	// suspects are those whom any of the findings names.
	suspects access.Set
	nodes    map[string]*engine.Node
}

// mostNodes bounds the verdicts that a search keeps.
const mostNodes = 20_000

func (a *Audit) newUseSearch(findings usedFindings) *useSearch {
	return &useSearch{Audit: a, findings: findings, nodes: map[string]*engine.Node{}}
}

// run reads the history file only if there is a finding that it could bear on.
func (s *useSearch) run(ctx context.Context) (err error) {
	if !s.suspects.Empty() {
		_, err = s.repo.ReadHistory(ctx, s.take)
	}
	return err
}

func canBeUsed(rule report.RuleID, waived bool) bool {
	return !waived && (rule == rules.Write || rule == rules.Read)
}

// foldUses is the usedFindings of the usual audit.
type foldUses struct {
	byKey map[foldKey]*usedFinding
	reads []placedUses
}

type placedUses struct {
	*usedFinding
	path string
}

func (u *foldUses) find(f *fault.Entry, _ string) *usedFinding {
	return u.byKey[foldKey{Cause: f.Cause}]
}

func (u *foldUses) checkedOut(use scan.Use, account int) {
	for _, f := range u.reads {
		if f.users.Has(account) && evidence.Within(f.path, use.Dir) && f.path != "." {
			f.note(use)
		}
	}
}

func (a *Audit) addUses(ctx context.Context, findings map[foldKey]*finding) error {
	u := &foldUses{byKey: map[foldKey]*usedFinding{}}
	s := a.newUseSearch(u)
	for key, f := range findings {
		if canBeUsed(f.Rule, f.waived) {
			used := &usedFinding{a.folds[key].users, map[string]scan.Use{}}
			u.byKey[key], s.suspects = used, s.suspects.Or(used.users)
			if key.Rule == rules.Read {
				u.reads = append(u.reads, placedUses{used, f.Path})
			}
		}
	}
	err := s.run(ctx)
	for key, used := range u.byKey {
		findings[key].Used = used.uses()
	}
	return err
}

// uses returns the latest first.
func (f *usedFinding) uses() (all []report.Use) {
	for _, use := range f.latest {
		all = append(all, report.Use{User: use.User, Time: use.Time, Path: use.Path()})
	}
	slices.SortFunc(all, func(a, b report.Use) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.User, b.User)) })
	return all
}

func (s *useSearch) take(use scan.Use) {
	accounts := s.Relation.Behind(use.User)
	if len(accounts) != 1 || !s.suspects.Has(accounts[0]) { // of two who go by one name, it may be the other
		return
	}
	account, intended := accounts[0], s.Relation.At(use.Path())
	switch {
	case use.Write && !intended.MayWrite.Has(account):
		// A commit needs the directory itself. One who can only rename it away made this before.
		if n := s.nodeAt(use.Dir); n != nil && n.Access.Modify.Has(account) {
			s.credit(use, account, use.Dir, rules.Write)
		}
	case use.Write:
	case use.File == "":
		s.credit(use, account, use.Dir, rules.Read)
		s.findings.checkedOut(use, account)
	case !intended.MayRead.Has(account) && !s.credit(use, account, use.Dir, rules.Read):
		s.credit(use, account, use.Path()+",v", rules.Read)
	}
}

// credit gives a use to the finding that stands for an account's fault at a path. It prefers the
// path's own permissions to a directory above that could be replaced.
func (s *useSearch) credit(use scan.Use, account int, rel string, rule report.RuleID) bool {
	n := s.nodeAt(rel)
	if n == nil {
		return false
	}
	var best *usedFinding
	for i := range n.Faults {
		f := &n.Faults[i]
		if f.Rule != rule || f.Waiver != nil || !f.Users.Has(account) {
			continue
		}
		found := s.findings.find(f, rel)
		if found == nil {
			continue
		}
		covers := found.users.Has(account) || found.users.Meets(s.Relation.People.Stranger)
		if covers && (best == nil || n.IsToBlame(f)) {
			best = found
		}
	}
	if best != nil {
		best.note(use)
	}
	return best != nil
}

func (f *usedFinding) note(use scan.Use) {
	if !use.Time.Before(f.latest[use.User].Time) {
		f.latest[use.User] = use
	}
}

// nodeAt returns nil for a path that is gone, or that is not judged.
func (s *useSearch) nodeAt(rel string) *engine.Node {
	n, known := s.nodes[rel]
	if known {
		return n
	}
	if rel == "." {
		n = s.Engine.Judge.Top()
	} else if dir := s.nodeAt(path.Dir(rel)); dir != nil && dir.Descends() {
		if entries, err := s.repo.Trace(rel); err == nil {
			n = dir.ChildEntry(&entries[len(entries)-1])
		}
	}
	if n != nil && n.Access == nil {
		n = nil
	}
	if len(s.nodes) > mostNodes {
		clear(s.nodes)
	}
	s.nodes[rel] = n
	return n
}
