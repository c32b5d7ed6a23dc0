package audit

import (
	"maps"
	"path"
	"slices"
	"strings"

	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
)

// labelOf returns the label of some entries. Those that a link leads to keep the labels of where they
// are, and those under LockDir have the label of their twins. root is the deepest path above them all.
func (a *Audit) labelOf(s *engine.Situation, root string) blp.Class {
	r := a.Relation
	if len(r.Policy.Labels) == 0 {
		return blp.Class{}
	}
	label := s.Node.Intended.Module.Label
	if twin, isTwin := strings.CutPrefix(root, r.Evidence.Rel(r.Evidence.LockDir.Path)+"/"); isTwin {
		label = label.Join(r.At(twin).Module.Label)
	}
	for up := s; up != nil; up = up.Parent {
		if link := up.Node.Link; link != nil {
			label = label.Join(a.labelsAround(r.Evidence.Rel(link.Route.Path)))
		}
	}
	return label
}

// labelsAround joins the labels above and below a path.
func (a *Audit) labelsAround(rel string) (label blp.Class) {
	for _, l := range a.Relation.Policy.Labels {
		if evidence.Within(rel, string(l.Path)) || evidence.Within(string(l.Path), rel) {
			label = label.Join(l.Class)
		}
	}
	return label
}

func (a *Audit) labelOfSite(f *fault.Site) (label blp.Class) {
	if len(a.Relation.Policy.Labels) == 0 {
		return label
	}
	if f.Rule == rules.TriggerPattern { // what a pattern matches depends on every directory's name
		return a.labelsAround(".")
	}
	for _, rel := range slices.AppendSeq([]string{f.Path, f.Blamed}, maps.Keys(f.ByModule)) {
		if rel != "" && !path.IsAbs(rel) {
			label = label.Join(a.Relation.At(rel).Module.Label)
		}
	}
	return label
}
