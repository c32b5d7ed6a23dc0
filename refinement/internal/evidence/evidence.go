// Package evidence gathers, once, everything that an audit looks at outside its
// walk: the accounts, the files of CVSROOT, the programs that triggers run and
// the directories on the way to all of them. It judges nothing.
package evidence

import (
	"context"
	"path"
	"slices"
	"sync"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/cvsroot"
)

// Evidence is what is known of a server besides its tree. Its methods do no I/O,
// but for LockDirFacts and LacksACLs, which only a repair needs.
type Evidence struct {
	Path        string // of the repository, as the administrator names it
	Sysroot, OS string
	Time        time.Time
	Top         scan.Route
	LockDir     scan.Route // its Err is set if there is none
	Accounts    *accounts.Table
	Admin       *cvsroot.Admin
	Unread      map[string]error // the files of CVSROOT that could not be read
	// Namings are gathered only for a policy with labels.
	Namings []scan.Naming
	// Absent holds the policy's paths that match nothing in the tree.
	Absent      map[string]bool
	Directories Directories
	Coverage    Coverage
	// Survey is nil for a snapshot of version 1.
	Survey *scan.Survey

	lookups      *scan.Repository
	lockDirFacts func() scan.LockDirFacts
	lacksACLs    func(path string) bool
}

// Gather collects the evidence for an audit against p, which may be nil. It asks
// the name service for the accounts that a directory which does not enumerate
// would hide, and adds them to repo.
func Gather(ctx context.Context, repo *scan.Repository, p *policy.Policy) (*Evidence, error) {
	lookups := repo.Evidence()
	var ids scan.IDs
	if p != nil {
		ids.Users, ids.Groups = p.Names()
	}
	for _, route := range lookups.Surroundings() {
		for _, step := range route.Steps {
			ids.Add(repo.Accounts, step.Attr)
		}
	}
	if _, err := repo.Learn(ctx, ids); err != nil {
		return nil, err
	}
	e := &Evidence{
		Path: repo.Path, Sysroot: repo.Sysroot, OS: repo.OS, Time: repo.Time,
		Top: repo.Route, LockDir: lookups.LockDir,
		Accounts: repo.Accounts, Admin: repo.Admin, Unread: repo.Unread, Survey: repo.Survey,
		lookups:      lookups,
		lockDirFacts: sync.OnceValue(func() scan.LockDirFacts { return repo.LockDirFacts(ctx) }),
		lacksACLs:    repo.LacksACLs,
	}
	if p != nil {
		e.gatherFor(repo, p)
		if err := e.findDirectories(ctx, repo, p); err != nil {
			return nil, err
		}
		if err := e.findCoverage(ctx, repo); err != nil {
			return nil, err
		}
	}
	if _, inside := repo.Inside(repo.LockDir.Path); inside {
		e.LockDirFacts() // the binding needs them, and may do no I/O
	}
	return e, nil
}

func (e *Evidence) gatherFor(repo *scan.Repository, p *policy.Policy) {
	e.Absent = map[string]bool{}
	for _, m := range p.Modules {
		e.Absent[string(m.Path)] = !m.Pattern && isAbsent(repo, string(m.Path))
	}
	for _, l := range p.Labels {
		e.Absent[string(l.Path)] = isAbsent(repo, string(l.Path))
	}
	if len(p.Labels) > 0 {
		e.Namings = repo.Namings()
	}
}

func isAbsent(repo *scan.Repository, rel string) bool {
	for _, name := range Spellings(rel) {
		if _, err := repo.Trace(name); !(scan.Route{Err: err}).Missing() {
			return false
		}
	}
	return true
}

// AdminFile returns the route to a file in CVSROOT that was read, to the ,v file
// of one, or with "." to CVSROOT itself.
func (e *Evidence) AdminFile(name string) scan.Route { return e.lookups.AdminFile(name) }

// AdminAttr returns the attributes of config, readers or writers.
func (e *Evidence) AdminAttr(name string) posixmodel.Attr { return e.lookups.AdminAttr(name) }

// AdminFiles lists the files of CVSROOT that were read.
func (e *Evidence) AdminFiles() []string { return e.lookups.AdminFiles() }

// Locate returns the routes that decide which file or directory a trigger uses. There
// are none for a relative path.
func (e *Evidence) Locate(u cvsroot.Use) []scan.Route { return e.lookups.Locate(u) }

// CVS returns the route to the program cvs.
func (e *Evidence) CVS() scan.Route {
	routes := e.lookups.Program("cvs")
	return routes[len(routes)-1]
}

// LacksSystem reports whether the host has no /bin/sh, as a copy of a repository with
// its accounts has not. A program missing from /bin then says nothing of the server.
func (e *Evidence) LacksSystem() bool { return e.lookups.Resolve("/bin/sh").Err != nil }

// TmpDir returns the route to the TmpDir of config or of a server.
func (e *Evidence) TmpDir(dir string) scan.Route { return e.lookups.Resolve(dir) }

// History returns the route to the file that CVS records actions in.
func (e *Evidence) History() scan.Route { return e.lookups.History() }

// RecordsCommits reports whether CVS is set up to record commits. A missing
// history file is taken to be on purpose.
func (e *Evidence) RecordsCommits() bool {
	config := &e.Admin.Config
	return config.LogsCommits && (config.HistoryLogPath.Line != 0 || e.History().Err == nil)
}

// HistoryDir returns the route to the directory of HistoryLogPath.
func (e *Evidence) HistoryDir() scan.Route {
	return e.lookups.Resolve(path.Dir(e.Admin.Config.HistoryLogPath.Path))
}

// Log returns the route to a file that a trigger writes to.
func (e *Evidence) Log(name string) scan.Route { return e.lookups.Resolve(name) }

// ServerPath returns the route to a place that one of Survey's servers leads to.
func (e *Evidence) ServerPath(name string) scan.Route { return e.lookups.Resolve(name) }

// AdminTwin returns the route to CVSROOT's twin under LockDir.
func (e *Evidence) AdminTwin() scan.Route {
	return e.lookups.Resolve(path.Join(e.LockDir.Path, cvsroot.Dir))
}

// Surroundings returns the routes that must be readable for a complete audit.
func (e *Evidence) Surroundings() []scan.Route { return e.lookups.Surroundings() }

// LockDirUnknown reports whether LockDir is set to something that the audit
// cannot look at.
func (e *Evidence) LockDirUnknown() bool {
	setting := e.Admin.Config.LockDir
	return setting.PerUser || path.IsAbs(setting.Path) && e.LockDir.Err != nil && !e.LockDir.Missing()
}

// LockDirFacts walks LockDir the first time that it is called. A healthy server
// with its locks outside the repository never needs that.
func (e *Evidence) LockDirFacts() scan.LockDirFacts { return e.lockDirFacts() }

// LacksACLs reports whether a path is on a filesystem that has no ACLs.
func (e *Evidence) LacksACLs(rel string) bool { return e.lacksACLs(e.Real(rel)) }

// WithAttrs returns the evidence as it would be if these files, given by their
// paths without links, had other attributes.
func (e *Evidence) WithAttrs(attrs map[string]posixmodel.Attr) *Evidence {
	changed := *e
	changed.lookups = e.lookups.With(attrs)
	changed.Top, changed.LockDir = changed.lookups.Route, changed.lookups.LockDir
	return &changed
}

// WithAccounts returns the evidence as it would be with another table of accounts.
func (e *Evidence) WithAccounts(t *accounts.Table) *Evidence {
	changed := *e
	changed.Accounts = t
	return &changed
}

// WithNewLockDir returns the evidence as it would be once the missing LockDir
// had been made in the last directory that its route reaches.
func (e *Evidence) WithNewLockDir(a posixmodel.Attr) *Evidence {
	changed := *e
	at := path.Join(e.LockDir.Path, path.Base(e.Admin.Config.LockDir.Path))
	steps := append(slices.Clone(e.LockDir.Steps), scan.Step{Path: at, Attr: a})
	changed.LockDir = scan.Route{Steps: steps, Path: at, Entry: scan.Entry{Attr: a}}
	return &changed
}
