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
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/explain"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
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
	// ACLScript is the verdict of cvs_acls, if commitinfo runs that for the path.
	ACLScript string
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
	if _, err := repo.Learn(ctx, scan.IDs{Users: []string{user}}); err != nil {
		return nil, err
	}
	r, err := audit.Bind(ctx, repo, p)
	if err != nil {
		return nil, err
	}
	x := explainer{
		relation:    r,
		repo:        repo,
		Explanation: &Explanation{Repository: repo.Path, Path: rel, Inferred: p.Inferred},
	}
	if err := x.findSubject(user); err != nil {
		return nil, err
	}
	// Whatever the policy allows, the answer says whether CVS would fail.
	if x.relation, err = r.PromisingAllTo(x.index); err != nil {
		return nil, err
	}
	if err := x.trace(); err != nil {
		return nil, err
	}
	return x.Explanation, nil
}

type explainer struct {
	*Explanation
	relation *binding.Relation
	repo     *scan.Repository
	index    int
	barred   string
	stops    []access.Stop
}

func (x *explainer) findSubject(user string) error {
	u, isUser := x.repo.Accounts.FindUser(user)
	index, inPopulation := x.relation.People.Index(u.Name)
	login := slices.IndexFunc(x.relation.Logins, func(l binding.Login) bool { return l.Name == user })
	switch {
	case login >= 0 && x.relation.Logins[login].Works() && (!inPopulation || !x.relation.AnyRole.Has(index) || x.relation.Logins[login].Index == index):
		l := describeLogin(x.relation, x.relation.Logins[login])
		x.Login, x.barred, index = &l, x.relation.Logins[login].Barred, x.relation.Logins[login].Index
	case login >= 0 && !isUser:
		return &scan.Error{
			Cause:  fmt.Sprintf("the login %q does not work, so it has no access", user),
			Advice: "cvsaudit check says why, unless it is locked on purpose",
		}
	case !isUser:
		return &scan.Error{
			Cause:  fmt.Sprintf("%q is neither an account nor a CVS login", user),
			Advice: "cvsaudit who lists those who have access",
		}
	case !inPopulation:
		return &scan.Error{
			Cause:  fmt.Sprintf("%q has uid 0, to which no permission applies", user),
			Advice: "ask about an ordinary account",
		}
	}
	a := x.relation.People.Accounts[index]
	x.index, x.Account, x.Roles = index, a.Name, x.relation.RolesOf(index)
	for _, gid := range append([]posixmodel.GID{a.GID}, a.Cred.Groups...) {
		if name := x.repo.Accounts.GroupName(gid); !slices.Contains(x.Groups, name) {
			x.Groups = append(x.Groups, name)
		}
	}
	return nil
}

func (x *explainer) trace() error {
	nodes, entries, err := (&engine.Judge{Relation: x.relation, Rules: rules.All}).Trace(x.repo, x.Path)
	end := nodes[len(nodes)-1]
	if err == nil {
		err = end.Err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", inert.Text(x.Path), err)
	}
	if end.Access == nil {
		return &scan.Error{
			Cause:  inert.Text(x.Path) + " is a lock or the like, which the policy does not cover",
			Advice: "ask about a module or a file in one",
		}
	}
	_, x.stops = x.relation.People.Follow(x.repo.Resolve(x.relation.Evidence.Abs(x.Path)))
	for _, stop := range x.stops {
		d := posixmodel.HasAttrib(x.relation.People.Accounts[x.index].Cred, stop.Access.Attr, posixmodel.Search)
		if stop.Access.Attr.Kind != posixmodel.Dir {
			d = posixmodel.HasAttrib(x.relation.People.Accounts[x.index].Cred, stop.Access.Attr, posixmodel.Read)
		}
		x.Steps = append(
			x.Steps,
			Step{stop.Path, x.words().Listing(stop.Access.Attr), x.matchName(d), d.Bits, stop.Access.Reach.Has(x.index)},
		)
	}
	module := end.Intended.Module
	x.Read = Verdict{Can: end.Access.Read.Has(x.index), Required: module.Read, Allowed: end.Intended.MayRead.Has(x.index)}
	x.Write = Verdict{
		Can:      end.Access.Write.Has(x.index),
		Required: module.Write,
		Allowed:  end.Intended.MayWrite.Has(x.index),
	}
	x.Read.Because, x.Write.Because = x.whyRead(end), x.whyWrite(end)
	x.Read.CVS = x.obstacle(end, entries, rules.DoRead)
	x.Write.CVS = x.obstacle(end, entries, rules.DoWrite)
	var refuses bool
	x.ACLScript, refuses = x.aclVerdict(end.IsDir())
	if refuses && x.Write.Can && x.Write.CVS == "" {
		x.Write.CVS = x.ACLScript
	}
	if x.barred != "" && x.Write.Can {
		x.Write.CVS = "over pserver the login is read-only, because of CVSROOT/" + x.barred
	}
	return nil
}

func (x *explainer) words() explain.Finding {
	return explain.Finding{Relation: x.relation, Tree: x.repo, Count: 1, Users: access.Of(x.index)}
}

// obstacle says what breaks a rule for the account at the end of a trace, or
// returns "".
func (x *explainer) obstacle(end *engine.Node, entries []scan.Entry, rule report.RuleID) string {
	for _, f := range end.Faults {
		if f.Rule != rule || f.Hidden || !f.Users.Has(x.index) {
			continue
		}
		words := x.words()
		words.Blamed, words.Entry = ".", &x.repo.Route.Entry
		for i := range f.Origin {
			words.Blamed, words.Entry = path.Join(words.Blamed, entries[i].Name), &entries[i]
		}
		return words.Text(f.Text.Because)
	}
	return ""
}

func (x *explainer) matchName(d posixmodel.Decision) string {
	switch d.Class {
	case posixmodel.Owner:
		return "owner"
	case posixmodel.NamedUser:
		return "ACL user " + inert.Text(x.repo.Accounts.UserName(posixmodel.UID(d.ID)))
	case posixmodel.Group:
		return "group " + inert.Text(x.repo.Accounts.GroupName(posixmodel.GID(d.ID)))
	case posixmodel.NamedGroup:
		return "ACL group " + inert.Text(x.repo.Accounts.GroupName(posixmodel.GID(d.ID)))
	default:
		return "other"
	}
}

func (x *explainer) decided(real string, at *access.PathAccess, want posixmodel.Perm) string {
	owns := posixmodel.MayChmod(x.relation.People.Accounts[x.index].UID, at.Attr)
	d := fault.Decision{Path: x.relation.Evidence.Rel(real), Attr: at.Attr, Want: want, Granted: owns}
	return x.words().Text(fault.Say("%s", d))
}

// closedDoor returns why the account cannot reach the end, or "".
func (x *explainer) closedDoor(end *engine.Node) string {
	for _, stop := range x.stops {
		if !end.Access.Reach.Has(x.index) && !stop.Access.Reach.Has(x.index) {
			return x.decided(path.Dir(stop.Path), stop.Dir, posixmodel.Search) + ", so it cannot pass"
		}
	}
	return ""
}

func (x *explainer) whyRead(end *engine.Node) string {
	if closed := x.closedDoor(end); closed != "" {
		return closed
	}
	return x.decided(x.Path, end.Access, posixmodel.Read)
}

func (x *explainer) whyWrite(end *engine.Node) string {
	for _, stop := range x.stops {
		if stop.Dir != nil && x.relation.People.Removers(stop.Dir, stop.Access.Attr).Has(x.index) {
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
		return x.decided(x.Path, end.Access, want) + ", and no directory above lets it be replaced"
	}
	return x.decided(x.Path, end.Access, want)
}
