package fault

import (
	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/report"
)

// Phrase is a sentence whose every %s stands for a term. Package explain fills
// the terms in once the finding's paths and accounts are known, and makes each
// safe to print.
type Phrase struct {
	Format string
	Terms  []Term
}

// Say returns a phrase. Names go in terms, never in the format.
func Say(format string, terms ...Term) Phrase { return Phrase{format, terms} }

// IsZero reports whether there is nothing to say.
func (p Phrase) IsZero() bool { return p.Format == "" }

// Term is one of the types in this file.
type Term interface{ isTerm() }

// Slot is a term that only the whole finding can supply.
type Slot int

// The slots. The blamed entry is the finding's highest place to blame.
const (
	Who            Slot = iota // all the accounts at fault, with their logins
	FirstAccount               // the first of them at the blamed entry
	FirstClearance             // that account's clearance
	FindingPath                // where the finding stands
	Blamed                     // the blamed entry's path
	BlamedParent               // that of its directory
	BlamedAbsolute             // its path as CVS sees it
	BlamedOnHost               // its path as this host's shell must name it
	BlamedWorking              // its path without ",v"
	BlamedListing              // "PATH is drwxrws--- ann:staff"
	BlamedOwner
	BlamedDate
	BlamedLinkCount
	BlamedTarget // of a symbolic link
	TwinListing  // BlamedListing for its twin under LockDir
)

// Plural is One in a finding of one path, and Many otherwise.
type Plural struct{ One, Many string }

// These names the paths of a finding.
var These = Plural{"this path", "these paths"}

// Name is untrusted bytes.
type Name string

// Modules is a list of modules, all of which are shown.
type Modules []string

// Role is a role, or the name of a list of grantees.
type Role rbac.Role

// Names is a list of names, of which the first few are shown.
type Names []string

// Literal is text that is already safe to print.
type Literal string

// Number is a count, a line number or an id.
type Number int64

// Path is a path as findings give it. "." is shown as "the top".
type Path string

// HostPath is a path as findings give it, shown as this host's shell must name it.
type HostPath string

// Group is shown by its name.
type Group posixmodel.GID

// Accounts are shown with their logins.
type Accounts report.People

// Class is a security class.
type Class blp.Class

// Listing is attributes as ls -l shows them.
type Listing posixmodel.Attr

// Decision says which bits decide a request by the first of some accounts.
type Decision struct {
	// Path is "" for the blamed entry. Otherwise Attr holds its attributes.
	Path string
	Attr posixmodel.Attr
	Want posixmodel.Perm
	// Users is nil for the accounts at fault.
	Users access.Set
	// Granted says that they have the access, if need be by chmod.
	Granted bool
}

// ParentTwinDecision is a granted Decision about the twin, under LockDir, of the
// blamed entry's directory.
type ParentTwinDecision struct{ Want posixmodel.Perm }

// Lock is one of CVS's locks for a directory, which is the blamed one if Dir is "".
type Lock struct{ Dir, Name string }

// LockRefusal says which directory under LockDir keeps the first account at
// fault from making a lock.
type LockRefusal Lock

// LockError is what CVS then prints.
type LockError Lock

func (Phrase) isTerm()             {}
func (Slot) isTerm()               {}
func (Plural) isTerm()             {}
func (Name) isTerm()               {}
func (Role) isTerm()               {}
func (Modules) isTerm()            {}
func (Names) isTerm()              {}
func (Literal) isTerm()            {}
func (Number) isTerm()             {}
func (Path) isTerm()               {}
func (HostPath) isTerm()           {}
func (Group) isTerm()              {}
func (Accounts) isTerm()           {}
func (Class) isTerm()              {}
func (Listing) isTerm()            {}
func (Decision) isTerm()           {}
func (ParentTwinDecision) isTerm() {}
func (LockRefusal) isTerm()        {}
func (LockError) isTerm()          {}
