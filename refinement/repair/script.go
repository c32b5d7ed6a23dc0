package repair

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/mend"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/scan"
)

const (
	fewPaths     = 4   // this many are named; more go to find, if it picks just them
	fewExcepted  = 8   // the paths that one find may be told to pass over
	pathsPerLine = 100 // keeps a command within ARG_MAX
)

// Commands returns the plan as POSIX shell commands, in its two stages: first
// what takes access away, then what gives it.
func (p *Plan) Commands(ctx context.Context) (closing, opening []string, err error) {
	old, mid := func(t *Transition) posixmodel.Attr { return t.Old }, func(t *Transition) posixmodel.Attr { return t.Mid }
	if closing, err = p.stage(ctx, old, mid); err != nil {
		return nil, nil, err
	}
	opening, err = p.stage(ctx, mid, func(t *Transition) posixmodel.Attr { return t.New })
	return closing, opening, err
}

// group is the paths of one zone that the same commands mend.
type group struct {
	groupKey
	result   posixmodel.Attr
	paths    []string // sorted
	root     string
	pruned   []string
	excepted []string // what find would pick besides
	useFind  bool
}

type groupKey struct {
	zone *relation.Zone // nil under LockDir
	mend.Selector
	commands string // one to a line
}

func (p *Plan) stage(ctx context.Context, from, to func(*Transition) posixmodel.Attr) ([]string, error) {
	var groups []*group
	byKey, commands := map[groupKey]*group{}, map[*Transition]string{}
	for _, c := range p.Changes {
		a, b := from(c.Transition), to(c.Transition)
		if a == b {
			continue
		}
		if commands[c.Transition] == "" {
			commands[c.Transition] = strings.Join(mend.Commands(p.rel, a, b), "\n")
		}
		key := groupKey{Selector: mend.Select(a, b), commands: commands[c.Transition]}
		if !path.IsAbs(c.Path) {
			key.zone = p.rel.AreaOf(c.Path).Zone
		}
		g := byKey[key]
		if g == nil {
			g = &group{groupKey: key, result: b, root: c.Path}
			byKey[key], groups = g, append(groups, g)
		}
		g.paths, g.root = append(g.paths, c.Path), relation.Above(g.root, c.Path)
	}
	if err := p.tryFind(ctx, groups, from); err != nil {
		return nil, err
	}
	// The finds go first, while the tree is still as they were checked against.
	var finds, named []string
	for _, g := range groups {
		if g.useFind {
			finds = append(finds, p.findCommand(g))
		} else {
			named = append(named, p.namedCommands(g)...)
		}
	}
	return append(finds, named...), nil
}

func (p *Plan) findCommand(g *group) string {
	slices.Sort(g.excepted)
	tests := ""
	for _, rel := range g.excepted {
		tests += " !" + mend.PathTest(p.rel, rel)
	}
	return fmt.Sprintf("%s  # %d paths", mend.Find(p.rel, g.root, g.pruned, g.Selector, tests, strings.Split(g.commands, "\n")), len(g.paths))
}

func (p *Plan) namedCommands(g *group) (lines []string) {
	for paths := range slices.Chunk(g.paths, pathsPerLine) {
		separator, args := " ", ""
		if len(paths) > 2 {
			separator = " \\\n\t"
		}
		for _, rel := range paths {
			if rel == "." {
				rel = p.rel.Repo.Route.Path // the name that the administrator uses may be a link
			}
			args += separator + p.rel.PathArg(rel)
		}
		for command := range strings.SplitSeq(g.commands, "\n") {
			lines = append(lines, command+args)
		}
	}
	return lines
}

// tryFind decides which groups a find command can stand for, by running each
// one's selection over the model of the tree at the start of the stage.
func (p *Plan) tryFind(ctx context.Context, groups []*group, from func(*Transition) posixmodel.Attr) error {
	s := &selection{byRoot: map[string][]*group{}}
	var earlier []*group
	for _, g := range groups {
		if len(g.paths) <= fewPaths || g.root == "." {
			continue
		}
		g.pruned = audit.ZonesBelow(p.rel, g.root)
		// An earlier find's work must not make more files match this one.
		if g.useFind = !slices.ContainsFunc(earlier, func(e *group) bool { return g.Picks(e.result) && (g.covers(e.root) || relation.Within(g.root, e.root)) }); g.useFind {
			earlier, s.byRoot[g.root] = append(earlier, g), append(s.byRoot[g.root], g)
		}
	}
	if earlier == nil {
		return nil
	}
	model := p.model(from)
	if err := model.Walk(ctx, &selector{s, ".", nil}, scan.Parallel); err != nil || !model.LockDir.IsDir() {
		return err
	}
	locks := &selector{s, p.rel.Rel(model.LockDir.Path), nil}
	if !path.IsAbs(locks.path) {
		return nil // the first walk has been there
	}
	locks.see(model.LockDir.Entry.Attr, 1)
	return model.WalkLocks(ctx, locks, scan.Parallel)
}

func (g *group) covers(rel string) bool {
	return relation.Within(rel, g.root) && !slices.ContainsFunc(g.pruned, func(p string) bool { return relation.Within(rel, p) })
}

type selection struct {
	mu     sync.Mutex
	byRoot map[string][]*group
}

// selector walks the model as the find commands would.
type selector struct {
	*selection
	path   string
	active []*group // those rooted at or above path
}

func (s *selector) Visit(e *scan.Entry) scan.Visitor {
	if e.Link != nil {
		return nil
	}
	sub := &selector{s.selection, path.Join(s.path, e.Name), s.active}
	sub.see(e.Attr, e.Links)
	return sub
}

func (*selector) Done(error) {}

func (s *selector) see(a posixmodel.Attr, links int) {
	s.active = append(slices.Clip(s.active), s.byRoot[s.path]...)
	for _, g := range s.active {
		if !g.Picks(a) || a.Kind == posixmodel.File && links > 1 || !g.covers(s.path) {
			continue
		}
		if _, planned := slices.BinarySearch(g.paths, s.path); !planned {
			s.mu.Lock()
			if g.useFind = g.useFind && len(g.excepted) < fewExcepted; g.useFind {
				g.excepted = append(g.excepted, s.path)
			}
			s.mu.Unlock()
		}
	}
}
