package rules

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "passwd_exposed", Severity: report.Critical,
		Summary: "password hashes are readable beyond admin, or will be after the next commit in CVSROOT",
		Why: "Every user can read CVSROOT, and hashes can be cracked offline. Copies count: passwd,v, .#passwd and " +
			"editors' backups. A file in checkoutlist is rewritten as 0444 by each commit in CVSROOT.",
		Mend: "Make the table and its copies 0440 with admin's group, take it out of checkoutlist, and change the passwords.",
	},
	Entry: hashesReadable,
	Site: func(s *Site) {
		hashesCheckedOut(s)
		hashesServed(s)
	},
})

func hashesReadable(n *Node) {
	if n.Area.Path == "" || !slices.Contains(n.Repo.Admin.HashFiles, n.Area.AdminFile()) {
		return
	}
	f := n.fault("", n.Place.Read.Minus(n.Area.MayRead), func(s Scene) Story {
		return Story{
			Message: fmt.Sprintf("%s can read password hashes. Once that is mended, change the passwords.", s.Who),
			Because: granted(s.R, s.Path, s.Entry.Attr, posixmodel.Read, s.Users),
		}
	})
	n.reportFor(f, f.Users)
}

// hashesServed reports the logins that are plainly no administrators, yet act as
// admin's account and so can check the table's history out.
func hashesServed(s *Site) {
	for _, name := range s.Repo.Admin.HashFiles {
		if !strings.HasSuffix(name, ",v") {
			continue
		}
		file, _ := s.People.Follow(s.Repo.AdminFile(name))
		admins := file.Can(posixmodel.Read).And(s.Entitled(rbac.Admin))
		f := report.Finding{Path: path.Join(cvsroot.Dir, name)}
		var accounts []int
		for _, l := range s.Logins {
			if l.Works() && (l.Anonymous() || l.Listed) && admins.Has(l.Index) {
				f.Logins, accounts = append(f.Logins, l.Name), append(accounts, l.Index)
			}
		}
		if slices.Sort(f.Logins); accounts == nil {
			continue
		}
		f.Users = s.People.Names(access.Of(accounts...))
		f.Message = loginList(&f) + " can check out password hashes. Once that is mended, change the passwords."
		f.Because = Decided(s.R, f.Path, file.Attr, posixmodel.Read, access.Of(accounts...))
		f.Remedy = "move " + s.PathArg(f.Path) + " out of the repository, or map such logins to an account of their own"
		s.report(f)
	}
}

func hashesCheckedOut(s *Site) {
	admin := s.Repo.Admin
	dir, _ := s.People.Follow(s.Repo.AdminFile("."))
	users := dir.Enter.Minus(s.Entitled(rbac.Admin))
	for _, table := range []string{cvsroot.PasswdFile, cvsroot.CvsauthFile} {
		line := admin.Checkoutlist[table]
		if line == 0 || users.Empty() || !slices.Contains(admin.HashFiles, table) && !slices.Contains(admin.HashFiles, table+",v") {
			continue
		}
		f := report.Finding{Path: path.Join(cvsroot.Dir, cvsroot.CheckoutlistFile), Line: line, People: s.Describe(users, relation.AllLogins)}
		when := "the next commit in CVSROOT"
		if s.Repo.AdminFile(table+",v").Err != nil {
			when = table + " is first committed"
		}
		f.Message = fmt.Sprintf("%s will be able to read password hashes after %s.", who(f), when)
		f.Because = fmt.Sprintf("line %d lists %s, so CVS rewrites it with mode 0444", line, table)
		f.Remedy = fmt.Sprintf("take that line out of checkoutlist by a commit, and from then on edit %s in place", table)
		s.report(f)
	}
}
