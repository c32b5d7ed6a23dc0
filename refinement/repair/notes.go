package repair

import (
	"fmt"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/scan/inert"
)

// noteUmask says which CVSUMASK the server needs, unless the layout lasts under both.
func (p *Plan) noteUmask(passed *remedy.Plan) {
	underDefault, underStrict := passed.FailingUnder(remedy.DefaultUmask), passed.FailingUnder(remedy.StrictUmask)
	switch {
	case underDefault != nil && underStrict != nil:
		p.Notes = append(
			p.Notes,
			fmt.Sprintf("No umask makes this layout last: new files bring findings under CVSUMASK=002 in %s, "+
				"and under CVSUMASK=007 in %s. cvsaudit verify shows how.", pathList(underDefault), pathList(underStrict)),
		)
	case underDefault != nil:
		p.Notes = append(p.Notes, fmt.Sprintf("The server needs CVSUMASK=007 in the environment of every cvs that commits. "+
			"Under the default umask, new files in %s will be open to accounts that may not read them.", pathList(underDefault)))
	case underStrict != nil:
		p.Notes = append(p.Notes, fmt.Sprintf("The server needs CVSUMASK=002, which is the default. "+
			"Under a stricter umask, new files in %s will be closed to some who may read them.", pathList(underStrict)))
	}
}

func lastsUnderSomeUmask(passed *remedy.Plan) bool {
	return passed.FailingUnder(remedy.DefaultUmask) == nil || passed.FailingUnder(remedy.StrictUmask) == nil
}

func (p *Plan) noteMissingACLs(r *binding.Relation) {
	for _, missing := range p.passed.MissingACLs {
		table := r.Evidence.Accounts
		grantee := "user:" + table.UserName(posixmodel.UID(missing.Grantee.ID))
		if missing.Grantee.Class == posixmodel.NamedGroup {
			grantee = "group:" + table.GroupName(posixmodel.GID(missing.Grantee.ID))
		}
		p.Notes = append(p.Notes, fmt.Sprintf("The grant to %s needs an ACL on %s, and the filesystem has none.",
			inert.Text(grantee), pathList(missing.Paths)))
	}
	_, hasPublic := r.CvsPerm2GID(rbac.Public)
	if !hasPublic &&
		slices.ContainsFunc(p.passed.MissingACLs, func(m remedy.MissingACL) bool { return slices.Contains(m.Paths, ".") }) {
		p.Notes = append(
			p.Notes, "The top, the logs and LockDir need no ACL if the role public has a group that every user is in.",
		)
	}
}

func pathList(paths []string) string {
	words := make([]string, len(paths))
	for i, path := range paths {
		words[i] = inert.Text(path)
		if path == "." {
			words[i] = "the top"
		}
	}
	return strings.Join(words, ", ")
}
