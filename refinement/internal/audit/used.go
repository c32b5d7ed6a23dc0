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
	*finding
	users  access.Set
	latest map[string]scan.Use
}

// useSearch matches the history file's records with findings.
type useSearch struct {
	*Audit
	byKey map[foldKey]*usedFinding
	reads []*usedFinding
	// suspects are those whom any of the findings names.
	suspects access.Set
	nodes    map[string]*engine.Node
}

// mostNodes bounds the verdicts that a search keeps.
const mostNodes = 20_000

// addUses reads the history file only if there is a finding that it could bear on.
func (a *Audit) addUses(ctx context.Context, findings map[foldKey]*finding) error {
	s := &useSearch{Audit: a, byKey: map[foldKey]*usedFinding{}, nodes: map[string]*engine.Node{}}
	for key, f := range findings {
		if !f.waived && (key.Rule == rules.Write || key.Rule == rules.Read) {
			used := &usedFinding{f, a.folds[key].users, map[string]scan.Use{}}
			s.byKey[key], s.suspects = used, s.suspects.Or(used.users)
			if key.Rule == rules.Read {
				s.reads = append(s.reads, used)
			}
		}
	}
	if len(s.byKey) == 0 {
		return nil
	}
	_, err := a.repo.ReadHistory(ctx, s.take)
	for _, f := range s.byKey {
		for _, use := range f.latest {
			f.Used = append(f.Used, report.Use{User: use.User, Time: use.Time, Path: use.Path()})
		}
		slices.SortFunc(
			f.Used,
			func(a, b report.Use) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.User, b.User)) },
		)
	}
	return err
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
		for _, f := range s.reads {
			if f.users.Has(account) && evidence.Within(f.Path, use.Dir) && f.Path != "." {
				f.note(use)
			}
		}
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
		key := foldKey{Cause: f.Cause}
		if s.options.Each {
			key = foldKey{Cause: fault.Cause{Rule: rule}, each: rel}
		}
		found := s.byKey[key]
		if f.Rule != rule || f.Waiver != nil || !f.Users.Has(account) || found == nil {
			continue
		}
		if covers := found.users.Has(account) || found.Anyone; covers && (best == nil || n.IsToBlame(f)) {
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
