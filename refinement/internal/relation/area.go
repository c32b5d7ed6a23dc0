package relation

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/cvsroot"
)

// Zone is a module, CVSROOT or the top, less the zones inside it. Findings fold
// within a zone, and access is summed up by zone.
type Zone struct {
	Path string
	rbac.Requirement
	Declared bool // the policy lists it as a module
	Label    blp.Class
	// Uncleared are the accounts whose clearance does not dominate the label.
	Uncleared access.Set
}

// Use is what the paths of an area are for.
type Use int

// The uses.
const (
	Data      Use = iota // modules
	Admin                // CVSROOT and its ordinary files
	AuthTable            // passwd, cvsauth and their copies
	Log                  // history and val-tags
	Locks                // LockDir
)

// Area is a set of paths with the same entitlements. The areas form a tree that
// a walk follows one name at a time, which is the paper's Rname2path read
// backwards.
type Area struct {
	// Path is the one path in the area, or "" if it holds all the unnamed ones
	// below another.
	Path string
	Use  Use
	Zone *Zone
	// The policy allows these accounts to read and write.
	MayRead, MayWrite access.Set
	// CVS has to work for these; MustPass adds those who need something below.
	MustRead, MustWrite, MustPass access.Set
	// MayPass is who may read something at or below the path.
	MayPass access.Set
	// WriteAllBelow is who may write everything at and below it.
	WriteAllBelow access.Set
	// Waivers are those whose path covers the area.
	Waivers []*policy.Waiver

	children map[string]*Area
	rest     *Area // for the names not in children
	auth     *Area // for copies of the authentication table
	attic    *Area
}

// IsTop reports whether the area is the repository's top directory.
func (a *Area) IsTop() bool { return a.Path == "." }

// InAdmin reports whether the area is in CVSROOT.
func (a *Area) InAdmin() bool { return a.Use == Admin || a.Use == AuthTable || a.Use == Log }

// AdminFile returns the area's path inside CVSROOT, or "".
func (a *Area) AdminFile() string {
	if name, ok := strings.CutPrefix(a.Path, cvsroot.Dir+"/"); ok {
		return name
	}
	return ""
}

// Child returns the area of an entry in a directory of this area. A module may
// name a file as its users do, without ",v" and wherever CVS keeps it.
func (a *Area) Child(name string) *Area {
	if a.children != nil {
		if c := a.children[name]; c != nil {
			return c
		}
		if name == "Attic" && a.attic != nil {
			return a.attic
		}
		if file, versioned := strings.CutSuffix(name, ",v"); versioned && a.Use == Data {
			if c := a.children[file]; c != nil && c.Use == Data {
				return c
			}
		}
	}
	if a.auth != nil && cvsroot.IsAuthTable(name) {
		return a.auth
	}
	return a.rest
}

// AreaOf returns the area of a path in the repository.
func (r *R) AreaOf(rel string) *Area {
	a := r.Top
	for name := range strings.SplitSeq(rel, "/") {
		if name != "." {
			a = a.Child(name)
		}
	}
	return a
}

// LockArea returns the area of a path under LockDir.
func (r *R) LockArea(path string) *Area {
	return &Area{Use: Locks, Zone: r.Top.Zone, Waivers: r.waiversAt(path)}
}

func (r *R) waiversAt(path string) []*policy.Waiver {
	return slices.DeleteFunc(slices.Clone(r.Waivers), func(w *policy.Waiver) bool { return !Within(path, w.Path) })
}

type areaBuilder struct {
	*R
	permtab rbac.PermTab
	zones   map[string]bool
	labels  map[rbac.Name]blp.Class
	below   map[string][]string // for each path, the names in it that need an area
	marked  map[string]bool
	lockDir string
	// adminReaders may read CVSROOT: whoever holds a role or may read a module.
	adminReaders access.Set
}

func (r *R) buildAreas(zones []string) {
	b := areaBuilder{R: r, permtab: r.Policy.PermTab(), zones: map[string]bool{}, below: map[string][]string{}, adminReaders: r.AnyRole}
	b.labels, b.marked = map[rbac.Name]blp.Class{}, map[string]bool{}
	r.Users, r.Committers = r.promised(rbac.Admin), r.promised(rbac.Admin)
	for _, m := range r.Policy.Modules {
		zones = append(zones, string(m.Path))
		b.adminReaders = b.adminReaders.Or(r.Entitled(m.Read))
		r.Committers = r.Committers.Or(r.promised(m.Write))
		r.Users = r.Users.Or(r.promised(m.Read)).Or(r.Committers)
	}
	for _, l := range r.Policy.Labels {
		zones, b.labels[l.Path] = append(zones, string(l.Path)), l.Class
	}
	for _, z := range append(zones, ".", cvsroot.Dir) {
		b.zones[z] = true
		b.mark(z)
	}
	for _, name := range append(r.Repo.AdminFiles(), cvsroot.HistoryFile, cvsroot.ValTagsFile, "Emptydir") {
		b.mark(cvsroot.Dir + "/" + name)
	}
	for _, w := range r.Policy.Waivers {
		b.mark(w.Path)
	}
	if rel, ok := r.Repo.LockDirInside(); ok && !b.zones[rel] {
		b.lockDir = rel
		b.mark(rel)
	}
	r.Top = b.build(".", nil)
	r.Top.MustPass = r.Top.MustPass.Or(r.Users)
	slices.SortFunc(r.Zones, func(a, b *Zone) int { return cmp.Compare(a.Path, b.Path) })
}

func (b *areaBuilder) mark(rel string) {
	for ; rel != "." && !path.IsAbs(rel); rel = path.Dir(rel) {
		if dir := path.Dir(rel); !b.marked[rel] {
			b.marked[rel], b.below[dir] = true, append(b.below[dir], path.Base(rel))
		}
	}
}

func (b *areaBuilder) build(rel string, parent *Area) *Area {
	a := b.area(rel, parent)
	rest := *a
	rest.Path, rest.rest = "", &rest
	if a.IsTop() && a.Zone.Write == rbac.Admin || a.Path == cvsroot.Dir+"/Emptydir" {
		a.MustRead, a.MustWrite = nil, nil // nobody commits to these
	}
	if a.IsTop() { // to read "." is to list the modules; it promises no checkout
		a.MustRead = a.MustWrite
		if b.Policy.Inferred {
			a.MustRead, a.MustWrite = nil, nil
		}
	}
	if a.Use == Admin {
		auth := rest
		auth.Use, auth.MayRead, auth.rest = AuthTable, auth.MayWrite, &auth
		a.auth, rest.auth = &auth, &auth
	}
	a.rest = &rest
	for _, name := range b.below[rel] {
		if a.children == nil {
			a.children = map[string]*Area{}
		}
		c := b.build(path.Join(rel, name), a)
		a.children[name] = c
		a.MustPass, a.MayPass = a.MustPass.Or(c.MustPass), a.MayPass.Or(c.MayPass)
		a.WriteAllBelow = a.WriteAllBelow.And(c.WriteAllBelow)
	}
	if a.children != nil && a.Use == Data {
		attic := rest
		attic.children = map[string]*Area{}
		for name, c := range a.children {
			if c.Use == Data {
				attic.children[name] = c
			}
		}
		a.attic = &attic
	}
	if rel == cvsroot.Dir {
		a.MustPass = a.MustPass.Or(b.Users)
	}
	return a
}

// area returns the entitlements of one path.
func (b *areaBuilder) area(rel string, parent *Area) *Area {
	a := &Area{Path: rel, Waivers: b.waiversAt(rel)}
	if parent != nil {
		a.Use, a.Zone = parent.Use, parent.Zone
	}
	switch name := a.AdminFile(); {
	case rel == b.lockDir || a.Use == Locks:
		a.Use = Locks
		return a
	case rel == cvsroot.Dir:
		a.Use = Admin
	case name == cvsroot.HistoryFile || name == cvsroot.ValTagsFile:
		a.Use = Log
	case a.Use == Admin && cvsroot.IsAuthTable(path.Base(rel)):
		a.Use = AuthTable
	}
	need := rbac.Requirement{Read: rbac.Admin, Write: rbac.Admin}
	if a.Use == Data {
		need = b.permtab.Required(rbac.Name(rel))
	}
	if b.zones[rel] {
		_, declared := b.permtab[rbac.Name(rel)]
		label, labelled := b.labels[rbac.Name(rel)]
		if !labelled && a.Use == Data && a.Zone != nil {
			label = a.Zone.Label
		}
		a.Zone = &Zone{rel, need, declared, label, b.uncleared(label)}
		b.Zones = append(b.Zones, a.Zone)
	}
	a.MayRead, a.MayWrite = b.Entitled(need.Read), b.Entitled(need.Write)
	a.MustWrite = b.promised(need.Write)
	a.MustRead = b.promised(need.Read).Or(a.MustWrite)
	if a.Use == Admin || a.Use == Log {
		a.MayRead = b.adminReaders
	}
	if a.Use == Log {
		a.MayWrite = b.AnyRole
	}
	a.MustPass, a.MayPass, a.WriteAllBelow = a.MustRead, a.MayRead, a.MayWrite
	return a
}
