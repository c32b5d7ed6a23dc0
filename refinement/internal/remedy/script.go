package remedy

import (
	"fmt"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

const (
	namedPaths   = 4   // this many are named; more go to find, if it picks just them
	pathsPerLine = 100 // keeps a command within ARG_MAX
)

// Stage says which attributes a change has at the start and at the end of one
// stage of a script.
type Stage func(Change) (from, to posixmodel.Attr)

// PathsOf returns all of a target's paths, sorted, or nil if they are not known.
type PathsOf func(Target) []string

// printer writes one stage of a plan.
type printer struct {
	shell   shell
	summary *engine.Summary
	pathsOf PathsOf
	// state holds the attributes at the start of the stage, where they differ
	// from the present ones.
	state     map[Target]posixmodel.Attr
	multiline bool
	// tree holds the entries, and under true their twins, once a find has needed them.
	tree           map[bool]*candidates
	changedByFinds candidates

	finds   []*selection
	named   []string
	unnamed bool // the paths of some target were needed, and are not known
}

// step is one target's part in a stage.
type step struct {
	Change
	commands []string
}

// Script returns the commands of one stage of the plan.
func (p *Plan) Script(stage Stage, pathsOf PathsOf) []string {
	lines, _ := p.print(stage, pathsOf, true)
	return lines
}

// oneLine returns the whole plan as one line, if that is short enough.
func (p *Plan) oneLine() (string, bool) {
	lines, ok := p.print(func(c Change) (from, to posixmodel.Attr) { return c.From, c.To }, listedPaths, false)
	if p.newLockDir != nil {
		ev := p.model.Judge.Relation.Evidence
		lines = append(lines, shellOf(ev).mkdir(ev.Rel(ev.LockDir.Path), *p.newLockDir)...)
	}
	return strings.Join(lines, then), ok && len(lines) > 0 && len(lines) <= mostCommands
}

func listedPaths(t Target) (paths []string) {
	if !t.Situation.Listed() {
		return nil
	}
	for _, rel := range t.Situation.Paths {
		paths = append(paths, t.Path(rel))
	}
	return paths
}

func (p *Plan) print(stage Stage, pathsOf PathsOf, multiline bool) (lines []string, ok bool) {
	summary := p.model.Summary
	w := &printer{
		shell: shellOf(summary.Judge.Relation.Evidence), summary: summary, pathsOf: pathsOf,
		state: map[Target]posixmodel.Attr{}, multiline: multiline, tree: map[bool]*candidates{},
	}
	var steps []step
	for _, c := range p.changes {
		c.From, c.To = stage(c)
		w.state[c.Target] = c.From
		if c.From != c.To {
			partial := !multiline && p.leavesFault(c.Target)
			steps = append(steps, step{c, w.shell.commands(c.From, c.To, partial)})
		}
	}
	for _, group := range groupBy(steps, sameCommands) {
		w.write(group, []groupKey{sameModule, sameAttributes})
	}
	// The finds go first, while the tree is still as they were checked against.
	for _, s := range w.finds {
		line := s.command(w.shell)
		if multiline {
			line += fmt.Sprintf("  # %d paths", s.count)
		}
		lines = append(lines, line)
	}
	return append(lines, w.named...), !w.unnamed
}

// leavesFault reports whether a target is still to blame for something afterwards.
func (p *Plan) leavesFault(t Target) bool {
	n := p.model.Node(t.Situation)
	return !t.Twin && slices.ContainsFunc(n.Faults, func(f fault.Entry) bool { return f.Waiver == nil && bearsOn(n, &f) })
}

// groupKey is equal for the steps that go together.
type groupKey func(step) string

func sameCommands(s step) string { return fmt.Sprint(s.Twin, s.From.Kind, s.commands) }
func sameModule(s step) string   { return s.Situation.Node.Intended.Module.Path }

func sameAttributes(s step) string {
	if s.From.UID == s.To.UID {
		return fmt.Sprint(s.From.GID, s.From.Mode)
	}
	return fmt.Sprint(s.From.GID, s.From.Mode, s.From.UID)
}

// groupBy splits steps, and keeps their order.
func groupBy(steps []step, key groupKey) (groups [][]step) {
	index := map[string]int{}
	for _, s := range steps {
		i, known := index[key(s)]
		if !known {
			i, groups = len(groups), append(groups, nil)
			index[key(s)] = i
		}
		groups[i] = append(groups[i], s)
	}
	return groups
}

// write writes steps that have the same commands: as one find if that picks just
// their paths, else split by the next key, and at last by name.
func (w *printer) write(group []step, splits []groupKey) {
	strict := newSelection(group)
	if strict.count > namedPaths {
		// With fewer tests, it still works after another finding's command.
		if loose := strict.loosened(); w.makeExact(loose) && len(loose.pruned)+len(loose.excepted) == 0 {
			w.addFind(loose)
			return
		}
		if w.makeExact(strict) {
			w.addFind(strict)
			return
		}
	}
	if len(splits) == 0 || strict.count <= engine.FewPaths {
		w.writeNamed(group)
		return
	}
	for _, smaller := range groupBy(group, splits[0]) {
		w.write(smaller, splits[1:])
	}
}

func (w *printer) writeNamed(group []step) {
	var all []string
	for _, s := range group {
		paths := w.pathsOf(s.Target)
		w.unnamed = w.unnamed || paths == nil
		all = append(all, paths...)
	}
	slices.Sort(all)
	for paths := range slices.Chunk(all, pathsPerLine) {
		separator := " "
		if w.multiline && len(paths) > 2 {
			separator = " \\\n\t"
		}
		w.named = append(w.named, w.shell.onPaths(group[0].commands, paths, separator)...)
	}
}
