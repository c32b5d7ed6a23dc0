package refinement

import (
	"fmt"
	"path"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/cvsroot"
)

// aclVerdict says what cvs_acls does with the account's commit on the trunk, and
// whether that is a refusal. It returns "" if the script does not run there.
func (x *explainer) aclVerdict(isDir bool) (verdict string, refuses bool) {
	ev := x.relation.Evidence
	dir, file := x.Path, path.Join(x.Path, "\x00")
	if !isDir {
		dir = strings.TrimSuffix(path.Dir(x.Path), "/Attic")
		file = path.Join(dir, strings.TrimSuffix(path.Base(x.Path), ",v"))
	}
	run, _ := ev.Admin.TriggersFor(dir)
	for _, i := range run {
		t := ev.Admin.Triggers[i]
		if t.File != "commitinfo" || t.ACLFile == "" || ev.Survey == nil {
			continue
		}
		user := x.Account
		if t.PassesLogin && x.Login != nil {
			user = x.Login.Name
		}
		verdict = "cvs_acls allows a commit on the trunk"
		acls, source := ev.Admin.ACLs[t.ACLFile], ev.AdminFile(t.ACLFile)
		if end, _ := x.relation.People.Follow(source); acls == nil || !end.Can(posixmodel.Read).Has(x.index) ||
			!t.PassesFiles && t.ACLFile == cvsroot.CvsaclFile {
			continue
		}
		line := acls.Verdict(user, file, func(l cvsroot.ACLLine) bool { return ev.VoidACLLine(acls, l) != "" })
		switch {
		case line != nil && line.Denies:
			return fmt.Sprintf(
				"cvs_acls refuses a commit on the trunk, by CVSROOT/%s line %d; tags and imports go round it", t.ACLFile, line.Line,
			), true
		case line != nil:
			verdict += fmt.Sprintf(", by CVSROOT/%s line %d", t.ACLFile, line.Line)
		}
	}
	return verdict, false
}
