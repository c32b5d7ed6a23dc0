package remedy

import (
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

// These commands take an account's access away on purpose, so they do not pass the gate, which
// would refuse that. Each touches only what names the account, and gives nobody anything.

// LeaveGroup returns the command that takes an account out of a group or, if there is none, advice.
func LeaveGroup(r *binding.Relation, account int, gid posixmodel.GID) Remedy {
	users, change := access.Of(account), fault.Membership{GID: gid}
	if where := beyondGpasswd(r, users, change); !where.IsZero() {
		return Remedy{Advice: fault.Say("take it out of the group: %s", where)}
	}
	_, commands, ok := withMembership(r, users, change)
	if !ok {
		return Remedy{Advice: fault.Say("this is its primary group: choose another (usermod -g), or delete the account")}
	}
	return Remedy{Command: strings.Join(commands, then)}
}

// RemoveEntries returns the command that takes an account's ACL entries from a path and, if it is
// recursive, from all below. It leaves the masks alone, since a new one could be wider.
func RemoveEntries(ev *evidence.Evidence, uid posixmodel.UID, root string, recursive, hasDefault bool) string {
	sh := shellOf(ev)
	command, entries := "setfacl -n", "u:"+sh.user(uid)
	if recursive {
		command += " -R"
	}
	if hasDefault {
		entries += ",d:" + entries
	}
	return command + " -x " + entries + " " + sh.path(root)
}

// HandOver returns the command that gives what an account owns, at and below a path, to another.
func HandOver(ev *evidence.Evidence, from, to posixmodel.UID, root string) string {
	sh := shellOf(ev)
	return "find -H " + sh.path(root) + " -user " + sh.user(from) + ` \( -type d -o -links 1 \) -exec chown -h ` +
		sh.user(to) + " {} +"
}

var patternEscapes = strings.NewReplacer(
	`\`, `\\`, `/`, `\/`, `.`, `\.`, `*`, `\*`, `[`, `\[`, `^`, `\^`, `$`, `\$`,
)

// RemoveLogin returns the command that deletes every line of a login, so that no shadowed one takes
// over. If a commit would bring the lines back, it returns advice.
func RemoveLogin(ev *evidence.Evidence, l cvsroot.Login) Remedy {
	file := path.Join(cvsroot.Dir, l.File)
	route := ev.AdminFile(l.File)
	isRebuilt := slices.Contains(cvsroot.Rebuilt(ev.Admin.Checkoutlist), l.File)
	if l.File != cvsroot.PasswdFile || isRebuilt || route.Path != ev.Real(file) {
		return Remedy{
			Advice: fault.Say("delete the line from %s, and commit that if CVS keeps the file", fault.HostPath(file)),
		}
	}
	script := "/^" + patternEscapes.Replace(l.Name) + ":/d"
	return Remedy{Command: "LC_ALL=C sed -i " + inert.Shell(script) + " " + shellOf(ev).path(file)}
}
