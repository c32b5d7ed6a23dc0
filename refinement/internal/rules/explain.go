package rules

import (
	"fmt"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/scan/inert"
)

// show returns a finding's path for use in a sentence.
func show(path string) string {
	if path == "." {
		return "the top"
	}
	return inert.Text(path)
}

// listed says what a path's attributes are.
func listed(r *relation.R, path string, a posixmodel.Attr) string {
	return show(path) + " is " + r.Listing(a)
}

// listed says what the attributes at the place to blame are.
func (s Scene) listed() string { return listed(s.R, s.Path, s.Entry.Attr) }

// these names the paths of a finding.
func (s Scene) these() string { return s.pick("this path", "these paths") }

func (s Scene) pick(one, many string) string {
	if s.Count == 1 {
		return one
	}
	return many
}

// Decided says which bits of a decide a request by the first of users.
func Decided(r *relation.R, path string, a posixmodel.Attr, want posixmodel.Perm, users access.Set) string {
	if users.Meets(r.People.Stranger) {
		users = r.People.Stranger
	}
	account := r.People.Accounts[users.First()]
	name := inert.Text(account.Name)
	if name == "" {
		name = "an account in no group"
	}
	d := posixmodel.HasAttrib(account.Cred, a, want)
	var clause string
	switch d.Class {
	case posixmodel.Owner:
		clause = fmt.Sprintf("%s owns it (%s)", name, d.Bits)
	case posixmodel.NamedUser:
		clause = fmt.Sprintf("its ACL gives %s %s", name, d.Bits)
	case posixmodel.Group:
		clause = fmt.Sprintf("%s is in that group (%s)", name, d.Bits)
	case posixmodel.NamedGroup:
		clause = fmt.Sprintf("its ACL gives %s to the group %s, which %s is in", d.Bits, r.GroupName(posixmodel.GID(d.ID)), name)
	default:
		clause = fmt.Sprintf("%s falls under \"other\" (%s)", name, d.Bits)
	}
	if a.Flags&posixmodel.Immutable != 0 && want&posixmodel.Write != 0 {
		clause += "; it is immutable (chattr +i)"
	}
	return listed(r, path, a) + ", and " + clause
}

// granted is Decided for access that an account has, if need be by chmod.
func granted(r *relation.R, path string, a posixmodel.Attr, want posixmodel.Perm, users access.Set) string {
	text := Decided(r, path, a, want, users)
	if !users.Meets(r.People.Rights(a)[want]) {
		text += " and can chmod it"
	}
	return text
}

// requires says what the policy asks for in an area.
func requires(a *relation.Area, writing bool) string {
	role := a.Zone.Read
	if writing {
		role = a.Zone.Write
	}
	switch {
	case a.Use == relation.AuthTable:
		return "the authentication table is for admin alone"
	case a.Use == relation.Log && writing:
		return "only the holders of a role may"
	case a.InAdmin() && writing:
		return "only admin may write CVSROOT"
	case a.InAdmin():
		return "CVSROOT is for those who hold a role or may read a module"
	case a.Zone.Path == "." && !a.Zone.Declared:
		return "what no module covers is for admin alone"
	}
	return "the policy requires " + string(role)
}

// groupRole returns the role whose group gid is.
func groupRole(r *relation.R, gid posixmodel.GID) (rbac.Role, bool) {
	for _, role := range r.Roles {
		if g, _ := r.CvsPerm2GID(role); g == gid {
			return role, true
		}
	}
	return "", false
}

// eachAccount joins one command for each of the first few accounts.
func eachAccount(r *relation.R, users access.Set, command func(a access.Account) string) string {
	const most = 20
	var commands []string
	for i := range users.Minus(r.People.Stranger).All() {
		if len(commands) == most {
			return strings.Join(commands, "; ") + fmt.Sprintf("  # and so on for %d more", users.Len()-most)
		}
		commands = append(commands, command(r.People.Accounts[i]))
	}
	return strings.Join(commands, "; ")
}

func groupWord(r *relation.R, gid posixmodel.GID) string {
	return inert.Shell(r.Repo.Accounts.GroupName(gid))
}

// leaveGroup returns the commands that take users out of a group.
func leaveGroup(r *relation.R, users access.Set, gid posixmodel.GID) string {
	return eachAccount(r, users, func(a access.Account) string {
		if a.GID == gid {
			return fmt.Sprintf("%s -g ANOTHER_GROUP %s", r.AccountTool("usermod"), inert.Shell(a.Name))
		}
		return fmt.Sprintf("%s -d %s %s", r.AccountTool("gpasswd"), inert.Shell(a.Name), groupWord(r, gid))
	})
}

// joinGroup returns the commands that put users in a group.
func joinGroup(r *relation.R, users access.Set, gid posixmodel.GID) string {
	return eachAccount(r, users, func(a access.Account) string {
		return fmt.Sprintf("%s -a %s %s", r.AccountTool("gpasswd"), inert.Shell(a.Name), groupWord(r, gid))
	})
}

// wrongMembers returns the commands that end access through a group which is
// the right one here, so that its members are what is wrong; otherwise "".
func wrongMembers(r *relation.R, m access.Match, users, allowed access.Set) string {
	gid := posixmodel.GID(m.ID)
	role, ok := groupRole(r, gid)
	if m.Class != posixmodel.Group && m.Class != posixmodel.NamedGroup || !ok || !r.Entitled(role).Within(allowed) {
		return ""
	}
	return leaveGroup(r, users, gid)
}

// closeOutside returns the command that takes write permission away from one
// entry of a file that the repository's policy has no say over.
func closeOutside(r *relation.R, path string, m access.Match) string {
	var command string
	switch m.Class {
	case posixmodel.Owner:
		command = "chown root"
	case posixmodel.NamedUser:
		command = "setfacl -x u:" + r.UserArg(posixmodel.UID(m.ID))
	case posixmodel.NamedGroup:
		command = "setfacl -x g:" + r.GroupArg(posixmodel.GID(m.ID))
	case posixmodel.Group:
		command = "chmod g-w"
	default:
		command = "chmod o-w"
	}
	return command + " " + r.PathArg(path)
}

// layout flags attributes that depart from the published layout. The message
// has a %s for the paths.
func (n *Node) layout(kind Kind, message string) {
	n.flag(kind, func(s Scene) Story { return Story{Message: fmt.Sprintf(message, s.these()), Because: s.listed()} })
}

// needs reports those of users who reach a file of CVSROOT but lack want on it.
func (n *Node) needs(users access.Set, want posixmodel.Perm, tell func(Scene) Story) {
	f := n.fault(Kind(n.Area.Path), users.And(n.Place.Arrive).Minus(n.Place.Rights[want]), func(s Scene) Story {
		story := tell(s)
		story.Because, story.Remedy = Decided(s.R, s.Path, s.Entry.Attr, want, s.Users), missingMembers(s.R, s.Entry.Attr, s.Users)
		return story
	})
	n.reportFor(f, f.Users)
}
