package relation

import (
	"fmt"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// Some lists the first few names and counts the rest.
func Some(names []string) string {
	const shown = 4
	var words []string
	for i, name := range names {
		if i == shown && len(names) > shown+1 {
			return fmt.Sprintf("%s and %d more", strings.Join(words, ", "), len(names)-shown)
		}
		words = append(words, inert.Text(name))
	}
	return strings.Join(words, ", ")
}

// Who is a short phrase for a set of accounts, such as "cvsfriend (logins
// carol, dave)".
func Who(p report.People) string {
	who := Some(p.Users)
	if p.Anyone {
		who = "any account"
	}
	switch len(p.Logins) {
	case 0:
		return who
	case 1:
		return who + " (login " + Some(p.Logins) + ")"
	}
	return who + " (logins " + Some(p.Logins) + ")"
}

// UserName returns a uid's name, safe to print.
func (r *R) UserName(uid posixmodel.UID) string { return inert.Text(r.Repo.Accounts.UserName(uid)) }

// GroupName returns a gid's name, safe to print.
func (r *R) GroupName(gid posixmodel.GID) string { return inert.Text(r.Repo.Accounts.GroupName(gid)) }

// Listing returns attributes as ls -l shows them: "drwxrws--- ann:staff".
func (r *R) Listing(a posixmodel.Attr) string {
	return a.String() + " " + r.UserName(a.UID) + ":" + r.GroupName(a.GID)
}

// PathArg is HostPath as a shell word.
func (r *R) PathArg(p string) string { return inert.Shell(r.HostPath(p)) }

// UserArg returns a uid as a shell word for chown, setfacl or find.
func (r *R) UserArg(uid posixmodel.UID) string {
	u, _ := r.Repo.Accounts.UserByID(uid)
	return r.idArg(u.Name, uint32(uid))
}

// GroupArg returns a gid as a shell word for chgrp, setfacl or find.
func (r *R) GroupArg(gid posixmodel.GID) string {
	g, _ := r.Repo.Accounts.GroupByID(gid)
	return r.idArg(g.Name, uint32(gid))
}

// idArg gives the number where the name would mislead: a sysroot's names are
// not the host's, and an odd one might be parsed as something else.
func (r *R) idArg(name string, id uint32) string {
	if r.Repo.Sysroot != "" || name == "" || inert.Shell(name) != name || strings.ContainsAny(name, ".,:+") || name[0] < 'A' {
		return strconv.FormatUint(uint64(id), 10)
	}
	return name
}

// AccountTool returns the start of a shadow-utils command that edits the
// audited host's accounts.
func (r *R) AccountTool(name string) string {
	if r.Repo.Sysroot != "" {
		return name + " --root " + inert.Shell(r.Repo.Sysroot)
	}
	return name
}
