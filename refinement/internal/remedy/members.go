package remedy

import (
	"slices"
	"strings"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/accounts"
)

// mostAccounts is the most accounts that one remedy moves into or out of a group.
const mostAccounts = 50

// byMembership tries to clear findings by changing who is in a group. It settles
// nothing if that would not be enough, and another way is open.
func (g *Gate) byMembership(r *binding.Relation, findings []Finding) (_ Remedy, settled bool) {
	change := *findings[0].Mend.Membership
	var users access.Set
	for _, f := range findings {
		users = users.Or(f.Users)
	}
	members := r.People.InGroup(change.GID)
	who, group := fault.Accounts{Users: r.People.Names(users)}, fault.Group(change.GID)
	advice := fault.Say("put %s in the group %s", who, group)
	if change.Join {
		users = users.Minus(members).Minus(r.People.Stranger)
	} else {
		users = users.And(members)
		advice = fault.Say("take %s out of the group %s", who, group)
	}
	if where := beyondGpasswd(r, users, change); !where.IsZero() {
		return Remedy{Advice: fault.Say("%s: %s", advice, where), Common: true}, true
	}
	table, commands, ok := withMembership(r, users, change)
	switch {
	case !ok:
		return Remedy{
			Advice: fault.Say("%s; where it is the primary group, choose another (usermod -g, or in its directory)", advice),
			Common: true,
		}, true
	case g == nil || users.Len() > mostAccounts:
		return Remedy{Advice: advice, Common: true}, true
	}
	plan, refusals := g.pass(proposal{accounts: table})
	switch {
	case plan == nil:
		return Remedy{Advice: fault.Say("%s, but not yet: %s", advice, refusals[0].Reason), Common: true}, true
	case len(commands) > 0 && g.clears(plan, findings...):
		return Remedy{Command: strings.Join(commands, then), plan: plan}, true
	}
	return Remedy{Advice: advice}, findings[0].Site != nil
}

// withMembership returns the table after users have joined or left a group, and
// the commands that do it. It fails if one would have to leave its primary group.
func withMembership(
	r *binding.Relation, users access.Set, change fault.Membership,
) (_ *accounts.Table, commands []string, ok bool) {
	table := r.Evidence.Accounts
	groups := slices.Clone(table.Groups())
	for i := range users.All() {
		account := r.People.Accounts[i]
		if !change.Join && account.GID == change.GID {
			return nil, nil, false
		}
		// Several names may share the gid, and any of them may list the account.
		for j, group := range groups {
			if group.GID != change.GID || group.Origin != accounts.Local ||
				change.Join == slices.Contains(group.Members, account.Name) {
				continue
			}
			commands = append(commands, membershipCommand(r.Evidence, account.Name, group.Name, change.Join))
			if change.Join {
				groups[j].Members = append(slices.Clone(group.Members), account.Name)
				break
			}
			groups[j].Members = slices.DeleteFunc(
				slices.Clone(group.Members), func(name string) bool { return name == account.Name },
			)
		}
	}
	return accounts.NewTable(table.Users(), groups).With(table.Remarks()), commands, true
}

// beyondGpasswd says where a change has to be made, if that is not in a group's line of /etc/group.
func beyondGpasswd(r *binding.Relation, users access.Set, change fault.Membership) fault.Phrase {
	table := r.Evidence.Accounts
	inDirectory := fault.Say("that is kept in the directory")
	if g, _ := table.GroupByID(change.GID); change.Join && g.Origin == accounts.Directory {
		return inDirectory
	}
	for _, g := range table.Groups() {
		if change.Join || g.GID != change.GID || !r.People.Named(g.Members...).Meets(users) {
			continue
		}
		switch g.Origin {
		case accounts.Directory:
			return inDirectory
		case accounts.Commented:
			return fault.Say(
				"delete the line %s from %s, which still grants it",
				fault.Name(g.Name),
				fault.HostPath("/etc/group"),
			)
		case accounts.Outside:
			return fault.Say("on the host its gid is that of %s; or close the directory above the jail", fault.Name(g.Name))
		}
	}
	return fault.Phrase{}
}
