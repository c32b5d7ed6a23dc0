package audit

import (
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// lockFrame visits a directory under LockDir, looking for stale locks. Who can
// use those directories is judged beside their twins in the repository.
type lockFrame struct{ *frame }

func (a *Audit) lockVisitor() scan.Visitor {
	dir := a.Rel(a.Repo.LockDir.Path)
	return &lockFrame{&frame{audit: a, name: dir, length: len(dir)}}
}

func (f *lockFrame) Visit(e *scan.Entry) scan.Visitor {
	a := f.audit
	switch facts := rules.FactsOf(e, a.Repo.Time); {
	case e.Err != nil || facts.Class == rules.Stale:
		a.foldBatch(f.frame, single(a.newVerdict(rules.InLockDir(a.R, f.prefix()+e.Name, facts, e.Err)), e, e.Name))
	case facts.Class != rules.Live:
		return &lockFrame{f.enter(e, nil)}
	}
	return nil
}

func (f *lockFrame) Done(err error) {
	if a := f.audit; err != nil {
		dir := f.pathIn(f.prefix())
		a.foldBatch(nil, single(a.newVerdict(rules.InLockDir(a.R, dir, rules.Facts{}, err)), new(scan.Entry), dir))
	}
}
