package audit

import (
	"fmt"
	"slices"
	"strconv"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/record"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/spool"
)

// pathFaults takes the place of folds with Each. It holds in memory one kind for all the findings
// that are alike, and in a spool what each path has of its own.
type pathFaults struct {
	store   spool.Store
	mu      sync.Mutex
	kinds   []*kind
	indexes map[kindKey]int
}

// kind is the findings that have the same faults, and so the same remedy.
type kind struct {
	// fold is that of the one whose path sorts first. It is unset for a finding about the server as a whole.
	fold
	key    foldKey
	site   *finding
	remedy remedy.Remedy
}

type kindKey struct {
	first *fault.Entry
	attr  posixmodel.Attr // without its owner
	links int
	link  *scan.Link
	label string
}

// faultKey sorts as its path does. tag tells apart the findings of one path and rule, and is 0
// for the one that is not waived.
func faultKey(path string, rule report.RuleID, tag int) string {
	return path + "\x00" + string(rule) + " " + strconv.Itoa(tag)
}

// addPath stores the faults of a batch of one entry.
func (a *Audit) addPath(b *engine.Batch, prefix, path string, faults []fault.Entry) {
	label := a.labelOf(b.Situation, path)
	for i := range faults {
		f := &faults[i]
		differs := func(g fault.Entry) bool { return g.Hidden || g.Rule != f.Rule || g.Waiver != f.Waiver }
		if f.Hidden || slices.ContainsFunc(faults[:i], func(g fault.Entry) bool { return !differs(g) }) {
			continue
		}
		c := blame(b, prefix, path, f, label)
		key := kindKey{f, c.entry.Attr, c.entry.Links, c.entry.Link, fmt.Sprint(label.Level, label.Categories)}
		key.attr.UID = 0
		index := a.paths.indexOf(key, path, &c, func() []fault.Entry {
			return slices.DeleteFunc(slices.Clone(faults[i:]), differs)
		})
		var value record.Writer
		value.Numbers(int64(index), int64(c.entry.Attr.UID), c.entry.ModTime)
		value.Texts(c.path)
		tag := 0
		if f.Waiver != nil {
			tag = i + 1
		}
		a.paths.store.Add(faultKey(path, f.Rule, tag), value)
	}
}

func (p *pathFaults) indexOf(key kindKey, path string, c *culprit, faults func() []fault.Entry) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	index, known := p.indexes[key]
	if !known {
		k := &kind{key: foldKey{fault.Cause{Rule: c.fault.Rule}, c.fault.Waiver}}
		k.fold = fold{count: 1, label: c.label, causes: faults()}
		for _, f := range k.causes {
			k.users = k.users.Or(f.Users)
		}
		index, p.kinds = len(p.kinds), append(p.kinds, k)
		p.indexes[key] = index
	}
	if k := p.kinds[index]; !known || path < k.root {
		k.root, k.blamed = path, *c
	}
	return index
}

// decode is the inverse of addPath.
func (p *pathFaults) decode(path, value string) (index int, f fold) {
	r := record.Reader(value)
	index = int(r.Number())
	if f = p.kinds[index].fold; r != "" {
		f.root, f.examples = path, engine.FirstNames{path}
		f.blamed.entry.Attr.UID = posixmodel.UID(r.Number())
		f.blamed.entry.ModTime = r.Number()
		f.blamed.path = r.Text()
	}
	return index, f
}

func (p *pathFaults) addSite(f *finding) {
	var value record.Writer
	value.Numbers(int64(len(p.kinds)))
	p.kinds = append(p.kinds, &kind{site: f})
	p.store.Add(faultKey(f.Path, f.Rule, -len(p.kinds)), value)
}
