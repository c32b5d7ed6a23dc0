// Package explain puts faults into words. No logic reads what it returns.
package explain

import (
	"fmt"
	"path"
	"strconv"
	"strings"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac/blp"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Finding is what the terms of a phrase refer to. Only Relation is always needed.
type Finding struct {
	Relation *binding.Relation
	// Path and Count are the finding's own, and People all those at fault.
	Path   string
	Count  int
	People report.People
	// Blamed is the highest place to blame, Entry what is there, and Users those
	// at fault there.
	Blamed string
	Entry  *scan.Entry
	Users  access.Set
	// Tree resolves the twins under LockDir, and links on the way to Blamed.
	Tree *scan.Repository

	// quoted writes every name as a shell word.
	quoted bool
}

// Fill sets the texts of out.
func (f Finding) Fill(out *report.Finding, t *fault.Text) {
	out.Message, out.Because, out.CVSError = f.Text(t.Message), f.Text(t.Because), f.Text(t.CVSError)
}

// Text returns a phrase as text that is safe to print.
func (f Finding) Text(p fault.Phrase) string {
	var b strings.Builder
	rest := p.Format
	for _, term := range p.Terms {
		var before string
		before, rest, _ = strings.Cut(rest, "%s")
		b.WriteString(before + f.term(term))
	}
	return b.String() + rest
}

// Advice is Text for what a person is to act on. Every name in it is quoted for
// the shell, so that one who copies it runs nothing.
func (f Finding) Advice(p fault.Phrase) string {
	f.quoted = true
	return f.Text(p)
}

func (f Finding) term(term fault.Term) string {
	r := f.Relation
	switch t := term.(type) {
	case fault.Phrase:
		return f.Text(t)
	case fault.Slot:
		return f.slot(t)
	case fault.Plural:
		if f.Count == 1 {
			return t.One
		}
		return t.Many
	case fault.Name:
		return f.name(string(t))
	case fault.Role:
		return strings.ReplaceAll(f.name(string(t)), ", ", " or ")
	case fault.Modules:
		paths := make([]string, len(t))
		for i, module := range t {
			paths[i] = f.path(module)
		}
		return strings.Join(paths, ", ")
	case fault.Names:
		return f.names(t)
	case fault.Literal:
		return string(t)
	case fault.Number:
		return strconv.FormatInt(int64(t), 10)
	case fault.Path:
		return f.path(string(t))
	case fault.HostPath:
		return inert.Shell(r.Evidence.HostPath(string(t)))
	case fault.Group:
		return f.name(r.Evidence.Accounts.GroupName(posixmodel.GID(t)))
	case fault.Accounts:
		return f.accounts(report.People(t))
	case fault.Class:
		return r.Policy.ClassName(blp.Class(t))
	case fault.Listing:
		return f.Listing(posixmodel.Attr(t))
	case fault.Decision:
		return f.decision(t)
	case fault.ParentTwinDecision:
		twin, route := f.twin(path.Dir(f.Blamed))
		return f.decision(fault.Decision{Path: twin, Attr: route.Entry.Attr, Want: t.Want, Granted: true})
	case fault.LockError:
		return f.Text(f.lockRefusal(fault.Lock(t)).CVSError)
	case fault.LockRefusal:
		return f.Text(f.lockRefusal(fault.Lock(t)).Because)
	}
	panic(fmt.Sprintf("no words for a %T", term))
}

func (f Finding) slot(s fault.Slot) string {
	r := f.Relation
	switch s {
	case fault.Who:
		return f.accounts(f.People)
	case fault.FirstAccount:
		return f.accounts(r.Describe(access.Of(f.Users.First()), binding.AllLogins))
	case fault.FirstClearance:
		return r.Policy.ClassName(r.Clearance(f.Users.First()))
	case fault.FindingPath:
		return f.path(f.Path)
	case fault.Blamed:
		return f.path(f.Blamed)
	case fault.BlamedParent:
		return f.path(path.Dir(f.Blamed))
	case fault.BlamedAbsolute:
		return f.name(r.Evidence.Abs(f.Blamed))
	case fault.BlamedOnHost:
		return f.term(fault.HostPath(f.blamedWithoutLinks()))
	case fault.BlamedWorking:
		return f.name(strings.TrimSuffix(f.Blamed, ",v"))
	case fault.BlamedListing:
		return f.listed(f.Blamed, f.Entry.Attr)
	case fault.BlamedOwner:
		return f.name(r.Evidence.Accounts.UserName(f.Entry.Attr.UID))
	case fault.BlamedDate:
		return time.Unix(f.Entry.ModTime, 0).UTC().Format(time.DateOnly)
	case fault.BlamedLinkCount:
		return strconv.Itoa(f.Entry.Links)
	case fault.BlamedTarget:
		return f.name(f.Entry.Link.Target)
	case fault.TwinListing:
		twin, route := f.twin(f.Blamed)
		return f.listed(twin, route.Entry.Attr)
	}
	panic(fmt.Sprintf("no words for slot %d", s))
}

// blamedWithoutLinks follows the links above the blamed entry, which a shell
// would follow out of a sysroot.
func (f Finding) blamedWithoutLinks() string {
	ev := f.Relation.Evidence
	dir := f.Tree.Resolve(path.Dir(ev.Abs(f.Blamed)))
	if f.Blamed == "." || dir.Err != nil {
		return f.Blamed
	}
	return ev.Rel(path.Join(dir.Path, path.Base(f.Blamed)))
}
