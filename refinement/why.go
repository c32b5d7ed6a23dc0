package refinement

import (
	"context"
	"fmt"
	"path"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Explanation is the decision for one account and one path.
type Explanation struct {
	Repository, Path string
	Inferred         bool
	Account          string
	Groups           []string
	Roles            []rbac.Role
	Login            *Login // set if the question named a login
	Steps            []Step
	Read, Write      Verdict
}

// Step is one component on the way to the path.
type Step struct {
	Path    string // absolute
	Listing string // its mode, owner and group, safe to print
	Matches string // the entry that the account falls under, safe to print
	Bits    posixmodel.Perm
	Reached bool // the account can get this far
}

// Verdict is one kind of access. Its texts are safe to print.
type Verdict struct {
	Can      bool
	Because  string
	Required rbac.Role
	Allowed  bool
	// CVS says why a checkout or commit fails although it is allowed.
	CVS string
}

// Why explains the access of an account or CVS login to a path. An account wins
// over a login of the same name that maps elsewhere only if it holds a role. A
// nil policy is inferred.
func Why(ctx context.Context, repo *scan.Repository, p *policy.Policy, user, name string) (*Explanation, error) {
	rel, err := locate(repo, name)
	if err != nil {
		return nil, err
	}
	if p, err = orInferred(ctx, repo, p); err != nil {
		return nil, err
	}
	if err := relation.Prepare(ctx, repo, p); err != nil {
		return nil, err
	}
	if _, err := repo.Learn(ctx, scan.IDs{Users: []string{user}}); err != nil {
		return nil, err
	}
	r, err := relation.New(repo, p)
	if err != nil {
		return nil, err
	}
	x := explainer{R: r, Explanation: &Explanation{Repository: repo.Path, Path: rel, Inferred: p.Inferred}}
	if err := x.findSubject(user); err != nil {
		return nil, err
	}
	if err := x.trace(); err != nil {
		return nil, err
	}
	return x.Explanation, nil
}

type explainer struct {
	*relation.R
	*Explanation
	index  int
	barred string
	stops  []access.Stop
}

func (x *explainer) findSubject(user string) error {
	u, isUser := x.Repo.Accounts.FindUser(user)
	index, inPopulation := x.People.Index(u.Name)
	login := slices.IndexFunc(x.Logins, func(l relation.Login) bool { return l.Name == user })
	switch {
	case login >= 0 && x.Logins[login].Works() && (!inPopulation || !x.AnyRole.Has(index) || x.Logins[login].Index == index):
		l := describeLogin(x.R, x.Logins[login])
		x.Login, x.barred, index = &l, x.Logins[login].Barred, x.Logins[login].Index
	case login >= 0 && !isUser:
		return &scan.Error{Cause: fmt.Sprintf("the login %q does not work, so it has no access", user), Advice: "cvsaudit check says why, unless it is locked on purpose"}
	case !isUser:
		return &scan.Error{Cause: fmt.Sprintf("%q is neither an account nor a CVS login", user), Advice: "cvsaudit who lists those who have access"}
	case !inPopulation:
		return &scan.Error{Cause: fmt.Sprintf("%q has uid 0, to which no permission applies", user), Advice: "ask about an ordinary account"}
	}
	a := x.People.Accounts[index]
	x.index, x.Explanation.Account, x.Explanation.Roles = index, a.Name, x.RolesOf(index)
	for _, gid := range append([]posixmodel.GID{a.GID}, a.Cred.Groups...) {
		if name := x.Repo.Accounts.GroupName(gid); !slices.Contains(x.Groups, name) {
			x.Groups = append(x.Groups, name)
		}
	}
	return nil
}

func (x *explainer) trace() error {
	nodes, entries, err := audit.NodeAt(x.R, x.Path)
	end := nodes[len(nodes)-1]
	if err == nil {
		err = end.Err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", inert.Text(x.Path), err)
	}
	if end.Place == nil {
		return &scan.Error{Cause: inert.Text(x.Path) + " is a lock or the like, which the policy does not cover", Advice: "ask about a module or a file in one"}
	}
	_, x.stops = x.People.Follow(x.Repo.Resolve(x.Abs(x.Path)))
	for _, stop := range x.stops {
		d := posixmodel.HasAttrib(x.People.Accounts[x.index].Cred, stop.Place.Attr, posixmodel.Search)
		if stop.Place.Attr.Kind != posixmodel.Dir {
			d = posixmodel.HasAttrib(x.People.Accounts[x.index].Cred, stop.Place.Attr, posixmodel.Read)
		}
		x.Steps = append(x.Steps, Step{stop.Path, x.Listing(stop.Place.Attr), x.matchName(d), d.Bits, stop.Place.Reach.Has(x.index)})
	}
	zone := end.Area.Zone
	x.Read = Verdict{Can: end.Place.Read.Has(x.index), Required: zone.Read, Allowed: end.Area.MayRead.Has(x.index)}
	x.Write = Verdict{Can: end.Place.Write.Has(x.index), Required: zone.Write, Allowed: end.Area.MayWrite.Has(x.index)}
	x.Read.Because, x.Write.Because = x.whyRead(end), x.whyWrite(end)
	x.Read.CVS = audit.Obstacle(nodes, entries, rules.DoRead, x.index)
	if x.Write.CVS = audit.Obstacle(nodes, entries, rules.DoWrite, x.index); x.barred != "" && x.Write.Can {
		x.Write.CVS = "over pserver the login is read-only, because of CVSROOT/" + x.barred
	}
	return nil
}

func (x *explainer) matchName(d posixmodel.Decision) string {
	switch d.Class {
	case posixmodel.Owner:
		return "owner"
	case posixmodel.NamedUser:
		return "ACL user " + x.UserName(posixmodel.UID(d.ID))
	case posixmodel.Group:
		return "group " + x.GroupName(posixmodel.GID(d.ID))
	case posixmodel.NamedGroup:
		return "ACL group " + x.GroupName(posixmodel.GID(d.ID))
	default:
		return "other"
	}
}

func (x *explainer) decided(at string, pl *access.Place, want posixmodel.Perm) string {
	text := rules.Decided(x.R, x.Rel(at), pl.Attr, want, access.Of(x.index))
	if !pl.Rights[want].Has(x.index) && posixmodel.MayChmod(x.People.Accounts[x.index].UID, pl.Attr) {
		text += " and can chmod it"
	}
	return text
}

// closedDoor returns why the account cannot reach the end, or "".
func (x *explainer) closedDoor(end *rules.Node) string {
	for _, stop := range x.stops {
		if !end.Place.Reach.Has(x.index) && !stop.Place.Reach.Has(x.index) {
			return x.decided(path.Dir(stop.Path), stop.Dir, posixmodel.Search) + ", so it cannot pass"
		}
	}
	return ""
}

func (x *explainer) whyRead(end *rules.Node) string {
	if closed := x.closedDoor(end); closed != "" {
		return closed
	}
	return x.decided(x.Path, end.Place, posixmodel.Read)
}

func (x *explainer) whyWrite(end *rules.Node) string {
	for _, stop := range x.stops {
		if stop.Dir != nil && x.People.Removers(stop.Dir, stop.Place.Attr).Has(x.index) {
			return x.decided(path.Dir(stop.Path), stop.Dir, posixmodel.Write|posixmodel.Search) +
				", so it can replace " + inert.Text(path.Base(stop.Path))
		}
	}
	if closed := x.closedDoor(end); closed != "" {
		return closed
	}
	want := posixmodel.Write
	if end.IsDir() {
		want |= posixmodel.Search
	}
	if !x.Write.Can {
		return x.decided(x.Path, end.Place, want) + ", and no directory above lets it be replaced"
	}
	return x.decided(x.Path, end.Place, want)
}
