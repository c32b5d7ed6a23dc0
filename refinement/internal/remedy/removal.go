package remedy

import (
	"cmp"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
)

// mostRemovals is the most paths that one rm names.
const mostRemovals = 20

var removeByHand = fault.Say("once no cvs process holds them, remove the locks by hand, such as %s", fault.BlamedOnHost)

// byRemoval removes the leftover locks of a finding, if they are plainly CVS's.
func (g *Gate) byRemoval(finding Finding) Remedy {
	if g == nil {
		return Remedy{Advice: removeByHand}
	}
	var paths []string
	listed, root, findPicksJustThese := true, "", true
	for _, s := range g.faulty[finding.Cause] {
		if !g.mayRemove(s) {
			return Remedy{Advice: removeByHand}
		}
		for _, rel := range s.Paths {
			paths = append(paths, withoutLinks(s, rel))
		}
		listed = listed && s.Listed()
		root = evidence.CommonRoot(cmp.Or(root, s.Root), s.Root)
		findPicksJustThese = findPicksJustThese && s.Link == nil && s.Node.Class != engine.FutureLock
	}
	ev := g.relation.Evidence
	waivesLocks := slices.ContainsFunc(
		g.relation.Waivers, func(w *policy.Waiver) bool { return w.Rule == finding.Cause.Rule },
	)
	switch {
	case listed && len(paths) <= mostRemovals:
		slices.Sort(paths)
		return Remedy{Command: removeCommand(ev, paths)}
	case findPicksJustThese && !waivesLocks:
		return Remedy{Command: removeLeftoversCommand(ev, root)}
	}
	return Remedy{Advice: removeByHand}
}

// mayRemove reports whether nobody but root chose where a leftover's path leads.
func (g *Gate) mayRemove(s *engine.Situation) bool {
	if s.Node.Intended.Use == binding.Locks {
		return g.lockDirIsCVSs()
	}
	for link := s.Link; link != nil; link = link.Parent.Link {
		for _, step := range link.Node.Link.Route.Steps {
			if step.Attr.Kind == posixmodel.Symlink && step.Attr.UID != posixmodel.Root {
				return false
			}
		}
	}
	return true
}

// withoutLinks returns one of a situation's paths by way of its link's target.
func withoutLinks(s *engine.Situation, rel string) string {
	if s.Link == nil {
		return rel
	}
	return s.Node.Relation.Evidence.Rel(s.Link.Node.Link.Route.Path + strings.TrimPrefix(rel, s.Link.First))
}
