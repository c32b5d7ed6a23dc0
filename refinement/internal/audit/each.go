package audit

import (
	"context"
	"strings"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/findinglist"
	"cvsaudit/refinement/internal/rules"
)

// mendKinds works out the remedies, the most pressing first.
func (a *Audit) mendKinds() {
	kinds, findings := map[*finding]*kind{}, []*finding{}
	for _, k := range a.paths.kinds {
		f := k.site
		if f == nil {
			k.examples = engine.FirstNames{k.root}
			f = a.treeFinding(k.key, &k.fold)
		}
		kinds[f], findings = k, append(findings, f)
	}
	sortFindings(findings)
	m := a.newMender()
	for _, f := range findings {
		m.mend(f)
		kinds[f].remedy = m.remedies[f]
	}
}

// listEach puts the stored faults into words, and sets List.
func (a *Audit) listEach(ctx context.Context) error {
	list := findinglist.New(compareFindings)
	a.List = list
	uses, err := a.usesByPath(ctx)
	if err != nil {
		return err
	}
	for _, f := range a.siteFindings() {
		a.paths.addSite(f)
	}
	if len(a.paths.kinds) == 0 {
		return nil
	}
	a.mendKinds()
	var atPath []findinglist.Item
	err = a.paths.store.Each(func(key, value string) error {
		path := key[:strings.LastIndexByte(key, 0)]
		if len(atPath) > 0 && atPath[0].Path != path {
			list.Add(atPath)
			atPath = atPath[:0]
		}
		atPath = append(atPath, a.itemOf(path, value, uses))
		return context.Cause(ctx)
	})
	if err == nil {
		list.Add(atPath)
		list.Finish()
	}
	return err
}

func (a *Audit) itemOf(path, value string, uses *pathUses) findinglist.Item {
	index, fold := a.paths.decode(path, value)
	k := a.paths.kinds[index]
	f := k.site
	if f == nil {
		f = a.treeFinding(k.key, &fold)
		f.Used = uses.of(f, fold.users)
	}
	f.setRemedy(k.remedy)
	if f.Rule == rules.Incomplete && !f.waived {
		a.Report.Complete = false
	}
	return findinglist.Item{Finding: f.Finding, Kind: index, Waived: f.waived}
}
