package infer

import (
	"context"
	"path"
	"slices"
	"sync"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

const (
	readSearch = posixmodel.Read | posixmodel.Search
	everything = readSearch | posixmodel.Write
)

// aclEntry is a named entry in the ACL of a module's own directory, with how far
// it covers the module.
type aclEntry struct {
	access.Match
	perm posixmodel.Perm
	// handedOn says that the default ACL has it too.
	handedOn bool
	// These count the module's directories that it lets its grantee read and write,
	// and the files that it lets them read.
	readDirs, writeDirs, readFiles int
}

// coverage counts a module's paths, and those that each of its entries is on.
type coverage struct {
	mu          sync.Mutex
	dirs, files int
	entries     []aclEntry
}

// permOf returns what a list gives to a named user or group, under its mask.
func permOf(l posixmodel.ACL, grantee access.Match) (perm posixmodel.Perm) {
	var mask posixmodel.Perm
	for _, e := range l.Entries() {
		switch {
		case e.Class == posixmodel.Mask:
			mask = e.Perm
		case e.Class == grantee.Class && e.ID == grantee.ID:
			perm = e.Perm
		}
	}
	return perm & mask
}

// namedEntries returns the users and groups to which a's ACL gives all of want.
func namedEntries(a posixmodel.Attr, want posixmodel.Perm) (entries []aclEntry) {
	for _, e := range a.ACL.Entries() {
		grantee := access.Match{Class: e.Class, ID: e.ID}
		perm := permOf(a.ACL, grantee)
		if (e.Class == posixmodel.NamedUser || e.Class == posixmodel.NamedGroup) &&
			perm&want == want {
			entries = append(
				entries, aclEntry{Match: grantee, perm: perm, handedOn: permOf(a.Default, grantee)&posixmodel.Read != 0},
			)
		}
	}
	return entries
}

// newCoverage returns nil for a directory whose ACL lets nobody read it.
func newCoverage(a posixmodel.Attr) *coverage {
	if entries := namedEntries(a, readSearch); entries != nil {
		return &coverage{entries: entries}
	}
	return nil
}

func (c *coverage) count(a posixmodel.Attr) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	isDir := a.Kind == posixmodel.Dir
	if isDir {
		c.dirs++
	} else {
		c.files++
	}
	for i := range c.entries {
		e := &c.entries[i]
		switch perm := permOf(a.ACL, e.Match); {
		case !isDir && perm&posixmodel.Read != 0:
			e.readFiles++
		case isDir && perm == everything:
			e.readDirs, e.writeDirs = e.readDirs+1, e.writeDirs+1
		case isDir && perm == readSearch:
			e.readDirs++
		}
	}
}

// needsFiles reports whether the directories alone leave an entry in doubt.
func (c *coverage) needsFiles() bool {
	return c != nil &&
		slices.ContainsFunc(c.entries, func(e aclEntry) bool { return !e.handedOn && 2*e.readDirs > c.dirs })
}

// consistent returns the grantees that the ACLs let write the module, and those
// that they only let read it. An entry counts if it is on most directories, and
// either in the default ACL or on most files.
func (c *coverage) consistent() (writers, readers []access.Match) {
	if c == nil {
		return nil, nil
	}
	for _, e := range c.entries {
		switch {
		case !e.handedOn && c.files > 0 && 2*e.readFiles <= c.files:
		case e.perm == everything && 2*e.writeDirs > c.dirs:
			writers = append(writers, e.Match)
		case 2*e.readDirs > c.dirs:
			readers = append(readers, e.Match)
		}
	}
	return writers, readers
}

// countFiles goes through the files of the modules that need it.
func countFiles(ctx context.Context, repo *scan.Repository, dirs []dir) error {
	v := &fileVisitor{modules: map[string]*coverage{}, path: "."}
	for _, d := range dirs {
		v.modules[d.path] = d.coverage
		if d.coverage.needsFiles() {
			v.inDoubt = append(v.inDoubt, d.path)
		}
	}
	if v.inDoubt == nil {
		return nil
	}
	return repo.Walk(ctx, v, scan.Parallel)
}

type fileVisitor struct {
	modules  map[string]*coverage
	inDoubt  []string
	path     string
	coverage *coverage // of the module that the directory is in
}

func (v *fileVisitor) Visit(e *scan.Entry) scan.Visitor {
	if e.Attr.Kind == posixmodel.File && !e.Transient() {
		v.coverage.count(e.Attr)
	}
	if e.Attr.Kind != posixmodel.Dir || e.FilerSnapshots() {
		return nil
	}
	sub := &fileVisitor{v.modules, v.inDoubt, path.Join(v.path, e.Name), v.coverage}
	if c, startsModule := v.modules[sub.path]; startsModule {
		sub.coverage = c
	}
	bearsOn := func(module string) bool {
		return evidence.Within(sub.path, module) || evidence.Within(module, sub.path)
	}
	if len(sub.path) > longestPath || !slices.ContainsFunc(v.inDoubt, bearsOn) {
		return nil
	}
	return sub
}

func (*fileVisitor) Done(error) {} // the audit proper reports it

// grantees names the users and groups of ACL entries. It leaves out root, and those
// without a name, whom nobody can intend.
func (in *inference) grantees(entries []access.Match) (all []policy.Grantee) {
	for _, e := range entries {
		u, isUser := in.repo.Accounts.UserByID(posixmodel.UID(e.ID))
		g, isGroup := in.repo.Accounts.GroupByID(posixmodel.GID(e.ID))
		switch {
		case e.Class == posixmodel.NamedUser && isUser && u.UID != posixmodel.Root:
			all = append(all, policy.Grantee{User: policy.Ref{Name: u.Name}})
		case e.Class == posixmodel.NamedGroup && isGroup:
			all = append(all, policy.Grantee{Group: policy.Ref{Name: g.Name}})
		}
	}
	return all
}

func matchesOf(entries []aclEntry) (matches []access.Match) {
	for _, e := range entries {
		matches = append(matches, e.Match)
	}
	return matches
}

// findBackup takes an account for a backup if it can list the top and every module,
// and has an ACL entry of its own on the authentication table.
func (in *inference) findBackup(dirs []dir) {
	table := in.repo.AdminFile(cvsroot.PasswdFile).Entry.Attr
	for _, g := range in.grantees(matchesOf(namedEntries(table, posixmodel.Read))) {
		account := in.people.Named(g.User.Name)
		closed := func(d dir) bool { return !account.Within(in.people.Rights(d.attr)[readSearch]) }
		if !account.Empty() && !closed(dir{attr: in.top}) && !slices.ContainsFunc(dirs, closed) {
			in.Server.Backup = append(in.Server.Backup, g.User)
		}
	}
}
