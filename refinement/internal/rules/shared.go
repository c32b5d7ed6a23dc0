package rules

import (
	"path"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
)

const writeSearch = posixmodel.Write | posixmodel.Search

// The paths at which findings about accounts stand.
const (
	passwdPath = "/etc/passwd"
	groupPath  = "/etc/group"
)

func adminPath(name string) string { return path.Join(cvsroot.Dir, name) }

// denial says which bits of the blamed entry deny want.
func denial(want posixmodel.Perm) fault.Phrase { return fault.Say("%s", fault.Decision{Want: want}) }

// grant says which bits of the blamed entry give want.
func grant(want posixmodel.Perm) fault.Phrase {
	return fault.Say("%s", fault.Decision{Want: want, Granted: true})
}

// denialAt is denial for another path.
func denialAt(path string, a posixmodel.Attr, want posixmodel.Perm, users access.Set) fault.Phrase {
	return fault.Say("%s", fault.Decision{Path: path, Attr: a, Want: want, Users: users})
}

// grantAt is grant for another path.
func grantAt(path string, a posixmodel.Attr, want posixmodel.Perm, users access.Set) fault.Phrase {
	return fault.Say("%s", fault.Decision{Path: path, Attr: a, Want: want, Users: users, Granted: true})
}

var blamedListing = fault.Say("%s", fault.BlamedListing)

// requirement says what the policy asks for on a path.
func requirement(e *binding.Entitlements, writing bool) fault.Phrase {
	switch {
	case e.Use == binding.AuthTable:
		return fault.Say("the authentication table is for admin alone")
	case e.Use == binding.Log && writing:
		return fault.Say("only the holders of a role may")
	case e.InAdmin() && writing:
		return fault.Say("only admin may write CVSROOT")
	case e.InAdmin() || e.Use == binding.Log:
		return fault.Say("CVSROOT is for those who hold a role or may read a module")
	case e.Module.Path == "." && !e.Module.Declared:
		return fault.Say("what no module covers is for admin alone")
	case writing:
		return fault.Say("the policy requires %s", fault.Role(e.Module.Write))
	}
	return fault.Say("the policy requires %s", fault.Role(e.Module.Read))
}

// wrongAttributes is the verdict on attributes that depart from the published
// layout. The message has a %s for the paths.
func wrongAttributes(n *engine.Node, kind fault.Kind, message string) engine.Verdict {
	f := n.Fault(kind, nil)
	f.Text = &fault.Text{Message: fault.Say(message, fault.These), Because: blamedListing}
	return engine.Found(f)
}

// lacking is the verdict on those of users who reach a file but lack want on it.
func lacking(n *engine.Node, users access.Set, want posixmodel.Perm, text fault.Text) engine.Verdict {
	users = users.And(n.Access.Arrive).Minus(n.Access.Rights[want])
	if users.Empty() {
		return engine.Verdict{}
	}
	f := n.Fault(fault.Kind(n.Intended.Path), users)
	text.Because = denial(want)
	f.Text = &text
	f.Mend.Membership = missingMembers(n.Relation, n.Attr, users)
	return engine.Found(f)
}

// grantsOf groups users by the entry of a mode or ACL that gives them want. What
// is open to "other" is one mistake, even for those who get it through the group.
func grantsOf(n *engine.Node, want posixmodel.Perm, users access.Set) []access.Matched {
	matches := n.Relation.People.Matches(n.Attr, want, users)
	other := slices.IndexFunc(matches, func(m access.Matched) bool { return m.Class == posixmodel.Other })
	group := slices.IndexFunc(matches, func(m access.Matched) bool { return m.Class == posixmodel.Group })
	if other < 0 || group < 0 {
		return matches
	}
	matches[other].Users = matches[other].Users.Or(matches[group].Users)
	return slices.Delete(matches, group, group+1)
}
