package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/scan"
)

// aclStep is one thing that setfacl does to the access ACL or the default one.
type aclStep struct {
	action    aclAction
	isDefault bool
	entry     posixmodel.ACLEntry
	// ifSearchable is X.
	ifSearchable bool
}

type aclAction int

const (
	setEntry aclAction = iota
	removeEntry
	removeAll
	removeExtended
)

// aclEdit is all that one setfacl does to each file.
type aclEdit struct {
	steps []aclStep
	// keepsMask is -n, and recalculates is --mask.
	keepsMask, recalculates, recursive bool
	results                            memo.Table[posixmodel.Attr, posixmodel.Attr]
}

func (m *model) setfacl(args []string) error {
	options, operands, err := parseOptions(args, "-m --modify=", "-x --remove=", "--set=", "-b --remove-all",
		"-k --remove-default", "-d --default", "-n --no-mask", "--mask", "-R --recursive", "-P --physical")
	if err != nil {
		return err
	}
	edit := &aclEdit{recursive: has(options, "-R")}
	toDefault := false
	for _, o := range options {
		switch o.name {
		case "-d":
			toDefault = true
		case "-n", "--mask":
			edit.keepsMask, edit.recalculates = o.name == "-n", o.name == "--mask"
		case "-b":
			edit.steps = append(edit.steps, aclStep{action: removeExtended}, aclStep{action: removeAll, isDefault: true})
		case "-k":
			edit.steps = append(edit.steps, aclStep{action: removeAll, isDefault: true})
		case "-m", "-x", "--set":
			steps, err := m.aclSteps(o, toDefault)
			if err != nil {
				return err
			}
			edit.steps = append(edit.steps, steps...)
		}
	}
	if edit.steps == nil {
		return errors.New("it has none of -m, -x, --set, -b and -k")
	}
	check := func(route scan.Route) error {
		if m.repo.LacksACLs(route.Path) && route.Entry.Attr.Kind != posixmodel.Symlink {
			return errors.New("its filesystem has no ACLs")
		}
		_, err := edit.apply(route.Entry.Attr)
		return err
	}
	how := target{recursive: edit.recursive, follows: !has(options, "-P"), stopsAtLink: true}
	return m.edit(operands, how, check, func(a posixmodel.Attr) posixmodel.Attr {
		return edit.results.Get(a, func() posixmodel.Attr {
			changed, _ := edit.apply(a) // setfacl goes on past a file that it cannot change
			return changed
		})
	})
}

func (m *model) aclSteps(o option, toDefault bool) (steps []aclStep, err error) {
	for text := range strings.SplitSeq(strings.TrimSuffix(o.value, ","), ",") {
		step, err := m.aclStep(strings.TrimSpace(text), o.name == "-x")
		if err != nil {
			return nil, err
		}
		if step.isDefault && toDefault {
			return nil, notModelled("d: together with -d")
		}
		step.isDefault = step.isDefault || toDefault
		if reset := (aclStep{action: removeAll, isDefault: step.isDefault}); o.name == "--set" &&
			!slices.Contains(steps, reset) {
			steps = slices.Insert(steps, 0, reset)
		}
		steps = append(steps, step)
	}
	return steps, nil
}

var (
	aclClasses = map[string]posixmodel.Class{
		"u": posixmodel.Owner, "user": posixmodel.Owner, "g": posixmodel.Group, "group": posixmodel.Group,
		"m": posixmodel.Mask, "mask": posixmodel.Mask, "o": posixmodel.Other, "other": posixmodel.Other,
	}
	aclPerms = regexp.MustCompile(`^(0*[0-7]|[-rwxX]+)$`)
)

// aclStep reads [d:]CLASS:NAME:PERMS, in which a user's class, and the name of the mask or other, may be left out.
func (m *model) aclStep(text string, removes bool) (step aclStep, err error) {
	invalid := fmt.Errorf("%s is no valid ACL entry", text)
	fields := strings.Split(text, ":")
	step.isDefault = len(fields) > 1 && (fields[0] == "d" || fields[0] == "default")
	if step.isDefault {
		fields = fields[1:]
	}
	class, hasClass := aclClasses[fields[0]]
	if hasClass {
		fields = fields[1:]
	}
	step.entry.Class = cmp.Or(class, posixmodel.Owner)
	if class >= posixmodel.Mask && len(fields) < 2 {
		fields = append([]string{""}, fields...)
	}
	fields = append(fields, "", "")
	if len(fields) > 4 || removes && fields[1] != "" || !removes && !aclPerms.MatchString(fields[1]) {
		return step, invalid
	}
	name, perms := fields[0], fields[1]
	switch {
	case name == "":
	case step.entry.Class == posixmodel.Owner:
		uid, uidErr := m.uid(name)
		step.entry.Class, step.entry.ID, err = posixmodel.NamedUser, uint32(uid), uidErr
	case step.entry.Class == posixmodel.Group:
		gid, gidErr := m.gid(name)
		step.entry.Class, step.entry.ID, err = posixmodel.NamedGroup, uint32(gid), gidErr
	default:
		return step, invalid
	}
	if removes {
		step.action = removeEntry
	}
	for _, c := range perms {
		step.entry.Perm |= posixmodel.Perm(letters[c] & 7)
		if c >= '0' && c <= '7' {
			step.entry.Perm = posixmodel.Perm(c - '0')
		}
	}
	step.ifSearchable = strings.Contains(perms, "X")
	return step, err
}
