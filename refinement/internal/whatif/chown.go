package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
)

var chownOptions = append([]string{"-R --recursive", "-h --no-dereference", "--dereference", "-P"}, quietOptions...)

// owners are an owner and a group, either of which may be left out as NoUID or NoGID.
type owners struct {
	uid posixmodel.UID
	gid posixmodel.GID
}

var anyOwners = owners{posixmodel.NoUID, posixmodel.NoGID}

func (m *model) chgrp(args []string) error {
	options, operands, err := parseOptions(args, chownOptions...)
	if err != nil || len(operands) == 0 {
		return cmp.Or(err, errors.New("it names no group"))
	}
	to := anyOwners
	if to.gid, err = m.gid(operands[0]); err != nil {
		return err
	}
	return m.changeOwners(options, operands[1:], anyOwners, to)
}

func (m *model) chown(args []string) error {
	options, operands, err := parseOptions(args, append([]string{"--from="}, chownOptions...)...)
	if err != nil || len(operands) == 0 {
		return cmp.Or(err, errors.New("it names no owner"))
	}
	spec, _ := find(options, "--from")
	from, fromErr := m.owners(spec)
	to, err := m.owners(operands[0])
	if err = cmp.Or(fromErr, err); err != nil {
		return err
	}
	return m.changeOwners(options, operands[1:], from, to)
}

// owners reads USER, USER:GROUP, :GROUP, or USER: for the account's primary group.
func (m *model) owners(spec string) (o owners, err error) {
	user, group, hasGroup := strings.Cut(spec, ":")
	if _, isName := m.repo.Accounts.User(spec); !hasGroup && !isName {
		user, group, hasGroup = strings.Cut(spec, ".")
	}
	o = anyOwners
	if user != "" {
		if o.uid, err = m.uid(user); err != nil {
			return o, err
		}
	}
	if group != "" {
		o.gid, err = m.gid(group)
	} else if hasGroup && user != "" {
		var u accounts.User
		u, err = m.account(user)
		o.gid = u.GID
	}
	return o, err
}

func (m *model) changeOwners(options []option, names []string, from, to owners) error {
	how := target{recursive: has(options, "-R"), follows: !has(options, "-R") && !has(options, "-h")}
	if has(options, "--dereference") && !how.follows {
		return notModelled("--dereference with -R or -h")
	}
	return m.edit(names, how, nil, func(a posixmodel.Attr) posixmodel.Attr {
		if from.uid != posixmodel.NoUID && from.uid != a.UID || from.gid != posixmodel.NoGID && from.gid != a.GID {
			return a
		}
		if to.uid != posixmodel.NoUID {
			a.UID = to.uid
		}
		if to.gid != posixmodel.NoGID {
			a.GID = to.gid
		}
		if a.Kind != posixmodel.Dir && a.Mode&0o010 != 0 {
			a.Mode &^= setID
		} else if a.Kind != posixmodel.Dir {
			a.Mode &^= posixmodel.Setuid
		}
		return a
	})
}

func (m *model) account(name string) (accounts.User, error) {
	u, exists := m.repo.Accounts.User(name)
	if !exists {
		return u, fmt.Errorf("there is no account %s", name)
	}
	return u, nil
}

func (m *model) uid(name string) (posixmodel.UID, error) {
	u, err := m.account(name)
	if number, notANumber := strconv.ParseUint(name, 10, 32); err != nil && notANumber == nil {
		return posixmodel.UID(number), nil
	}
	return u.UID, err
}

func (m *model) gid(name string) (posixmodel.GID, error) {
	if g, exists := m.repo.Accounts.Group(name); exists {
		return g.GID, nil
	}
	number, err := strconv.ParseUint(name, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("there is no group %s", name)
	}
	return posixmodel.GID(number), nil
}
