package audit

import (
	"bytes"
	"strings"

	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/scan"
)

// frame visits one directory. It counts the entries that share a verdict, and
// hands them to the folds together when the directory is done.
type frame struct {
	audit  *Audit
	parent *frame
	// A frame keeps only its name, since the paths of a deep tree would add up.
	name    string
	length  int // of its path
	entry   scan.Entry
	verdict *verdict

	entries int64
	batches []batch
}

// batch is the entries of one directory that share a verdict.
type batch struct {
	key     cacheKey
	owners  owners
	verdict *verdict
	count   int
	first   scan.Entry // the one whose name sorts first
	names   firstFew
}

// maxBatches bounds the search for an entry's batch.
const maxBatches = 8

func (a *Audit) top() *frame {
	f := &frame{audit: a, name: ".", length: 1, entry: a.Repo.Route.Entry, verdict: a.newVerdict(rules.Top(a.R)), entries: 1}
	a.foldBatch(nil, single(f.verdict, &f.entry, "."))
	return f
}

func single(v *verdict, e *scan.Entry, name string) *batch {
	return &batch{verdict: v, count: 1, first: *e, names: firstFew{name}}
}

func (f *frame) isTop() bool { return f == nil || f.name == "." }

func (f *frame) enter(e *scan.Entry, v *verdict) *frame {
	sub := &frame{audit: f.audit, parent: f, name: strings.Clone(e.Name), length: len(e.Name), entry: *e, verdict: v}
	if sub.entry.Name = sub.name; !f.isTop() {
		sub.length += f.length + 1
	}
	return sub
}

// prefix returns what goes before a name in the directory to make its path.
func (f *frame) prefix() string {
	if f.isTop() {
		return ""
	}
	b := bytes.Repeat([]byte("/"), f.length+1)
	for ; !f.isTop(); f = f.parent {
		copy(b[f.length-len(f.name):], f.name)
	}
	return string(b)
}

// pathIn returns the directory's path, given the prefix of one at or below it.
func (f *frame) pathIn(prefix string) string {
	if f.isTop() {
		return "."
	}
	return prefix[:f.length]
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
		b := f.batchFor(area, &facts)
		v = b.verdict
		f.count(b, e)
	}
	if !v.Descends() {
		return nil
	}
	return f.enter(e, v)
}

// batchFor finds or opens the batch of an entry.
func (f *frame) batchFor(area *relation.Area, facts *rules.Facts) *batch {
	a, dir := f.audit, f.verdict.Node
	for i := range f.batches {
		// The owners were worked out for the batch's other facts, so they
		// apply exactly when the result is equal.
		if b := &f.batches[i]; b.key.area == area && b.key.facts.Attr.Mode == facts.Attr.Mode && b.key.facts == a.blur(*facts, b.owners) {
			return b
		}
	}
	if len(f.batches) == maxBatches {
		f.flush()
	}
	b := batch{owners: owners{entry: a.ordinaryOwners(dir, area, facts.Attr)}}
	if facts.HasMirror {
		b.owners.mirror = a.sameAsGroup(facts.Mirror)
	}
	b.key = cacheKey{dir, area, a.blur(*facts, b.owners)}
	b.verdict = a.cache.Get(b.key, func() *verdict { return a.newVerdict(dir.Child(area, *facts, nil, nil)) })
	f.batches = append(f.batches, b)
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
		f.audit.foldBatch(f.parent, single(f.audit.newVerdict(f.verdict.Unlisted(err)), &f.entry, f.name))
	}
}
