package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
)

// accountOptions parses the options of shadow's commands, and returns their one operand.
func (m *model) accountOptions(args []string, known ...string) (options []option, operand string, err error) {
	options, operands, err := parseOptions(args, append(known, "--root=")...)
	if root, isGiven := find(options, "--root"); isGiven && path.Clean(root) != cmp.Or(m.repo.Sysroot, "/") {
		return nil, "", notModelled("--root with another directory than the sysroot")
	}
	if err != nil || len(operands) != 1 {
		return nil, "", cmp.Or(err, errors.New("it needs one name after its options"))
	}
	return options, operands[0], nil
}

// localGroup returns a group that shadow's commands can change.
func (m *model) localGroup(key string) (accounts.Group, error) {
	g, exists := m.repo.Accounts.FindGroup(key)
	if !exists {
		return g, fmt.Errorf("there is no group %s", key)
	}
	if g.Origin != accounts.Local {
		return g, fmt.Errorf("the group %s is kept in the directory, where this command cannot change it", key)
	}
	return g, nil
}

// setMembers gives each group of /etc/group the members that a function returns for it.
func (m *model) setMembers(users []accounts.User, members func(accounts.Group) []string) {
	groups := slices.Clone(m.repo.Accounts.Groups())
	for i, g := range groups {
		if g.Origin == accounts.Local {
			groups[i].Members = members(g)
		}
	}
	m.setAccounts(users, groups)
}

func (m *model) setAccounts(users []accounts.User, groups []accounts.Group) {
	m.repo.Accounts = accounts.NewTable(users, groups).With(m.repo.Accounts.Remarks())
}

func withMember(g accounts.Group, name string, isMember bool) []string {
	if slices.Contains(g.Members, name) == isMember {
		return g.Members
	}
	if isMember {
		return append(slices.Clone(g.Members), name)
	}
	return slices.DeleteFunc(slices.Clone(g.Members), func(member string) bool { return member == name })
}

func commaList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
}

func (m *model) gpasswd(args []string) error {
	options, name, err := m.accountOptions(args, "-a --add=", "-d --delete=", "-M --members=")
	if err != nil {
		return err
	}
	options = slices.DeleteFunc(options, func(o option) bool { return o.name == "--root" })
	if len(options) != 1 {
		return errors.New("it needs just one of -a, -d and -M")
	}
	group, err := m.localGroup(name)
	o, members := options[0], commaList(options[0].value)
	switch {
	case err != nil:
		return err
	case o.name == "-d" && !slices.Contains(group.Members, o.value):
		return fmt.Errorf("%s is not listed in the group %s", o.value, name)
	case o.name == "-d":
		members = nil
	case o.name == "-a":
		members = []string{o.value}
	}
	for _, member := range members {
		if _, err := m.account(member); err != nil {
			return err
		}
	}
	if o.name != "-M" {
		members = withMember(group, o.value, o.name == "-a")
	}
	m.setMembers(m.repo.Accounts.Users(), func(g accounts.Group) []string {
		if g.Name == group.Name {
			return members
		}
		return g.Members
	})
	return nil
}

func (m *model) usermod(args []string) error {
	options, name, err := m.accountOptions(args, "-a --append", "-r --remove", "-G --groups=", "-g --gid=")
	if err != nil {
		return err
	}
	list, hasList := find(options, "-G")
	appends, removes := has(options, "-a"), has(options, "-r")
	if !hasList && (appends || removes || !has(options, "-g")) || appends && removes {
		return errors.New("it needs -G, -aG, -rG or -g")
	}
	account, err := m.account(name)
	if err != nil {
		return err
	}
	users := slices.Clone(m.repo.Accounts.Users())
	if key, isGiven := find(options, "-g"); isGiven {
		primary, exists := m.repo.Accounts.FindGroup(key)
		if !exists {
			return fmt.Errorf("there is no group %s", key)
		}
		users[slices.Index(users, account)].GID = primary.GID
	}
	listed := map[string]bool{}
	for _, key := range commaList(list) {
		g, err := m.localGroup(key)
		if err != nil {
			return err
		}
		listed[g.Name] = true
	}
	m.setMembers(users, func(g accounts.Group) []string {
		if !listed[g.Name] && (appends || removes || !hasList) {
			return g.Members
		}
		return withMember(g, account.Name, listed[g.Name] && !removes)
	})
	return nil
}

func (m *model) userdel(args []string) error {
	options, name, err := m.accountOptions(args, "-r --remove", "-f --force")
	if err != nil {
		return err
	}
	account, err := m.account(name)
	if err != nil {
		return err
	}
	if has(options, "-r") && m.isUsedByCVS(account.Home) {
		return notModelled("-r, where CVS uses something in the home directory,")
	}
	users := slices.DeleteFunc(slices.Clone(m.repo.Accounts.Users()), func(u accounts.User) bool { return u == account })
	m.setMembers(users, func(g accounts.Group) []string { return withMember(g, account.Name, false) })
	// The account's own group goes too, if nobody else has it.
	isShared := slices.ContainsFunc(users, func(u accounts.User) bool { return u.GID == account.GID })
	m.setAccounts(users, slices.DeleteFunc(slices.Clone(m.repo.Accounts.Groups()), func(g accounts.Group) bool {
		return g.Origin == accounts.Local && g.Name == account.Name && g.GID == account.GID && len(g.Members) == 0 &&
			!isShared
	}))
	return nil
}

func (m *model) isUsedByCVS(home string) bool {
	route := m.repo.Resolve(home)
	_, inside := m.repo.Inside(route.Path)
	return route.Err == nil && (inside || slices.ContainsFunc(m.repo.Surroundings(), func(used scan.Route) bool {
		return evidence.Within(used.Path, route.Path)
	}))
}
