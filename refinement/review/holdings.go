package review

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/explain"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/refinement/internal/spelling"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

// Holding is one thing to remove when someone leaves.
type Holding struct {
	Kind HoldingKind
	// Name is the group, the login, the path at or above all the paths, or the policy's file.
	Name string
	Line int
	// Count is the number of paths, and Paths the first few.
	Count int
	Paths []string
	// Command removes it, and can be pasted. If it is "", Advice says how.
	Command, Advice string
}

// HoldingKind is a kind of Holding.
type HoldingKind string

// The kinds of holding.
const (
	HoldsGroup  HoldingKind = "group"
	HoldsACL    HoldingKind = "acl"
	HoldsPaths  HoldingKind = "owner"
	HoldsLogin  HoldingKind = "login"
	HoldsPolicy HoldingKind = "policy"
)

// subject is whom a review is about.
type subject struct {
	name     string
	accounts access.Set
	// uid is NoUID unless it is one account, or a number that has none.
	uid posixmodel.UID
	// login is set if it is a login and no account.
	login string
}

func findSubject(r *binding.Relation, name string) (subject, error) {
	s := subject{name: name, uid: posixmodel.NoUID}
	u, isAccount := r.Evidence.Accounts.FindUser(name)
	number, notANumber := strconv.ParseUint(name, 10, 32)
	switch {
	case name == "":
		s.accounts = r.People.All
	case isAccount && u.UID == posixmodel.Root:
		return s, &scan.Error{
			Cause: fmt.Sprintf("%q has uid 0, to which no permission applies", name), Advice: "ask about an ordinary account",
		}
	case isAccount:
		s.name, s.uid, s.accounts = u.Name, u.UID, access.Of(r.Behind(u.Name)...)
	case r.IsLogin(name):
		s.login, s.accounts = name, access.Of(r.Behind(name)...)
	case notANumber == nil:
		s.uid = posixmodel.UID(number)
	default:
		known := r.People.Names(r.People.All)
		for _, l := range r.Logins {
			known = append(known, l.Name)
		}
		return s, &scan.Error{
			Cause:  fmt.Sprintf("%q is neither an account nor a CVS login", name),
			Advice: spelling.Hint(name, known, "for an account that has been deleted, give its uid"),
		}
	}
	return s, nil
}

// loginsOf returns an account's logins. Of an account that the subject reaches by a login, that is the one.
func (s *subject) loginsOf(r *binding.Relation, account int) []binding.Login {
	logins := r.LoginsOf(account)
	if s.name == "" || r.People.Accounts[account].Name == s.name {
		return logins
	}
	return slices.DeleteFunc(logins, func(l binding.Login) bool { return l.Name != s.name })
}

func (s *subject) holdings(ctx context.Context, repo *scan.Repository, t *table) ([]Holding, error) {
	r := t.relation
	all := s.groups(t)
	if s.uid != posixmodel.NoUID {
		paths, err := findPaths(ctx, repo, r, s.uid)
		if err != nil {
			return nil, err
		}
		all = append(all, paths...)
	}
	named := map[string]bool{}
	for _, l := range r.Logins {
		if u, _ := r.Evidence.Accounts.User(l.Account); !named[l.Name] && (l.Name == s.name || u.Name == s.name) {
			named[l.Name] = true
			all = append(
				all,
				withRemedy(r, Holding{Kind: HoldsLogin, Name: l.Name, Line: l.Line}, remedy.RemoveLogin(r.Evidence, l.Login)),
			)
		}
	}
	return append(all, s.policyLines(r)...), nil
}

func withRemedy(r *binding.Relation, h Holding, m remedy.Remedy) Holding {
	h.Command = m.Command
	if h.Command == "" {
		h.Advice = explain.Finding{Relation: r}.Advice(m.Advice)
	}
	return h
}

// groups returns those of the account's groups that bear on the repository. A group that is its own
// goes with the account.
func (s *subject) groups(t *table) (all []Holding) {
	r := t.relation
	account, isAccount := r.People.Index(s.name)
	if !isAccount {
		return nil
	}
	matters := maps.Clone(t.groups)
	for _, route := range r.Evidence.Surroundings() {
		for _, step := range route.Steps {
			engine.AddGroups(matters, step.Attr)
		}
	}
	for _, gid := range r.Groups {
		matters[gid] = true
	}
	for _, gid := range slices.Sorted(maps.Keys(matters)) {
		if r.People.InGroup(gid).Has(account) {
			h := Holding{Kind: HoldsGroup, Name: r.Evidence.Accounts.GroupName(gid)}
			all = append(all, withRemedy(r, h, remedy.LeaveGroup(r, account, gid)))
		}
	}
	return all
}

func (s *subject) policyLines(r *binding.Relation) (all []Holding) {
	p := r.Policy
	refs := append([]policy.Ref{p.Server.Account}, p.Server.Backup...)
	for _, role := range p.Roles {
		refs = append(append(refs, role.Account), role.Members...)
	}
	for _, m := range p.Modules {
		if m.Grants != nil {
			for _, g := range slices.Concat(m.Grants.Write, m.Grants.Read, m.Grants.MayRead) {
				refs = append(refs, g.User)
			}
		}
	}
	for _, w := range p.Waivers {
		for _, name := range w.Users {
			refs = append(refs, policy.Ref{Name: name, Line: w.Line})
		}
	}
	lines := map[int]bool{}
	for _, ref := range refs {
		if u, _ := r.Evidence.Accounts.FindUser(ref.Name); !p.Inferred && (ref.Name == s.name || u.Name == s.name) {
			lines[ref.Line] = true
		}
	}
	for _, line := range slices.Sorted(maps.Keys(lines)) {
		all = append(all, Holding{
			Kind: HoldsPolicy, Name: p.File, Line: line, Advice: "take the name out there, or fix will give the access back",
		})
	}
	return all
}
