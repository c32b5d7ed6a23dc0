package remedy

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/scan/inert"
)

// then joins commands so that one which fails stops the rest.
const then = " && "

// shell writes the words of commands for one host.
type shell struct{ ev *evidence.Evidence }

func shellOf(ev *evidence.Evidence) shell { return shell{ev} }

func (sh shell) path(p string) string { return inert.Shell(sh.ev.HostPath(p)) }

func (sh shell) user(uid posixmodel.UID) string {
	u, _ := sh.ev.Accounts.UserByID(uid)
	return sh.id(u.Name, uint32(uid))
}

func (sh shell) group(gid posixmodel.GID) string {
	g, _ := sh.ev.Accounts.GroupByID(gid)
	return sh.id(g.Name, uint32(gid))
}

// id gives the number where the name would mislead: a sysroot's names are not
// the host's, and an odd one might be parsed as something else.
func (sh shell) id(name string, id uint32) string {
	odd := name == "" || inert.Shell(name) != name || strings.ContainsAny(name, ".,:+") || name[0] < 'A'
	if sh.ev.Sysroot != "" || odd {
		return strconv.FormatUint(uint64(id), 10)
	}
	return name
}

// commands returns the commands, each still wanting its paths, that take a file
// from one set of attributes to another. With partial, chmod names only the bits
// that change, so that it cannot undo another finding's command.
func (sh shell) commands(from, to posixmodel.Attr, partial bool) (commands []string) {
	switch {
	case from.UID != to.UID && from.GID != to.GID:
		commands = append(commands, "chown -h "+sh.user(to.UID)+":"+sh.group(to.GID))
	case from.UID != to.UID:
		commands = append(commands, "chown -h "+sh.user(to.UID))
	case from.GID != to.GID:
		commands = append(commands, "chgrp -h "+sh.group(to.GID))
	}
	changesACL := from.WithMode(to.Mode).ACL != to.ACL
	if changesACL || from.Default != to.Default {
		commands = append(commands, sh.setfacl(from, to, changesACL))
	}
	if changesACL {
		from.Mode = from.Mode&^0o777 | to.Mode&0o777
	}
	switch {
	case from.Mode == to.Mode:
	case partial || to.HasACL() && from.Mode&0o777 == to.Mode&0o777:
		commands = append(commands, "chmod "+modeEdits(from.Mode, to.Mode))
	default:
		commands = append(commands, "chmod "+modeWord(from, to))
	}
	return commands
}

// modeWord is an octal mode where that is exact. GNU chmod keeps a directory's
// set-id bits unless a symbolic mode clears them.
func modeWord(from, to posixmodel.Attr) string {
	if to.Kind == posixmodel.Dir && from.Mode&^to.Mode&setID != 0 {
		return modeEdits(from.Mode, to.Mode)
	}
	return to.Mode.String()
}

// modeClasses gives the bits that chmod's letters r, w, x and s or t stand for.
var modeClasses = []struct {
	who, letters string
	bits         [4]posixmodel.Mode
}{
	{"u", "rwxs", [4]posixmodel.Mode{0o400, 0o200, 0o100, posixmodel.Setuid}},
	{"g", "rwxs", [4]posixmodel.Mode{0o040, 0o020, 0o010, posixmodel.Setgid}},
	{"o", "rwx", [4]posixmodel.Mode{0o004, 0o002, 0o001}},
	{"a", "...t", [4]posixmodel.Mode{3: posixmodel.Sticky}},
}

// modeEdits is a symbolic mode, such as "g+s,o-w".
func modeEdits(from, to posixmodel.Mode) string {
	var edits []string
	for _, class := range modeClasses {
		for i, changed := range []posixmodel.Mode{from &^ to, to &^ from} {
			letters := ""
			for j, bit := range class.bits {
				if changed&bit != 0 {
					letters += class.letters[j : j+1]
				}
			}
			if letters != "" {
				edits = append(edits, class.who+"-+"[i:i+1]+letters)
			}
		}
	}
	return strings.Join(edits, ",")
}

// setfacl names only the entries that change. With -n it leaves the mask as it is
// told, where it would otherwise widen it.
func (sh shell) setfacl(from, to posixmodel.Attr, changesACL bool) string {
	command := "setfacl -n"
	var removed, set []string
	if changesACL {
		removed, set = sh.entryChanges("", accessEntries(from), accessEntries(to))
	}
	if to.Default.IsZero() && !from.Default.IsZero() {
		command += " -k"
	} else {
		defaultRemoved, defaultSet := sh.entryChanges("d:", entriesOf(from.Default), entriesOf(to.Default))
		removed, set = append(removed, defaultRemoved...), append(set, defaultSet...)
	}
	if removed != nil {
		command += " -x " + strings.Join(removed, ",")
	}
	if set != nil {
		command += " -m " + strings.Join(set, ",")
	}
	return command
}

// accessEntries returns the entries of the access ACL, which a bare mode has too.
func accessEntries(a posixmodel.Attr) map[access.Match]posixmodel.Perm {
	if a.ACL.IsZero() {
		return map[access.Match]posixmodel.Perm{
			ownerEntry: a.Mode.Owner(),
			groupEntry: a.Mode.Group(),
			otherEntry: a.Mode.Other(),
		}
	}
	return entriesOf(a.ACL)
}

func (sh shell) entryChanges(prefix string, from, to map[access.Match]posixmodel.Perm) (removed, set []string) {
	for _, m := range slices.SortedFunc(maps.Keys(from), compareGrantees) {
		if _, stays := to[m]; !stays {
			removed = append(removed, prefix+sh.grantee(m))
		}
	}
	for _, m := range slices.SortedFunc(maps.Keys(to), compareGrantees) {
		if perm, was := from[m]; !was || perm != to[m] {
			set = append(set, prefix+sh.grantee(m)+":"+to[m].String())
		}
	}
	return removed, set
}

func (sh shell) grantee(m access.Match) string {
	switch m.Class {
	case posixmodel.Owner:
		return "u:"
	case posixmodel.NamedUser:
		return "u:" + sh.user(posixmodel.UID(m.ID))
	case posixmodel.Group:
		return "g:"
	case posixmodel.NamedGroup:
		return "g:" + sh.group(posixmodel.GID(m.ID))
	case posixmodel.Mask:
		return "m:"
	}
	return "o:"
}

// onPaths completes each command with the paths.
func (sh shell) onPaths(commands, paths []string, separator string) []string {
	var words strings.Builder
	for _, p := range paths {
		words.WriteString(separator + sh.path(p))
	}
	lines := make([]string, len(commands))
	for i, command := range commands {
		lines[i] = command + words.String()
	}
	return lines
}

// mkdir makes a directory that is closed until it has its attributes.
func (sh shell) mkdir(dir string, to posixmodel.Attr) []string {
	made := posixmodel.Attr{Kind: posixmodel.Dir, Mode: 0o700, UID: posixmodel.NoUID, GID: posixmodel.NoGID}
	return sh.onPaths(append([]string{"mkdir -m 0700"}, sh.commands(made, to, false)...), []string{dir}, " ")
}

func membershipCommand(ev *evidence.Evidence, account, group string, join bool) string {
	command := "gpasswd"
	if ev.Sysroot != "" {
		command += " --root " + inert.Shell(ev.Sysroot)
	}
	option := " -d "
	if join {
		option = " -a "
	}
	return command + option + inert.Shell(account) + " " + inert.Shell(group)
}

// removeCommand removes files and empty directories, and so never anything that
// has been put in a lock's place.
func removeCommand(ev *evidence.Evidence, paths []string) string {
	return shellOf(ev).onPaths([]string{"rm -fd"}, paths, " ")[0]
}

// removeLeftoversCommand removes what the audit takes for a stale lock.
func removeLeftoversCommand(ev *evidence.Evidence, root string) string {
	const locks = `-type d -empty \( -name '#cvs.lock' -o -name '#cvs.history.lock' -o -name '#cvs.val-tags.lock' \)`
	const files = `-type f -links 1 ! -name '*,v' \( -name '#cvs.[prtw]fl*' -o -name ',?*,' -o -name '.#?*' ! -name '.#*[!0-9]*' \)`
	return "find -H " + shellOf(ev).path(root) + ` \( ` + locks + " -o " + files + ` \) -mtime +0 -prune -exec rm -fd {} +`
}
