package scan

import (
	"cmp"
	"context"
	"io"
	"maps"
	"slices"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/snapshot"
	"cvsaudit/scan/internal/tree"
)

// ReadSnapshot returns the repository that WriteSnapshot wrote. name is for
// messages. The error says whether the text is truncated, damaged, of a later
// version or no snapshot at all.
func ReadSnapshot(name string, in io.Reader) (*Repository, error) {
	s, refusal := snapshot.Read(in)
	if refusal != nil {
		return nil, &Error{"snapshot " + inert.Text(name) + refusal.Cause, refusal.Advice}
	}
	r := &Repository{
		Source: Source{Accounts: s.Accounts, Sysroot: s.Sysroot, OS: s.OS, Time: time.Now(), backend: s.Tree},
		Path:   s.Path, Unread: s.Unread, files: s.Files, kept: keptUsesOf(s.Facts),
	}
	r.Route = r.Resolve(r.Path)
	if !r.AdminFile(".").IsDir() {
		return nil, &Error{"snapshot " + inert.Text(name) + " is damaged: it has no CVSROOT", snapshot.TakeAnother}
	}
	if !s.Version1 {
		r.Survey = surveyOf(s.Facts)
	}
	r.parseAdminFiles()
	var namings []Naming
	for _, n := range s.Namings {
		namings = append(namings, Naming(n))
	}
	r.namings = func() []Naming { return namings }
	return r, nil
}

// WriteSnapshot writes the repository's evidence and its tree, and reports
// whether all of it could be read. It streams, holding one directory's entries at
// each level. An unchanged repository gives the same bytes.
func (r *Repository) WriteSnapshot(ctx context.Context, out io.Writer) (complete bool, err error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &snapshotter{
		out:  snapshot.NewWriter(out, snapshot.Header{Path: r.Path, OS: r.OS, Sysroot: r.Sysroot, Version1: r.Survey == nil}),
		stop: stop, complete: len(r.Unread) == 0, roots: []string{r.Route.Path},
		searched: map[posixmodel.Attr]bool{}, written: map[string]bool{},
	}
	s.repo, s.lookups = r.gather()
	s.lookups.closed = false // the walk adds the routes of the links that it meets
	s.writeTree(ctx, r)
	if _, err := r.Learn(ctx, s.ids); err != nil {
		return false, err
	}
	if err := context.Cause(ctx); err != nil {
		return false, err
	}
	contents := snapshot.Contents{Accounts: r.Accounts, Files: r.files, Unread: r.Unread}
	if r.Survey != nil {
		contents.Facts = r.Survey.facts()
	}
	if r.kept != nil && r.kept.span.Problem != notKept {
		contents.Facts = append(contents.Facts, r.kept.facts()...)
	}
	for _, n := range r.Namings() {
		contents.Namings = append(contents.Namings, snapshot.Naming(n))
	}
	if err := s.out.Finish(contents); err != nil {
		return false, err
	}
	return s.complete, nil
}

// snapshotter chooses the entries of a snapshot, and puts each after its directory.
type snapshotter struct {
	out      *snapshot.Writer
	stop     context.CancelCauseFunc
	repo     *Repository // its look-ups go through lookups
	lookups  *recorder
	written  map[string]bool // of the lookups
	roots    []string        // the trees that are written whole
	links    []string
	unlisted []string
	ids      IDs
	searched map[posixmodel.Attr]bool // the attributes already searched for ids
	complete bool
	plain    tree.Entry
}

func (s *snapshotter) writeTree(ctx context.Context, r *Repository) {
	if r.LockDir.IsDir() {
		// Of what else LockDir holds, one entry shows that it is not CVS's alone.
		if foreign := r.foreignInLockDir(ctx); foreign != "" {
			s.repo.Resolve(foreign)
		}
	}
	s.writeLookups()
	r.walk(ctx, r.Route.Path, &dirWriter{s, r.Route.Path}, sortedWhole)
	if _, inside := r.Inside(r.LockDir.Path); !inside {
		_ = r.WalkLocks(ctx, &dirWriter{s, r.LockDir.Path}, sortedWhole) // the caller checks ctx
	}
	s.followLinks(ctx)
	s.writeLookups()
}

func (s *snapshotter) entry(at string, e *Entry) {
	s.plain = e.plain()
	s.out.Entry(at, &s.plain)
	if err := s.out.Err(); err != nil {
		s.stop(err)
	}
	if e.Err != nil {
		s.complete = false
	}
	if !s.searched[e.Attr] {
		if len(s.searched) > 1<<14 {
			clear(s.searched)
		}
		s.searched[e.Attr] = true
		s.ids.Add(s.repo.Accounts, e.Attr)
	}
}

func belowAny(at string, dirs []string) bool {
	return slices.ContainsFunc(dirs, func(dir string) bool { return at != dir && tree.Within(at, dir) })
}

// writeLookups writes the paths looked at so far that no walk reaches.
func (s *snapshotter) writeLookups() {
	for _, at := range slices.Sorted(maps.Keys(s.lookups.results)) {
		result := s.lookups.results[at]
		walked := belowAny(at, s.roots) && !belowAny(at, s.unlisted)
		if s.written[at] || walked || (Route{Err: result.err}).Missing() {
			continue
		}
		result.entry.Err = cmp.Or(result.err, result.entry.Err)
		s.written[at] = true
		s.entry(at, new(entryOf(&result.entry)))
	}
}

// followLinks writes the trees that links lead to, each once.
func (s *snapshotter) followLinks(ctx context.Context) {
	for i := 0; i < len(s.links) && ctx.Err() == nil; i++ {
		to := s.repo.Resolve(s.links[i])
		loops := tree.Within(s.repo.Route.Path, to.Path) || tree.Within(s.links[i], to.Path)
		if to.IsDir() && !loops && !belowAny(to.Path, s.roots) && !slices.Contains(s.roots, to.Path) {
			s.writeLookups()
			s.repo.walk(ctx, to.Path, &dirWriter{s, to.Path}, sortedWhole)
			s.roots = append(s.roots, to.Path)
		}
	}
}

type dirWriter struct {
	*snapshotter
	dir string
}

func (d *dirWriter) Visit(e *Entry) Visitor {
	at := tree.Join(d.dir, e.Name)
	if e.Transient() && !e.Stale(d.repo.Time) || slices.Contains(d.roots, at) {
		return nil
	}
	if e.Link != nil && e.Err == nil {
		if len(d.links) < maxLinks {
			d.links = append(d.links, at)
		} else {
			e.Err = errTooManyLinks
		}
	}
	if !d.written[at] {
		d.entry(at, e)
	}
	if e.Attr.Kind != posixmodel.Dir || e.Err != nil || e.Transient() || e.LostFound() || e.snapshots {
		return nil
	}
	return &dirWriter{d.snapshotter, at}
}

func (d *dirWriter) Done(err error) {
	if err != nil {
		d.out.Unlisted(d.dir, err)
		d.complete = false
		d.unlisted = append(d.unlisted, d.dir)
	}
}
