package engine

import (
	"cvsaudit/posixmodel"
	"cvsaudit/scan"
)

// lockVisitor looks for leftovers in a directory under LockDir. Who can use those
// directories is judged beside their twins in the repository.
type lockVisitor struct {
	descent *descent
	dir     *Directory
}

func (v *lockVisitor) Visit(e *scan.Entry) scan.Visitor {
	facts := FactsOf(e, v.descent.engine.Judge.Relation.Evidence.Time)
	switch {
	case e.Err != nil || facts.Class.IsLeftover():
		v.report(v.dir.Prefix()+e.Name, e, facts)
	case facts.Class != LiveLock && e.Attr.Kind == posixmodel.Dir:
		return &lockVisitor{v.descent, new(v.dir.enter(e, nil))}
	}
	return nil
}

func (v *lockVisitor) Done(err error) {
	if err != nil {
		v.report(v.dir.PathIn(v.dir.Prefix()), &scan.Entry{Err: err}, Facts{})
	}
}

func (v *lockVisitor) report(path string, e *scan.Entry, facts Facts) {
	engine := v.descent.engine
	s := &Situation{
		Node:   engine.Judge.UnderLockDir(path, facts, e.Err),
		Extent: Extent{Count: 1, Root: path, First: path, Paths: []string{path}},
	}
	v.descent.admit(s)
	engine.remember(nil, s)
	v.descent.report(s, nil, e, path)
}
