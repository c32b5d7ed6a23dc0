package audit

import (
	"path"
	"strings"

	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// frame visits one directory. It counts the entries that share a verdict, and
// hands them to the folds together when the directory is done.
type frame struct {
	audit   *Audit
	parent  *frame
	path    string
	entry   scan.Entry
	verdict *verdict

	entries int64
	batches []batch
}

// batch is the entries of one directory that share a verdict.
type batch struct {
	key     cacheKey
	verdict *verdict
	count   int
	first   scan.Entry // the one whose name sorts first
	names   firstFew
}

// maxBatches bounds the search for an entry's batch.
const maxBatches = 8

func (a *Audit) top() *frame {
	f := &frame{audit: a, path: ".", entry: a.Repo.Route.Entry, verdict: a.newVerdict(rules.Top(a.R)), entries: 1}
	a.foldBatch(nil, single(f.verdict, &f.entry, "."))
	return f
}

func single(v *verdict, e *scan.Entry, name string) *batch {
	return &batch{verdict: v, count: 1, first: *e, names: firstFew{name}}
}

// child returns the path of an entry in the frame's directory.
func (f *frame) child(name string) string {
	if f == nil || f.path == "." {
		return strings.Clone(name)
	}
	return f.path + "/" + name
}

func (f *frame) Visit(e *scan.Entry) scan.Visitor {
	a, dir := f.audit, f.verdict.Node
	area, facts := dir.Area.Child(e.Name), rules.FactsOf(e, a.Repo.Time)
	if facts.Class == rules.Live && e.Err == nil {
		return nil
	}
	f.entries++
	var v *verdict
	if e.Link != nil || e.Err != nil {
		v = a.newVerdict(dir.Child(area, facts, e.Link, e.Err))
		a.foldBatch(f, single(v, e, e.Name))
	} else {
		key := a.key(dir, area, facts)
		b := f.find(key)
		if b == nil {
			b = f.open(key, a.cache.get(key, func() *verdict { return a.newVerdict(dir.Child(area, facts, nil, nil)) }))
		}
		v = b.verdict
		f.count(b, e)
	}
	if !v.Descends() {
		return nil
	}
	return &frame{audit: a, parent: f, path: f.child(e.Name), entry: *e, verdict: v}
}

func (f *frame) find(key cacheKey) *batch {
	for i := range f.batches {
		if f.batches[i].key == key {
			return &f.batches[i]
		}
	}
	return nil
}

func (f *frame) open(key cacheKey, v *verdict) *batch {
	if len(f.batches) == maxBatches {
		f.flush()
	}
	f.batches = append(f.batches, batch{key: key, verdict: v})
	return &f.batches[len(f.batches)-1]
}

func (f *frame) count(b *batch, e *scan.Entry) {
	switch {
	case len(b.verdict.faults) == 0:
	case f.audit.Each || f.audit.known != nil || f.audit.baseline != nil:
		f.audit.foldBatch(f, single(b.verdict, e, e.Name))
	default:
		if b.count++; b.count == 1 || e.Name < b.first.Name {
			b.first = *e
		}
		b.names.add(e.Name)
	}
}

func (f *frame) flush() {
	for i := range f.batches {
		f.audit.foldBatch(f, &f.batches[i])
	}
	f.batches = f.batches[:0]
}

func (f *frame) Done(err error) {
	f.flush()
	f.audit.entries.Add(f.entries)
	if f.audit.Entries != nil {
		f.audit.Entries.Add(f.entries)
	}
	f.batches, f.entries = nil, 0
	if err != nil {
		f.audit.foldBatch(f.parent, single(f.audit.newVerdict(f.verdict.Unlisted(err)), &f.entry, path.Base(f.path)))
	}
}
