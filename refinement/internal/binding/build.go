package binding

import (
	"cmp"
	"maps"
	"path"
	"slices"

	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/cvsroot"
)

// builder makes the tree of entitlements.
type builder struct {
	r        *Relation
	declared declarations
	labels   map[rbac.Name]blp.Class
	purposes purposes
	modules  map[string]bool
	below    map[string][]string // for each path, the names in it that have entitlements of their own
	marked   map[string]bool
	lockDir  string
	// adminReaders may read CVSROOT: whoever holds a role or may read a module.
	adminReaders access.Set
}

// bindPaths sets Top and Modules. Each of extra is made a module too.
func (r *Relation) bindPaths(extra []string) {
	b := builder{
		r: r, labels: map[rbac.Name]blp.Class{}, purposes: purposesOf(r.Evidence),
		modules: map[string]bool{}, below: map[string][]string{}, marked: map[string]bool{},
	}
	b.declared, _ = declare(r.Evidence, r.Policy) // CheckPatterns reports a clash
	b.adminReaders = r.AnyRole.Or(r.Backup).Or(r.ServerAccount)
	modules := append([]string{".", cvsroot.Dir}, extra...)
	r.Users, r.Committers = r.promised(rbac.Admin), r.promised(rbac.Admin)
	for i := range r.Policy.Modules {
		read, write := r.audiences(&r.Policy.Modules[i])
		b.adminReaders = b.adminReaders.Or(read.may)
		r.Committers, r.Users = r.Committers.Or(write.must), r.Users.Or(read.must)
	}
	modules = slices.AppendSeq(modules, maps.Keys(b.declared))
	for _, l := range r.Policy.Labels {
		modules = append(modules, string(l.Path))
		b.labels[l.Path] = l.Class
	}
	for _, rel := range modules {
		b.modules[rel] = true
		b.mark(rel)
	}
	for rel := range b.purposes {
		b.mark(rel)
	}
	for _, w := range r.Policy.Waivers {
		b.mark(w.Path)
	}
	b.markLockDir()
	r.Top = b.build(".", nil)
	r.Top.MustPass = r.Top.MustPass.Or(r.Users)
	slices.SortFunc(r.Modules, func(a, b *Module) int { return cmp.Compare(a.Path, b.Path) })
}

// mark gives a path, and the directories above it, entitlements of their own.
func (b *builder) mark(rel string) {
	for ; rel != "." && !path.IsAbs(rel) && !b.marked[rel]; rel = path.Dir(rel) {
		b.marked[rel] = true
		b.below[path.Dir(rel)] = append(b.below[path.Dir(rel)], path.Base(rel))
	}
}

// markLockDir sets apart a LockDir inside the repository, unless that would hide
// something: a module around it, or a file in it.
func (b *builder) markLockDir() {
	ev := b.r.Evidence
	rel := ev.Rel(ev.LockDir.Path)
	if !ev.LockDir.IsDir() || path.IsAbs(rel) || !ev.LockDirFacts().OnlyLocks {
		return
	}
	for module := range b.modules {
		inModule := module != "." && module != cvsroot.Dir && evidence.Within(rel, module)
		if inModule || evidence.Within(module, rel) {
			return
		}
	}
	b.lockDir = rel
	b.mark(rel)
}

func (b *builder) build(rel string, parent *Entitlements) *Entitlements {
	e := b.entitle(rel, parent)
	rest := *e
	rest.Path, rest.Purpose, rest.rest = "", Purpose{}, &rest
	e.rest = &rest
	b.withdrawPromises(e)
	if e.Use == Admin {
		auth := rest
		auth.Use, auth.rest = AuthTable, &auth
		auth.MayRead, auth.KeepRead = auth.MayWrite.Or(auth.MustOpen), auth.KeepWrite.Or(auth.MustOpen)
		e.auth, rest.auth = &auth, &auth
	}
	for _, name := range b.below[rel] {
		if e.children == nil {
			e.children = map[string]*Entitlements{}
		}
		c := b.build(path.Join(rel, name), e)
		e.children[name] = c
		e.MustPass = e.MustPass.Or(c.MustPass)
		e.MustReach = e.MustReach.Or(c.MustReach)
		e.MayPass = e.MayPass.Or(c.MayPass)
		e.WriteAllBelow = e.WriteAllBelow.And(c.WriteAllBelow)
	}
	if e.children != nil && e.Use == Data {
		attic := rest
		attic.children = maps.Clone(e.children)
		maps.DeleteFunc(attic.children, func(_ string, c *Entitlements) bool { return c.Use != Data })
		e.attic = &attic
	}
	if rel == cvsroot.Dir {
		e.MustPass = e.MustPass.Or(b.r.Users)
	}
	return e
}

// withdrawPromises handles the directories that nobody checks out or commits to.
func (b *builder) withdrawPromises(e *Entitlements) {
	guessed := e.IsTop() && b.r.Policy.Inferred && b.r.Policy.Version < 2
	if e.IsTop() && e.Module.Declared && b.r.Policy.Version >= 2 && !b.r.Policy.Inferred {
		e.MustOpen = e.MustOpen.Or(e.MustRead)
		e.MustReach = e.MustOpen
	}
	if guessed || e.IsTop() && e.Module.Write == rbac.Admin || e.Path == path.Join(cvsroot.Dir, cvsroot.Emptydir) {
		e.MustRead, e.MustWrite = nil, nil
	}
	if e.IsTop() { // to read "." is to list the modules; it promises no checkout
		e.MustRead = e.MustWrite
	}
}

// entitle returns the entitlements of one path, without those below it.
func (b *builder) entitle(rel string, parent *Entitlements) *Entitlements {
	r := b.r
	e := &Entitlements{Path: rel, Waivers: r.waiversAt(rel)}
	if parent != nil {
		e.Use, e.Module = parent.Use, parent.Module
	}
	if p := b.purposes[rel]; p != nil {
		e.Purpose = *p
	}
	e.Use = b.useOf(e)
	if e.Use == Locks {
		return e
	}
	entry := b.entryFor(e)
	if b.modules[rel] {
		e.Module = b.newModule(e, entry)
	}
	read, write := r.audiences(entry)
	if e.Use == AuthTable && b.holdsNoSecret(e.AdminFile()) {
		read.may = b.adminReaders
	}
	if e.Use == Admin || e.Use == Log {
		read.may, read.keep = b.adminReaders, b.adminReaders
	}
	if e.Use == Log {
		write.may, write.keep = r.AnyRole.Or(r.named), r.AnyRole
	}
	if e.Use == Data {
		read.must = read.must.Or(read.may.And(r.options.promisedAll))
		write.must = write.must.Or(write.may.And(r.options.promisedAll))
	}
	e.Uncleared, e.MustOpen = e.Module.Uncleared, r.Backup
	if slices.Contains(readByServer, e.AdminFile()) {
		e.MustOpen = e.MustOpen.Or(r.ServerAccount)
	}
	e.MayRead, e.MustRead, e.KeepRead = read.may.Or(e.MustOpen), read.must, read.keep.Or(e.MustOpen)
	e.MayWrite, e.MustWrite, e.KeepWrite = write.may, write.must, write.keep
	if e.AdminFile() == cvsroot.HistoryFile {
		b.keepLabelledNames(e)
	}
	e.MustPass, e.MustReach, e.MayPass, e.WriteAllBelow = e.MustRead, e.MustOpen, e.MayRead, e.MayWrite
	return e
}

// holdsNoSecret reports whether an authentication table has logins and no hash. An
// empty one has yet to be filled.
func (b *builder) holdsNoSecret(name string) bool {
	admin := b.r.Evidence.Admin
	hasLogins := slices.ContainsFunc(admin.Logins, func(l cvsroot.Login) bool { return l.File == name })
	isClear := func(l cvsroot.Login) bool { return l.File == name && l.Password == cvsroot.NotAHash }
	return hasLogins && !slices.Contains(admin.HashFiles, name) && !slices.ContainsFunc(admin.Logins, isClear)
}

// readByServer are the files of CVSROOT that pserver reads before it takes on a
// login's account.
var readByServer = []string{cvsroot.PasswdFile, cvsroot.CvsauthFile, cvsroot.ConfigFile}

// entryFor returns the entry of the policy that decides a path. CVSROOT, and what
// no entry covers, is admin's.
func (b *builder) entryFor(e *Entitlements) *policy.Module {
	admins := &policy.Module{Requirement: rbac.Requirement{Read: rbac.Admin, Write: rbac.Admin}}
	if e.Use != Data {
		return admins
	}
	if b.r.Policy.Version >= 2 {
		admins.Grants = new(policy.Grants)
	}
	return cmp.Or(b.declared.covering(e.Path), admins)
}

// useOf returns the use of a path, given that of its directory in e.
func (b *builder) useOf(e *Entitlements) Use {
	switch name := e.AdminFile(); {
	case e.Path == b.lockDir || e.Use == Locks:
		return Locks
	case e.Path == cvsroot.Dir:
		return Admin
	case name == cvsroot.HistoryFile || name == cvsroot.ValTagsFile || e.TriggerLog:
		return Log
	case e.Use == Admin && cvsroot.IsAuthTable(path.Base(e.Path)):
		return AuthTable
	}
	return e.Use
}

func (b *builder) newModule(e *Entitlements, entry *policy.Module) *Module {
	label, labelled := b.labels[rbac.Name(e.Path)]
	if !labelled && e.Use == Data && e.Module != nil {
		label = e.Module.Label
	}
	m := &Module{
		Path: e.Path, Requirement: entry.Requirement, Declared: b.declared[e.Path] != nil,
		Label: label, Uncleared: b.r.uncleared(label), Public: b.r.Policy.Order.Leq(entry.Read, rbac.Public),
	}
	if g := entry.Grants; g != nil {
		m.WriteGroups, m.ReadGroups = b.r.groupsOf(g.Write), b.r.groupsOf(g.Read)
		m.Grantees = slices.Concat(g.Write, g.Read, g.MayRead)
		m.Public = slices.ContainsFunc(m.Grantees, func(g policy.Grantee) bool {
			return g.Role == rbac.Public || g.Role == rbac.Everyone
		})
	}
	b.r.Modules = append(b.r.Modules, m)
	return m
}

// keepLabelledNames keeps a repair from opening the history file, which spells
// out paths in every module, to anyone who lacks a clearance.
func (b *builder) keepLabelledNames(history *Entitlements) {
	for _, label := range b.labels {
		history.Uncleared = history.Uncleared.Or(b.r.uncleared(label))
		history.KeepRead = nil
	}
}
