package binding

import (
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/cvsroot"
)

// Module is a module of the policy, CVSROOT or the top, less the modules inside
// it. Findings fold within a module, and access is summed up by module.
type Module struct {
	Path string
	rbac.Requirement
	Declared bool // the policy lists it
	Label    blp.Class
	// Uncleared are the accounts whose clearance does not dominate the label.
	Uncleared access.Set
	// Public says that every role may read it.
	Public bool
	// From version 2, WriteGroups and ReadGroups are the groups that its grants name.
	WriteGroups, ReadGroups []posixmodel.GID
	Grantees                []policy.Grantee
}

// Use is what a path is for.
type Use int

// The uses.
const (
	Data      Use = iota // modules
	Admin                // CVSROOT and its ordinary files
	AuthTable            // passwd, cvsauth and their copies
	Log                  // history, val-tags and the files that triggers write to
	Locks                // LockDir
)

// Entitlements says who is entitled to what on a set of paths. They form a tree
// that a walk follows one name at a time, which is the paper's Rname2path read
// backwards.
type Entitlements struct {
	// Path is the one path that they are for, or "" if they are for all the
	// unnamed ones below another.
	Path   string
	Use    Use
	Module *Module
	Purpose
	// The policy allows these accounts to read and write.
	MayRead, MayWrite access.Set
	// CVS has to work for these; MustPass adds those who need something below.
	MustRead, MustWrite, MustPass access.Set
	// These must be able to open or list the paths, with or without CVS. MustReach
	// adds those who must open something below.
	MustOpen, MustReach access.Set
	// A repair may take nothing that these can do.
	KeepRead, KeepWrite access.Set
	// Uncleared are those from whom labels keep the contents.
	Uncleared access.Set
	// MayPass is who may read something at or below the path.
	MayPass access.Set
	// WriteAllBelow is who may write everything at and below it.
	WriteAllBelow access.Set
	// Waivers are those whose path covers these paths.
	Waivers []*policy.Waiver

	children map[string]*Entitlements
	rest     *Entitlements // for the names not in children
	auth     *Entitlements // for copies of the authentication table
	attic    *Entitlements
}

// IsTop reports whether they are for the repository's top directory.
func (e *Entitlements) IsTop() bool { return e.Path == "." }

// InAdmin reports whether they are for something in CVSROOT.
func (e *Entitlements) InAdmin() bool {
	return e.Use != Locks && evidence.Within(e.Module.Path, cvsroot.Dir)
}

// AdminFile returns their path inside CVSROOT, or "".
func (e *Entitlements) AdminFile() string {
	if name, ok := strings.CutPrefix(e.Path, cvsroot.Dir+"/"); ok {
		return name
	}
	return ""
}

// Child returns the entitlements of an entry in this directory. A module may
// name a file as its users do, without ",v" and wherever CVS keeps it.
func (e *Entitlements) Child(name string) *Entitlements {
	if e.children != nil {
		if c := e.children[name]; c != nil {
			return c
		}
		if name == "Attic" && e.attic != nil {
			return e.attic
		}
		if file, versioned := strings.CutSuffix(name, ",v"); versioned && e.Use == Data {
			if c := e.children[file]; c != nil && c.Use == Data {
				return c
			}
		}
	}
	if e.auth != nil && cvsroot.IsAuthTable(name) {
		return e.auth
	}
	return e.rest
}

// At returns the entitlements of a path in the repository.
func (r *Relation) At(rel string) *Entitlements {
	e := r.Top
	for name := range strings.SplitSeq(rel, "/") {
		if name != "." {
			e = e.Child(name)
		}
	}
	return e
}

// UnderLockDir returns the entitlements of a path under LockDir.
func (r *Relation) UnderLockDir(path string) *Entitlements {
	return &Entitlements{Use: Locks, Module: r.Top.Module, Waivers: r.waiversAt(path)}
}

func (r *Relation) waiversAt(path string) []*policy.Waiver {
	return slices.DeleteFunc(
		slices.Clone(r.Waivers), func(w *policy.Waiver) bool { return !evidence.Within(path, w.Path) },
	)
}
