package explain

import (
	"fmt"
	"strings"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

func (f Finding) name(s string) string {
	if f.quoted {
		return inert.Shell(s)
	}
	return inert.Text(s)
}

func (f Finding) path(p string) string {
	if p == "." {
		return "the top"
	}
	return f.name(p)
}

// names lists the first few names and counts the rest.
func (f Finding) names(all []string) string {
	const shown = 4
	var words []string
	for i, name := range all {
		if i == shown && len(all) > shown+1 {
			return fmt.Sprintf("%s and %d more", strings.Join(words, ", "), len(all)-shown)
		}
		words = append(words, f.name(name))
	}
	return strings.Join(words, ", ")
}

// accounts is a short phrase such as "cvsfriend (logins carol, dave)".
func (f Finding) accounts(p report.People) string {
	who := f.names(p.Users)
	if p.Anyone {
		who = "any account"
	}
	switch len(p.Logins) {
	case 0:
		return who
	case 1:
		return who + " (login " + f.names(p.Logins) + ")"
	}
	return who + " (logins " + f.names(p.Logins) + ")"
}

// Listing returns attributes as ls -l shows them: "drwxrws--- ann:staff".
func (f Finding) Listing(a posixmodel.Attr) string {
	table := f.Relation.Evidence.Accounts
	return a.String() + " " + f.name(table.UserName(a.UID)) + ":" + f.name(table.GroupName(a.GID))
}

func (f Finding) listed(path string, a posixmodel.Attr) string {
	return f.path(path) + " is " + f.Listing(a)
}

func (f Finding) decision(d fault.Decision) string {
	people := f.Relation.People
	if d.Path == "" {
		d.Path, d.Attr = f.Blamed, f.Entry.Attr
	}
	if d.Users == nil {
		d.Users = f.Users
	}
	first := d.Users.First()
	if d.Users.Meets(people.Stranger) {
		first = people.Stranger.First()
	}
	text := f.listed(d.Path, d.Attr) + ", and " + f.matchOf(people.Accounts[first], d.Attr, d.Want)
	if decided := posixmodel.HasAttrib(people.Accounts[first].Cred, d.Attr, d.Want); people.Borrowers.Has(first) &&
		people.IsLent(access.Match{Class: decided.Class, ID: decided.ID}) {
		text += " while it runs " + f.name(f.Relation.Evidence.CVS().Path) + ", which is setgid"
	}
	if d.Attr.Flags&posixmodel.Immutable != 0 && d.Want&posixmodel.Write != 0 {
		text += "; it is immutable (chattr +i)"
	}
	if d.Granted && !d.Users.Meets(people.Rights(d.Attr)[d.Want]) {
		text += " and can chmod it"
	}
	return text
}

// matchOf says which entry of a mode or ACL an account falls under.
func (f Finding) matchOf(account access.Account, a posixmodel.Attr, want posixmodel.Perm) string {
	name := "an account in no group"
	if account.Name != "" {
		name = f.name(account.Name)
	}
	switch d := posixmodel.HasAttrib(account.Cred, a, want); d.Class {
	case posixmodel.Owner:
		return fmt.Sprintf("%s owns it (%s)", name, d.Bits)
	case posixmodel.NamedUser:
		return fmt.Sprintf("its ACL gives %s %s", name, d.Bits)
	case posixmodel.Group:
		return fmt.Sprintf("%s is in that group (%s)", name, d.Bits)
	case posixmodel.NamedGroup:
		return fmt.Sprintf("its ACL gives %s to the group %s, which %s is in", d.Bits, f.term(fault.Group(d.ID)), name)
	default:
		return fmt.Sprintf("%s falls under \"other\" (%s)", name, d.Bits)
	}
}

// Waiver is what a waived finding shows of its waiver.
func Waiver(w *policy.Waiver) string {
	var details []string
	if !w.Expires.IsZero() {
		details = append(details, "until "+w.Expires.Format(time.DateOnly))
	}
	if w.Authoriser != "" {
		details = append(details, "approved by "+inert.Text(w.Authoriser))
	}
	if details == nil {
		return inert.Text(w.Reason)
	}
	return inert.Text(w.Reason) + " (" + strings.Join(details, "; ") + ")"
}
