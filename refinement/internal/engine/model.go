package engine

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/binding"
)

// Model is a summary judged again as if some things had changed. Making one
// reads nothing from the tree.
type Model struct {
	Summary *Summary
	Judge   *Judge
	// Rejudged lists the situations whose verdict may differ, parents first.
	Rejudged []*Situation

	nodes map[*Situation]*Node
	site  *SiteVerdict
}

// Replay judges the summary with other facts for some situations. If r is not
// the summary's own relation, all is judged again, and the facts of the top come
// from r's evidence.
func (m *Summary) Replay(r *binding.Relation, changed map[*Situation]Facts) *Model {
	model := &Model{Summary: m, Judge: m.Judge, nodes: map[*Situation]*Node{}}
	if r != m.Judge.Relation {
		model.Judge = &Judge{Relation: r, Rules: m.Judge.Rules}
		model.rejudge(m.Top, changed)
		return model
	}
	starts := slices.SortedFunc(maps.Keys(changed), func(a, b *Situation) int {
		return cmp.Or(cmp.Compare(a.Node.Depth, b.Node.Depth), strings.Compare(a.First, b.First))
	})
	for _, s := range starts {
		if model.nodes[s] == nil {
			model.rejudge(s, changed)
		}
	}
	return model
}

func (m *Model) rejudge(start *Situation, changed map[*Situation]Facts) {
	start.Each(func(s *Situation) bool {
		facts, ok := changed[s]
		if !ok {
			facts = s.Node.Facts
		}
		if s.Parent == nil {
			m.nodes[s] = m.Judge.Top()
		} else {
			m.nodes[s] = s.Below(m.Node(s.Parent), facts)
		}
		m.Rejudged = append(m.Rejudged, s)
		return m.nodes[s].Descends()
	})
}

// Node returns a situation's verdict in the model.
func (m *Model) Node(s *Situation) *Node {
	if n := m.nodes[s]; n != nil {
		return n
	}
	return s.Node
}

// Site returns the verdict on the server as a whole.
func (m *Model) Site() *SiteVerdict {
	if m.site == nil {
		site := newSite(m.Judge.Relation)
		m.Summary.Top.Each(func(s *Situation) bool {
			site.add(m.Node(s))
			return m.Node(s).Descends()
		})
		m.site = new(m.Judge.Site(site))
	}
	return m.site
}
