package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

// The files of the contributed script cvs_acls: since 2005, and before.
const (
	CvsaclFile = "cvsacl"
	AvailFile  = "avail"
)

// ACLs is a file of cvs_acls, read as that script reads it.
type ACLs struct {
	File  string
	Lines []ACLLine
	Flaws []Flaw
}

// ACLLine is a line that the script acts on. An empty list stands for all.
type ACLLine struct {
	Line                   int
	Denies                 bool
	Users, Paths, Branches []string
	// MeantToDeny is how a person would read it.
	MeantToDeny bool
}

var (
	aclBar       = regexp.MustCompile(`[\s,]*\|[\s,]*`)
	aclSeparator = regexp.MustCompile(`[\s,]+`)
	trunkName    = regexp.MustCompile(`^((?i:trunk)|MAIN|head|Head)$`)
	meansToDeny  = regexp.MustCompile(`(?i)^(den|unavail|disallow)`)
)

func parseACLs(file, text string) *ACLs {
	acls := &ACLs{File: file}
	allow, deny := "allow", "deny"
	if file == AvailFile {
		allow, deny = "avail", "unavail"
	}
	n := 0
	for line := range strings.Lines(text) {
		n++
		whole := strings.TrimSuffix(line, "\n")
		line = line[:len(line)-1]
		if looksCommented(whole) { // the script drops the last character, whatever it is
			continue
		}
		fields := append(aclBar.Split(line, -1), "", "", "")
		l := ACLLine{
			Line: n, Denies: fields[0] == deny || file == AvailFile && strings.HasPrefix(fields[0], deny),
			Users: aclList(fields[1]), Paths: aclList(fields[2]), Branches: aclList(fields[3]),
			MeantToDeny: meansToDeny.MatchString(Visible(whole)),
		}
		acted := strings.HasPrefix(fields[0], allow) || strings.HasPrefix(fields[0], deny)
		if acted {
			acls.Lines = append(acls.Lines, l)
		}
		switch lost := strings.TrimPrefix(whole, line); {
		case strings.Trim(lost, space+",|") != "":
			acls.flaw(l, "has no newline at its end", "cvs_acls drops its last character")
		case !acted:
			acls.flaw(l, "does not begin with exactly "+allow+" or "+deny, "cvs_acls skips it")
		case l.MeantToDeny && !l.Denies:
			acls.flaw(l, "has more than exactly deny before its first bar", "it allows")
		default:
			acls.checkLists(l)
		}
	}
	return acls
}

func aclList(field string) []string {
	if field == "" {
		return nil
	}
	return slices.DeleteFunc(aclSeparator.Split(field, -1), func(item string) bool { return item == "" })
}

func (acls *ACLs) flaw(l ACLLine, cause, effect string) {
	acls.Flaws = append(
		acls.Flaws, Flaw{Problem{File: acls.File, Line: l.Line, Cause: cause, Effect: effect}, l.MeantToDeny},
	)
}

func (acls *ACLs) checkLists(l ACLLine) {
	oddPath := slices.ContainsFunc(l.Paths, func(p string) bool {
		return p == "." || strings.HasPrefix(p, "/") || strings.HasPrefix(p, "./") || strings.HasSuffix(p, "/")
	})
	isStar := func(item string) bool { return strings.Contains(item, "*") }
	switch {
	case slices.ContainsFunc(slices.Concat(l.Users, l.Branches), isStar) || slices.Contains(l.Paths, "*"):
		acls.flaw(l, "has a *, which is no wildcard there (an empty field means all)", "it matches nothing")
	case slices.ContainsFunc(l.Users, func(user string) bool { return strings.ContainsAny(user[:1], "@%+") }):
		acls.flaw(l, "names a group, and the script knows only accounts", "that name matches nobody")
	case slices.ContainsFunc(l.Branches, trunkName.MatchString) && l.Paths != nil:
		acls.flaw(l, "has another name than HEAD for the trunk", "that matches no commit there")
	case oddPath:
		acls.flaw(l, `has a path that is ".", or starts or ends with a slash`, "that path matches nothing")
	case acls.File == CvsaclFile && l.Branches != nil && l.Paths == nil:
		l.MeantToDeny = !l.MeantToDeny // it is an allow line that then gives too much
		acls.flaw(l, "names a branch and no path", "it applies to every branch")
	}
}

// Verdict returns the last line that decides a user's commit of a file on the trunk,
// or nil if none does and the commit is allowed. isVoid tells the lines that the
// script passes over for their paths.
func (acls *ACLs) Verdict(user, file string, isVoid func(ACLLine) bool) (last *ACLLine) {
	covers := func(p string) bool { return file == p || strings.HasPrefix(file, p+"/") }
	for i, l := range acls.Lines {
		onTrunk := l.Branches == nil || slices.Contains(l.Branches, "HEAD") || acls.File == CvsaclFile && l.Paths == nil
		forUser := l.Users == nil || slices.Contains(l.Users, user)
		if onTrunk && forUser && (l.Paths == nil || slices.ContainsFunc(l.Paths, covers)) && !isVoid(l) {
			last = &acls.Lines[i]
		}
	}
	return last
}
