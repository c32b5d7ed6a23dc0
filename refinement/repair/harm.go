package repair

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// harmfulChanges returns the changes that would give a real account access that
// it neither has nor should have, with the reason. That happens when a group has
// a wrong member, when a file that must be left alone is open, or when the policy
// cannot be enforced.
func (p *Plan) harmfulChanges(ctx context.Context, after *audit.Audit) (map[string]string, error) {
	excess := func(f report.Finding) bool { return f.Rule == rules.Read || f.Rule == rules.Write }
	if len(p.Changes) == 0 || !slices.ContainsFunc(slices.Concat(after.Report.Findings, after.Report.Waived), excess) {
		return nil, nil
	}
	top := &harmFrame{harm: &harm{plan: p, found: map[string]string{}}, path: ".", area: p.rel.Top}
	top.old, _ = p.rel.People.Follow(p.rel.Repo.Route)
	top.new, _ = p.rel.People.Follow(after.Repo.Route)
	top.model = after.Repo
	top.judge()
	err := p.rel.Repo.Walk(ctx, top, scan.Sorted)
	return top.found, err
}

type harm struct {
	plan  *Plan
	model *scan.Repository
	found map[string]string
}

type harmFrame struct {
	*harm
	parent   *harmFrame
	path     string
	area     *relation.Area
	old, new *access.Place
}

// change finds the change planned for a path.
func (p *Plan) change(rel string) (Change, bool) {
	i, ok := slices.BinarySearchFunc(p.Changes, rel, func(c Change, rel string) int { return strings.Compare(c.Path, rel) })
	if !ok {
		return Change{}, false
	}
	return p.Changes[i], true
}

func (f *harmFrame) Visit(e *scan.Entry) scan.Visitor {
	sub := &harmFrame{harm: f.harm, parent: f, path: path.Join(f.path, e.Name), area: f.area.Child(e.Name)}
	if e.Err != nil || e.Transient() || sub.area.Use == relation.Locks || e.Attr.Kind == posixmodel.Symlink {
		return nil
	}
	people, attr := f.plan.rel.People, e.Attr
	if c, ok := f.plan.change(sub.path); ok {
		attr = c.New
	}
	if e.Link == nil {
		sub.old, sub.new = people.Step(f.old, e.Attr), people.Step(f.new, attr)
	} else {
		sub.old, _ = people.Follow(e.Link.Route)
		sub.new, _ = people.Follow(f.model.Resolve(f.plan.rel.Abs(sub.path)))
	}
	sub.judge()
	return sub
}

func (*harmFrame) Done(error) {}

func (f *harmFrame) judge() {
	f.blame("read", f.new.Read.Minus(f.old.Read).Minus(f.area.MayRead))
	f.blame("write", f.new.Write.Minus(f.old.Write).Minus(f.area.MayWrite))
}

// blame withholds the nearest change that gives these accounts anything or, if
// none does by itself, the nearest of all.
func (f *harmFrame) blame(verb string, users access.Set) {
	if users.Empty() {
		return
	}
	culprit := ""
	for up := f; up != nil; up = up.parent {
		if _, changes := f.plan.change(up.path); !changes {
			continue
		}
		gains := up.gains(users)
		if culprit == "" || gains {
			culprit = up.path
		}
		if gains {
			break
		}
	}
	if _, known := f.found[culprit]; !known {
		who := relation.Who(f.plan.rel.Describe(users, relation.AllLogins))
		f.found[culprit] = fmt.Sprintf("mending it would let %s %s %s; see to the remaining findings, or the policy, first", who, verb, inert.Text(f.path))
	}
}

func (f *harmFrame) gains(users access.Set) bool {
	for want := range f.new.Rights {
		if f.new.Rights[want].Minus(f.old.Rights[want]).Meets(users) {
			return true
		}
	}
	return f.new.Attr.UID != f.old.Attr.UID && f.plan.rel.People.WithUID(f.new.Attr.UID).Meets(users)
}
