package evidence

import (
	"path"

	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

// VoidACLLine says why cvs_acls passes over a line for its paths, to complete "the
// line ...". It returns "" if the script does not.
func (e *Evidence) VoidACLLine(acls *cvsroot.ACLs, l cvsroot.ACLLine) string {
	if acls.File != cvsroot.CvsaclFile {
		return ""
	}
	var files, dirs int
	for _, name := range l.Paths {
		switch at := path.Join(e.Path, name); {
		case e.lookups.Resolve(at).IsDir():
			dirs++
		case e.lookups.Resolve(at + ",v").Missing():
			return "names " + inert.Text(name) + ", which is not in the repository"
		default:
			files++
		}
	}
	if files > 0 && dirs > 0 {
		return "names both files and directories"
	}
	return ""
}
