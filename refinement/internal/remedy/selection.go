package remedy

import (
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/scan/inert"
)

// mostExceptions is the most paths that one find may be told to pass over.
const mostExceptions = 12

// selection is a find command that is to pick the paths of some steps.
type selection struct {
	steps []step
	count int
	twin  bool
	root  string // as a path of the repository, also for twins
	// The tests. An id of NoUID or NoGID, or anyMode, is not tested.
	kind posixmodel.Kind
	uid  posixmodel.UID
	gid  posixmodel.GID
	mode posixmodel.Mode

	pruned, excepted []string
}

const anyMode = ^posixmodel.Mode(0)

// newSelection tests all that the steps have in common. It tests the owner only
// if that changes.
func newSelection(steps []step) *selection {
	first := steps[0]
	s := &selection{
		steps: steps, twin: first.Twin, root: first.Situation.Root,
		kind: first.From.Kind, uid: first.From.UID, gid: first.From.GID, mode: first.From.Mode,
	}
	for _, st := range steps {
		s.count += st.Situation.Count
		s.root = evidence.CommonRoot(s.root, st.Situation.Root)
		standIn := !st.owners().Empty() && st.From.UID == st.Attr().UID
		if st.From.UID != s.uid || st.From.UID == st.To.UID || standIn {
			s.uid = posixmodel.NoUID
		}
		if st.From.GID != s.gid {
			s.gid = posixmodel.NoGID
		}
		if st.From.Mode != s.mode {
			s.mode = anyMode
		}
	}
	return s
}

// loosened returns the selection without its tests of what does not change.
func (s *selection) loosened() *selection {
	loose, first := *s, s.steps[0]
	if first.From.GID == first.To.GID {
		loose.gid = posixmodel.NoGID
	}
	if first.From.Mode == first.To.Mode {
		loose.mode = anyMode
	}
	return &loose
}

// mayPick reports whether the tests pass for attributes of the target t.
func (s *selection) mayPick(t Target, a posixmodel.Attr) bool {
	n := t.Situation.Node
	ownerFits := s.uid == posixmodel.NoUID || s.uid == a.UID || t.owners().Meets(n.Relation.People.WithUID(s.uid))
	return a.Kind == s.kind && ownerFits && (s.gid == posixmodel.NoGID || s.gid == a.GID) &&
		(s.mode == anyMode || s.mode == a.Mode) && (t.Twin || !n.HardLinked)
}

func (s *selection) mayReach(x *engine.Situation) bool {
	overlaps := evidence.Within(x.Root, s.root) || evidence.Within(s.root, x.Root)
	return overlaps && !slices.ContainsFunc(s.pruned, func(dir string) bool { return evidence.Within(x.Root, dir) })
}

// makeExact adds to s the exceptions with which it picks no other path, and
// reports whether a few are enough.
func (w *printer) makeExact(s *selection) bool {
	own, leadsToOwn := map[*engine.Situation]bool{}, map[*engine.Situation]bool{}
	for _, st := range s.steps {
		own[st.Situation] = true
		for up := st.Situation; up != nil && !leadsToOwn[up]; up = up.Parent {
			leadsToOwn[up] = true
		}
	}
	for _, c := range w.inTree(s.twin).of(s.uid) {
		picksOthers := s.mayPick(c.Target, c.attr) && !own[c.Situation] || !s.twin && c.unknownInside
		if picksOthers && s.mayDescendTo(c.Situation) && !s.except(c.Situation, leadsToOwn, c.unknownInside) {
			return false
		}
	}
	// An earlier find's work must not make more files match this one.
	return !slices.ContainsFunc(w.changedByFinds.of(s.uid), func(c candidate) bool {
		return c.Twin == s.twin && s.mayPick(c.Target, c.attr) && s.mayReach(c.Situation)
	})
}

func (s *selection) mayDescendTo(x *engine.Situation) bool {
	return x == nil || s.mayReach(x) && s.mayDescendTo(x.Parent)
}

// except keeps s from picking x: by pruning the highest single directory that
// holds x and nothing to be picked, or by naming its paths.
func (s *selection) except(x *engine.Situation, leadsToOwn map[*engine.Situation]bool, prune bool) bool {
	var highest *engine.Situation
	for up := x; !leadsToOwn[up]; up = up.Parent {
		if up.Count == 1 && up.Listed() && up.Node.IsDir() {
			highest = up
		}
	}
	switch {
	case highest != nil:
		s.pruned = append(s.pruned, highest.First)
	case !x.Listed() || prune && leadsToOwn[x]:
		return false
	case prune:
		s.pruned = append(s.pruned, x.Paths...)
	default:
		s.excepted = append(s.excepted, x.Paths...)
	}
	return len(s.pruned)+len(s.excepted) <= mostExceptions
}

var globEscapes = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`)

func (s *selection) command(sh shell) string {
	t := s.steps[0].Target
	root := sh.ev.HostPath(t.Path(s.root))
	pathTest := func(rel string) string {
		below := strings.TrimPrefix(rel, s.root+"/")
		if rel == s.root {
			below = ""
		}
		return " -path " + inert.Shell(globEscapes.Replace(path.Join(root, below)))
	}
	var b strings.Builder
	b.WriteString("find -H " + inert.Shell(root))
	for _, rel := range s.pruned {
		b.WriteString(pathTest(rel) + " -prune -o")
	}
	if s.kind == posixmodel.Dir {
		b.WriteString(" -type d")
	} else {
		b.WriteString(" -type f -links 1")
	}
	if s.uid != posixmodel.NoUID {
		b.WriteString(" -user " + sh.user(s.uid))
	}
	if s.gid != posixmodel.NoGID {
		b.WriteString(" -group " + sh.group(s.gid))
	}
	if s.mode != anyMode {
		b.WriteString(" -perm " + s.mode.String())
	}
	for _, rel := range s.excepted {
		b.WriteString(" !" + pathTest(rel))
	}
	// Batches of different commands can run in any order, so several commands
	// share one shell.
	commands := s.steps[0].commands
	if len(commands) == 1 {
		return b.String() + " -exec " + commands[0] + " {} +"
	}
	return b.String() + " -exec sh -c " + inert.Shell(strings.Join(commands, ` "$@"`+then)+` "$@"`) + " sh {} +"
}
