package rules

import (
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/cvsroot"
)

var passwdExposed = engine.Rule{
	Rule: report.Rule{
		ID: "passwd_exposed", Severity: report.Critical,
		Summary: "password hashes are readable beyond admin, or will be after the next commit in CVSROOT",
		Why: "Every user can read CVSROOT, and hashes can be cracked offline. Copies count: passwd,v, .#passwd and " +
			"editors' backups. A file in checkoutlist is rewritten as 0444 by each commit in CVSROOT.",
		Mend: "Make the table and its copies 0440 with admin's group, take it out of checkoutlist, and change the passwords.",
	},
	Entry: judgeHashesReadable,
	Site:  judgeHashesServed,
}

func judgeHashesReadable(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	if n.Intended.Path == "" || !slices.Contains(n.Relation.Evidence.Admin.HashFiles, n.Intended.AdminFile()) {
		return v
	}
	f := n.Fault("hashes", n.Access.Read.Minus(n.Intended.MayRead))
	f.Excess = posixmodel.Read
	f.Text = &fault.Text{
		Message: fault.Say("%s can read password hashes. Once that is mended, change the passwords.", fault.Who),
		Because: grant(posixmodel.Read),
	}
	v.AddFor(f, f.Users)
	return v
}

func judgeHashesServed(s *engine.Site) (v engine.SiteVerdict) {
	v.Add(hashesInCheckoutlist(s.Relation)...)
	for _, name := range s.Relation.Evidence.Admin.HashFiles {
		if strings.HasSuffix(name, ",v") {
			v.Add(hashesCheckedOut(s.Relation, name)...)
		}
	}
	return v
}

// hashesCheckedOut reports the logins that are plainly no administrators, yet act
// as admin's account and so can check the table's history out.
func hashesCheckedOut(r *binding.Relation, name string) []fault.Site {
	file, _ := r.People.Follow(r.Evidence.AdminFile(name))
	admins := file.Can(posixmodel.Read).And(r.Entitled(rbac.Admin))
	var logins []string
	var users access.Set
	for _, l := range r.Logins {
		if l.Works() && (l.Anonymous() || l.Listed) && admins.Has(l.Index) {
			logins = append(logins, l.Name)
			users = users.Or(access.Of(l.Index))
		}
	}
	if logins == nil {
		return nil
	}
	slices.Sort(logins)
	at := adminPath(name)
	return []fault.Site{
		{
			Path:   at,
			People: report.People{Users: r.People.Names(users), Logins: logins},
			Text: fault.Text{
				Message: fault.Say(
					"%s can check out password hashes. Once that is mended, change the passwords.", theLogins(logins),
				),
				Because: denialAt(at, file.Attr, posixmodel.Read, users),
			},
			Mend: fault.Advise(
				"move %s out of the repository, or map such logins to an account of their own", fault.HostPath(at),
			),
		},
	}
}

func hashesInCheckoutlist(r *binding.Relation) (faults []fault.Site) {
	admin := r.Evidence.Admin
	dir, _ := r.People.Follow(r.Evidence.AdminFile("."))
	users := dir.Enter.Minus(r.At(adminPath(cvsroot.PasswdFile)).MayRead)
	for _, table := range []string{cvsroot.PasswdFile, cvsroot.CvsauthFile} {
		line := admin.Checkoutlist[table]
		holdsHashes := slices.Contains(admin.HashFiles, table) || slices.Contains(admin.HashFiles, table+",v")
		if line == 0 || users.Empty() || !holdsHashes {
			continue
		}
		name, when := fault.Name(table), fault.Say("the next commit in CVSROOT")
		if r.Evidence.AdminFile(table+",v").Err != nil {
			when = fault.Say("%s is first committed", name)
		}
		faults = append(faults, fault.Site{
			Path: adminPath(cvsroot.CheckoutlistFile), Line: line, People: r.Describe(users, binding.AllLogins),
			Text: fault.Text{
				Message: fault.Say("%s will be able to read password hashes after %s.", fault.Who, when),
				Because: fault.Say("line %s lists %s, so CVS rewrites it with mode 0444", fault.Number(line), name),
			},
			Mend: fault.Advise("take that line out of checkoutlist by a commit, and from then on edit %s in place", name),
		})
	}
	return faults
}
