package mend

import (
	"fmt"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/scan/inert"
)

// Commands returns the shell commands, each still wanting its paths, that take
// a file from one set of attributes to another.
func Commands(rel *relation.R, from, to posixmodel.Attr) []string {
	var commands []string
	switch {
	case from.UID != to.UID && from.GID != to.GID:
		commands = append(commands, "chown -h "+rel.UserArg(to.UID)+":"+rel.GroupArg(to.GID))
	case from.UID != to.UID:
		commands = append(commands, "chown -h "+rel.UserArg(to.UID))
	case from.GID != to.GID:
		commands = append(commands, "chgrp -h "+rel.GroupArg(to.GID))
	}
	if from.WithMode(to.Mode).ACL != to.ACL || from.Default != to.Default {
		commands = append(commands, setfacl(rel, from, to))
		from.Mode = from.Mode&^0o777 | to.Mode&0o777
	}
	if from.Mode != to.Mode {
		commands = append(commands, "chmod "+modeArg(from, to))
	}
	return commands
}

// modeArg is an octal mode where that is exact. GNU chmod keeps a directory's
// set-id bits unless a symbolic mode clears them.
func modeArg(from, to posixmodel.Attr) string {
	if to.Kind != posixmodel.Dir || from.Mode&^to.Mode&(posixmodel.Setuid|posixmodel.Setgid) == 0 {
		return to.Mode.String()
	}
	letters := func(p posixmodel.Perm) string { return strings.ReplaceAll(p.String(), "-", "") }
	arg := fmt.Sprintf("u=%s,g=%s,o=%s,ug-s", letters(to.Mode.Owner()), letters(to.Mode.Group()), letters(to.Mode.Other()))
	for i, set := range []string{",+t", ",g+s", ",u+s"} {
		if to.Mode&(posixmodel.Sticky<<i) != 0 {
			arg += set
		}
	}
	return arg
}

// setfacl sets the permission bits and the access ACL in one system call.
// "setfacl -b" would not do: it brings back group bits that the mask hid.
func setfacl(rel *relation.R, from, to posixmodel.Attr) string {
	spec := fmt.Sprintf("u::%s,g::%s,o::%s", to.Mode.Owner(), to.Mode.Group(), to.Mode.Other())
	if !to.ACL.IsZero() {
		spec = aclArg(rel, to.ACL, "")
	}
	switch {
	case !to.Default.IsZero():
		spec += "," + aclArg(rel, to.Default, "d:")
	case !from.Default.IsZero():
		return "setfacl -k --set " + spec
	}
	return "setfacl --set " + inert.Shell(spec)
}

func aclArg(rel *relation.R, l posixmodel.ACL, prefix string) string {
	parts := strings.Split(l.String(), ",")
	for i, e := range l.Entries() {
		if e.Class == posixmodel.NamedUser {
			parts[i] = "u:" + rel.UserArg(posixmodel.UID(e.ID)) + ":" + e.Perm.String()
		} else if e.Class == posixmodel.NamedGroup {
			parts[i] = "g:" + rel.GroupArg(posixmodel.GID(e.ID)) + ":" + e.Perm.String()
		}
		parts[i] = prefix + parts[i]
	}
	return strings.Join(parts, ",")
}

// Selector is the files that one find command picks: those of a kind, group and
// mode, and of an owner unless UID is NoUID.
type Selector struct {
	Kind posixmodel.Kind
	UID  posixmodel.UID
	GID  posixmodel.GID
	Mode posixmodel.Mode
}

// Select returns the selector for files that change from one set of attributes
// to another. It names the owner only if that changes.
func Select(from, to posixmodel.Attr) Selector {
	s := Selector{from.Kind, from.UID, from.GID, from.Mode}
	if from.UID == to.UID {
		s.UID = posixmodel.NoUID
	}
	return s
}

// Picks reports whether find would pick a file.
func (s Selector) Picks(a posixmodel.Attr) bool {
	return s == Selector{a.Kind, s.UID, a.GID, a.Mode} && (s.UID == posixmodel.NoUID || s.UID == a.UID)
}

var globEscapes = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`)

// PathTest returns the test by which find matches exactly one path.
func PathTest(rel *relation.R, path string) string {
	return " -path " + inert.Shell(globEscapes.Replace(rel.HostPath(path)))
}

// Find returns a find command that runs commands on what s picks at and below
// root, leaving out the pruned paths. tests are further conditions.
func Find(rel *relation.R, root string, pruned []string, s Selector, tests string, commands []string) string {
	var b strings.Builder
	b.WriteString("find -H " + rel.PathArg(root))
	for _, p := range pruned {
		b.WriteString(PathTest(rel, p) + " -prune -o")
	}
	if s.Kind == posixmodel.Dir {
		b.WriteString(" -type d")
	} else {
		b.WriteString(" -type f -links 1")
	}
	if s.UID != posixmodel.NoUID {
		b.WriteString(" -user " + rel.UserArg(s.UID))
	}
	fmt.Fprintf(&b, " -group %s -perm %s%s", rel.GroupArg(s.GID), s.Mode, tests)
	// Batches of different commands can run in any order, so several commands
	// share one shell.
	if len(commands) == 1 {
		return b.String() + " -exec " + commands[0] + " {} +"
	}
	return b.String() + " -exec sh -c " + inert.Shell(strings.Join(commands, ` "$@" && `)+` "$@"`) + " sh {} +"
}
