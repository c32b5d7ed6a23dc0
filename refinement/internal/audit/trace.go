package audit

import (
	"cmp"
	"path"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

// NodeAt judges each component of a path in the repository, the top first. The
// entries start below the top.
func NodeAt(r *relation.R, rel string) ([]*rules.Node, []scan.Entry, error) {
	nodes := []*rules.Node{rules.Top(r)}
	entries, err := r.Repo.Trace(rel)
	for i := range entries {
		e, dir := &entries[i], nodes[len(nodes)-1]
		if dir.Place == nil {
			return nodes, entries[:i], cmp.Or(dir.Err, err)
		}
		nodes = append(nodes, dir.Child(dir.Area.Child(e.Name), rules.FactsOf(e, r.Repo.Time), e.Link, e.Err))
	}
	return nodes, entries, err
}

// Obstacle says what breaks a rule for one account at the end of a trace from
// NodeAt, or returns "".
func Obstacle(nodes []*rules.Node, entries []scan.Entry, rule report.RuleID, account int) string {
	end := nodes[len(nodes)-1]
	for _, f := range end.Faults {
		if f.Rule != rule || f.Silent || !f.Users.Has(account) {
			continue
		}
		scene := rules.Scene{R: end.R, Path: ".", Entry: &end.Repo.Route.Entry, Count: 1, Users: access.Of(account)}
		for i := range f.Origin {
			scene.Path, scene.Entry = path.Join(scene.Path, entries[i].Name), &entries[i]
		}
		return f.Tell(scene).Because
	}
	return ""
}
