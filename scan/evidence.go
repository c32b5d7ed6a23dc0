package scan

import (
	"errors"
	"path"
	"slices"

	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/internal/tree"
)

// Evidence makes every look-up that an audit needs besides its walk. It returns
// a copy of the repository that resolves paths from those results alone, with no
// further I/O. A snapshot records the same results, so an audit that keeps to
// this copy is the same for a repository and for its snapshot.
func (r *Repository) Evidence() *Repository {
	gathered, _ := r.gather()
	return gathered
}

func (r *Repository) gather() (*Repository, *recorder) {
	lookups := newRecorder(r.backend)
	gathered := *r
	gathered.backend = lookups
	gathered.lookAround()
	lookups.closed = true
	return &gathered, lookups
}

// lookAround is the one list of what an audit looks at outside its walk.
func (r *Repository) lookAround() {
	r.Resolve(r.Path)
	r.resolveAdminFiles()
	for _, section := range r.sections {
		r.Resolve(section)
	}
	r.Surroundings()
	for _, t := range r.Admin.Triggers {
		for _, log := range t.Logs {
			r.Resolve(log)
		}
	}
	for _, name := range append(r.aclPaths(), path.Dir(r.Admin.Config.HistoryLogPath.Path), "/bin/sh") {
		r.Resolve(name)
	}
	r.Program("cvs")
	r.AdminFile(cvsroot.Emptydir)
	if r.LockDir.IsDir() {
		r.Resolve(tree.Join(r.LockDir.Path, cvsroot.Dir))
	}
	tables := []string{cvsroot.PasswdFile, cvsroot.CvsauthFile}
	for _, name := range slices.Concat(r.AdminFiles(), namingFiles, tables, cvsroot.Rebuilt(r.Admin.Checkoutlist)) {
		r.AdminFile(name)
		r.AdminFile(name + ",v")
	}
}

var errNotGathered = errors.New("the audit did not look at it")

// recorder is a backend that remembers each path looked at outside a walk. Once
// closed, it answers from memory alone and is safe for concurrent use.
type recorder struct {
	tree.Backend
	results map[string]lookup
	closed  bool
}

type lookup struct {
	entry tree.Entry
	err   error
}

func newRecorder(b tree.Backend) *recorder {
	return &recorder{Backend: b, results: map[string]lookup{}}
}

func (r *recorder) Lstat(at string) (tree.Entry, error) {
	result, known := r.results[at]
	switch {
	case known:
	case r.closed:
		result.err = errNotGathered
	default:
		result.entry, result.err = r.Backend.Lstat(at)
		r.results[at] = result
	}
	return result.entry, result.err
}
