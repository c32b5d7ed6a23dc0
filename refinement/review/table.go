package review

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/infer"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// table is the real access to each module of one state of a repository.
type table struct {
	repo     *scan.Repository
	relation *binding.Relation
	modules  []*moduleAccess // sorted
	complete bool
	notes    []string
	// groups are those that give something in the tree.
	groups map[posixmodel.GID]bool
}

type moduleAccess struct {
	*binding.Module
	read, write holders
	sources     []*sourceUsers
}

// holders are those who have one kind of access, and of them those who should not.
type holders struct{ has, waived, unintended access.Set }

// sourceUsers is a source with those whom it serves, and the first path that it is on.
type sourceUsers struct {
	Source
	gid   posixmodel.GID
	users access.Set
	first string
}

func orInferred(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*policy.Policy, error) {
	if p != nil {
		return p, nil
	}
	return infer.Policy(ctx, repo)
}

// topDirectories are modules whether or not the policy names them.
func topDirectories(ctx context.Context, repo *scan.Repository) (dirs []string) {
	lockDir, _ := repo.LockDirInside()
	for _, name := range repo.Names(ctx, repo.Route.Path) {
		entries, err := repo.Trace(name)
		if err == nil && name != lockDir && entries[0].Attr.Kind == posixmodel.Dir &&
			engine.FactsOf(&entries[0], repo.Time).Class == engine.Plain {
			dirs = append(dirs, name)
		}
	}
	return dirs
}

func tableByPolicy(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*table, error) {
	p, err := orInferred(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	return newTable(ctx, repo, p, topDirectories(ctx, repo))
}

func newTable(ctx context.Context, repo *scan.Repository, p *policy.Policy, modules []string) (*table, error) {
	a, err := audit.Run(ctx, repo, p, audit.Options{Modules: modules, WholeSummary: true, NoRemedies: true})
	if err != nil {
		return nil, err
	}
	t := &table{repo: repo, relation: a.Relation, complete: a.Report.Complete, groups: a.Engine.Site.Groups}
	for _, f := range a.Report.Findings {
		if f.Rule == rules.UnseenAccounts {
			t.notes = append(t.notes, "Some accounts may be missing here: "+f.Because+".")
		}
	}
	byModule := map[*binding.Module]*moduleAccess{}
	a.Engine.Summary.Top.Each(func(s *engine.Situation) bool {
		n := s.Node
		if n.Access == nil || n.Dangling() {
			return false
		}
		if byModule[n.Intended.Module] == nil {
			byModule[n.Intended.Module] = &moduleAccess{Module: n.Intended.Module}
		}
		byModule[n.Intended.Module].add(s)
		return true
	})
	t.modules = slices.SortedFunc(
		maps.Values(byModule),
		func(a, b *moduleAccess) int { return cmp.Compare(a.Path, b.Path) },
	)
	return t, nil
}

// module returns an empty one for a path that this state lacks.
func (t *table) module(rel string) *moduleAccess {
	i, found := slices.BinarySearchFunc(
		t.modules,
		rel,
		func(m *moduleAccess, rel string) int { return cmp.Compare(m.Path, rel) },
	)
	if !found {
		return new(moduleAccess)
	}
	return t.modules[i]
}

func (m *moduleAccess) add(s *engine.Situation) {
	n := s.Node
	m.read.add(n, rules.Read, n.Access.Read, n.Intended.MayRead)
	m.addSources(s, posixmodel.Read, n.Access.Read, "")
	if n.Intended.Use == binding.Log { // to write a log is not to write CVSROOT
		return
	}
	m.write.add(n, rules.Write, n.Access.Write, n.Intended.MayWrite)
	m.addSources(s, writing(n.Attr), n.Access.Modify, "")
	for up := s; !n.Access.Replace.Empty() && up != nil && (up != s || m.isEntrance(s)); up = up.Parent {
		m.addReplacers(up, n.Access.Replace)
	}
}

// isEntrance reports whether entries can be replaced from outside their module.
func (m *moduleAccess) isEntrance(s *engine.Situation) bool {
	return s.Node.Route != nil || s.Parent.Node.Intended.Module != m.Module
}

func writing(a posixmodel.Attr) posixmodel.Perm {
	if a.Kind == posixmodel.Dir {
		return posixmodel.Write | posixmodel.Search
	}
	return posixmodel.Write
}

// addReplacers adds what lets some of users rename these entries away, or something on their route.
func (m *moduleAccess) addReplacers(s *engine.Situation, users access.Set) {
	r := s.Node.Relation
	if dir := s.Parent; dir != nil {
		m.addSources(dir, writing(dir.Node.Attr), r.People.Removers(dir.Node.Access, s.Node.Attr).And(users), dir.First)
	}
	for _, stop := range s.Node.Stops {
		if stop.Dir != nil {
			dir, removers := r.Evidence.Rel(path.Dir(stop.Path)), r.People.Removers(stop.Dir, stop.Access.Attr).And(users)
			m.addMatches(r, r.People.Matches(stop.Dir.Attr, writing(stop.Dir.Attr), removers), true, dir, dir)
		}
	}
}

func (m *moduleAccess) addSources(s *engine.Situation, want posixmodel.Perm, users access.Set, above string) {
	r, a := s.Node.Relation, s.Node.Attr
	if !s.Owners.Empty() { // they get nothing from owning it
		a.UID = posixmodel.Root
	}
	m.addMatches(r, r.People.Matches(a, want, users), want&posixmodel.Write != 0, above, s.First)
}

var sourceKinds = map[posixmodel.Class]SourceKind{
	posixmodel.Owner: ByOwnership, posixmodel.NamedUser: ByACLUser, posixmodel.Group: ByGroup,
	posixmodel.NamedGroup: ByACLGroup, posixmodel.Other: ByOther,
}

func (m *moduleAccess) addMatches(r *binding.Relation, matches []access.Matched, write bool, above, first string) {
	for _, match := range matches {
		source, gid := Source{Kind: sourceKinds[match.Class], Above: above, Write: write}, posixmodel.NoGID
		if source.Kind == ByGroup || source.Kind == ByACLGroup {
			gid = posixmodel.GID(match.ID)
			source.Name = r.Evidence.Accounts.GroupName(gid)
		}
		i := slices.IndexFunc(m.sources, func(s *sourceUsers) bool { return s.Source == source })
		if i < 0 {
			i, m.sources = len(m.sources), append(m.sources, &sourceUsers{Source: source, gid: gid, first: first})
		}
		m.sources[i].users = m.sources[i].users.Or(match.Users)
	}
}

// sourcesOf names each source once: as one of writing, if it gives that too.
func (m *moduleAccess) sourcesOf(account int) (sources []Source) {
	for _, s := range m.sources {
		if !s.users.Has(account) {
			continue
		}
		isSame := func(other Source) bool { return other.Kind == s.Kind && other.Name == s.Name && other.Above == s.Above }
		if i := slices.IndexFunc(sources, isSame); i >= 0 {
			sources[i].Write = sources[i].Write || s.Write
		} else {
			sources = append(sources, s.Source)
		}
	}
	return sources
}

func (h *holders) add(n *engine.Node, rule report.RuleID, can, may access.Set) {
	excess := can.Minus(may)
	for i := range n.Faults {
		if f := &n.Faults[i]; f.Rule == rule && f.Waiver != nil && !f.Hidden {
			h.waived, excess = h.waived.Or(f.Users), excess.Minus(f.Users)
		}
	}
	h.has, h.unintended = h.has.Or(can), h.unintended.Or(excess)
}

func (h *holders) rightOf(account int) Right {
	right := Right{Has: h.has.Has(account)}
	if h.unintended.Has(account) {
		right.Intent = Unintended
	} else if h.waived.Has(account) {
		right.Intent = Waived
	}
	return right
}
