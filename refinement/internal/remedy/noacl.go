package remedy

import (
	"maps"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/engine"
)

// lacksACLs reports whether a repair has to do with modes alone at a target. Under
// a version 1 policy that is found out only when the plan is applied.
func (g *Gate) lacksACLs(t Target) bool {
	if g.relation.Policy.Version < 2 {
		return false
	}
	for t.Situation.Parent != nil && (t.Twin || t.Attr().Flags&posixmodel.MountPoint == 0) {
		t.Situation = t.Situation.Parent
	}
	lacks, known := g.withoutACLs[t]
	if !known {
		lacks = g.relation.Evidence.LacksACLs(t.Path(t.Situation.First))
		g.withoutACLs[t] = lacks
	}
	return lacks
}

// MissingACL is a grant that needs an ACL where the filesystem has none.
type MissingACL struct {
	Grantee access.Match
	// Paths are modules, files of CVSROOT, or LockDir.
	Paths []string
}

// noteMissingACL records the entries of a layout that could not be used.
func (d *draft) noteMissingACL(at string, layout permissions) {
	for grantee := range layout.named {
		if !slices.Contains(d.missingACLs[grantee], at) {
			d.missingACLs[grantee] = append(d.missingACLs[grantee], at)
		}
	}
}

// explainMissingACL notes the first layout that would do better than least, if only
// an ACL could be set.
func (d *draft) explainMissingACL(s *engine.Situation, n *engine.Node, least int64) {
	for _, layout := range layouts(n) {
		a := minimizer{old: n.Attr}.attr(layout)
		if cost := d.goal.weigh(d, s, n.With(a)); len(layout.named) > 0 && cost/warningWeight < least/warningWeight {
			at := n.Intended.Module.Path
			if n.Intended.InAdmin() && n.Intended.Path != "" {
				at = n.Intended.Path
			}
			d.noteMissingACL(at, layout)
			return
		}
	}
}

func (d *draft) listMissingACLs() (all []MissingACL) {
	for _, grantee := range slices.SortedFunc(maps.Keys(d.missingACLs), compareGrantees) {
		all = append(all, MissingACL{grantee, slices.Sorted(slices.Values(d.missingACLs[grantee]))})
	}
	return all
}
