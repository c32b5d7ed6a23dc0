package scan

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
)

const (
	snapshotMagic   = "cvsaudit-snapshot"
	snapshotVersion = 1
)

// WriteSnapshot writes everything that an audit of the repository looks at, and
// reports whether all of it could be read. It streams, holding one directory's
// entries at each level. An unchanged repository gives the same bytes.
func (r *Repository) WriteSnapshot(ctx context.Context, out io.Writer) (complete bool, err error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	sum := sha256.New()
	s := &snapshotWriter{w: bufio.NewWriterSize(io.MultiWriter(out, sum), 64<<10), stop: stop, complete: len(r.Unread) == 0,
		unnamed: map[posixmodel.Attr]bool{}, written: map[string]bool{}}
	s.looked = &lookups{backend: r.backend, found: map[string]Entry{}}
	watched := *r
	watched.backend, s.repo = s.looked, &watched

	s.record(snapshotMagic, strconv.Itoa(snapshotVersion))
	s.record("repository", r.Path, r.OS, r.Sysroot+"/")
	s.roots = []string{r.Route.Path}
	s.lookAround()
	s.writeLookups()
	r.backend.walk(ctx, r.Route.Path, &dirWriter{s, r.Route.Path}, Sorted)
	if _, inside := r.Inside(r.LockDir.Path); !inside {
		_ = r.WalkLocks(ctx, &dirWriter{s, r.LockDir.Path}, Sorted) // its one error is checked below
	}
	s.followLinks(ctx)
	s.writeLookups()
	if _, err := r.Learn(ctx, s.ids); err != nil {
		return false, err
	}
	s.writeAccounts(r)
	s.writeAdminFiles(r)
	if err := cmp.Or(s.w.Flush(), context.Cause(ctx)); err != nil {
		return false, err
	}
	_, err = fmt.Fprintf(out, "end %x\n", sum.Sum(nil))
	return s.complete, err
}

type snapshotWriter struct {
	w        *bufio.Writer
	stop     context.CancelCauseFunc
	repo     *Repository
	looked   *lookups
	roots    []string // the trees that are written whole
	links    []string
	unlisted []string
	written  map[string]bool // of the lookups
	ids      IDs
	unnamed  map[posixmodel.Attr]bool // the attributes already searched for ids
	complete bool
	line     []byte
}

// lookups notes each path that is looked at outside a walk.
type lookups struct {
	backend
	found map[string]Entry
}

func (l *lookups) lstat(at string) (Entry, error) {
	e, err := l.backend.lstat(at)
	if seen := e; !(Route{Err: err}).Missing() {
		seen.Err = cmp.Or(err, e.Err)
		l.found[at] = seen
	}
	return e, err
}

// lookAround makes the look-ups that an audit will make besides its walk.
func (s *snapshotWriter) lookAround() {
	r := s.repo
	r.Resolve(r.Path)
	r.parseAdminFiles()
	r.Surroundings()
	r.Resolve(path.Dir(r.Admin.Config.HistoryLogPath.Path))
	if r.LockDir.IsDir() {
		if name := r.foreignInLockDir(context.Background()); name != "" {
			r.Resolve(join(r.LockDir.Path, name))
		}
	}
}

func (s *snapshotWriter) record(words ...string) {
	s.line = s.line[:0]
	for _, word := range words {
		s.line = append(append(s.line, inert.Word(word)...), ' ')
	}
	s.line[len(s.line)-1] = '\n'
	if _, err := s.w.Write(s.line); err != nil {
		s.stop(err)
	}
}

func (s *snapshotWriter) entry(at string, e *Entry) {
	attr, _ := e.Attr.MarshalText()
	words := append(make([]string, 0, 4), "entry", at, string(attr))
	switch {
	case e.Link != nil:
		words = append(words, "target="+e.Link.Target)
	case e.Transient():
		words = append(words, "time="+strconv.FormatInt(e.ModTime, 10))
	case e.Attr.Kind == posixmodel.File && e.Links > 1:
		words = append(words, "links="+strconv.Itoa(e.Links))
	}
	if e.Err != nil {
		words, s.complete = append(words, "error="+e.Err.Error()), false
	}
	s.record(words...)
	if !s.unnamed[e.Attr] {
		if len(s.unnamed) > 1<<14 {
			clear(s.unnamed)
		}
		s.unnamed[e.Attr] = true
		s.ids.Add(s.repo.Accounts, e.Attr)
	}
}

func (s *snapshotWriter) belowRoot(at string) bool {
	return slices.ContainsFunc(s.roots, func(root string) bool { return at != root && within(at, root) })
}

// writeLookups writes the paths looked at so far that no walk reaches.
func (s *snapshotWriter) writeLookups() {
	for _, at := range slices.Sorted(maps.Keys(s.looked.found)) {
		hidden := slices.ContainsFunc(s.unlisted, func(dir string) bool { return at != dir && within(at, dir) })
		if e := s.looked.found[at]; !s.written[at] && (hidden || !s.belowRoot(at)) {
			s.written[at] = true
			s.entry(at, &e)
		}
	}
}

// followLinks writes the trees that links lead to, each once.
func (s *snapshotWriter) followLinks(ctx context.Context) {
	for i := 0; i < len(s.links) && ctx.Err() == nil; i++ {
		to := s.repo.Resolve(s.links[i])
		loops := within(s.repo.Route.Path, to.Path) || within(s.links[i], to.Path)
		if to.IsDir() && !loops && !s.belowRoot(to.Path) && !slices.Contains(s.roots, to.Path) {
			s.writeLookups()
			s.looked.walk(ctx, to.Path, &dirWriter{s, to.Path}, Sorted)
			s.roots = append(s.roots, to.Path)
		}
	}
}

type dirWriter struct {
	*snapshotWriter
	dir string
}

func (d *dirWriter) Visit(e *Entry) Visitor {
	at := join(d.dir, e.Name)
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
	if d.entry(at, e); e.Attr.Kind != posixmodel.Dir || e.Err != nil || e.Transient() || e.LostFound() {
		return nil
	}
	return &dirWriter{d.snapshotWriter, at}
}

func (d *dirWriter) Done(err error) {
	if err != nil {
		d.record("unlisted", d.dir, err.Error())
		d.complete, d.unlisted = false, append(d.unlisted, d.dir)
	}
}

func (s *snapshotWriter) writeAccounts(r *Repository) {
	for _, u := range r.Accounts.Users() {
		s.record("user", u.Name, fmt.Sprint(u.UID), fmt.Sprint(u.GID), "home="+u.Home, "shell="+u.Shell)
	}
	for _, g := range r.Accounts.Groups() {
		s.record(append([]string{"group", g.Name, fmt.Sprint(g.GID)}, g.Members...)...)
	}
}

func (s *snapshotWriter) writeAdminFiles(r *Repository) {
	for _, name := range r.AdminFiles() {
		s.record("file", name)
		n, continues := 0, strings.Contains(r.files[name], "\\\n")
		for line := range strings.Lines(r.files[name]) {
			// A bare comment means nothing, except to end a continued line.
			if n++; line != "\n" && line != "#\n" || continues {
				s.record("line", strconv.Itoa(n), strings.TrimSuffix(line, "\n"))
			}
		}
	}
	for _, n := range r.Namings() {
		if n.All {
			s.record("names", n.File)
		}
		for _, dir := range n.Dirs {
			s.record("names", n.File, dir)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.Unread)) {
		s.record("unread", name, r.Unread[name].Error())
	}
}
