package audit

import (
	"slices"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/cvsroot"
)

// inferenceNotes say what an inferred policy has taken to be intended, and a
// person might not intend.
func (a *Audit) inferenceNotes() []fault.Phrase {
	if !a.Relation.Policy.Inferred {
		return nil
	}
	return append(aclNotes(a.Relation.Policy), a.openModuleNotes()...)
}

// aclNotes has one note for each grantee. Inference names users and groups only for
// their ACL entries.
func aclNotes(p *policy.Policy) (notes []fault.Phrase) {
	for _, backup := range p.Server.Backup {
		notes = append(
			notes, fault.Say("%s reads every module, and passwd by ACL, and is taken to be a backup.", fault.Name(backup.Name)),
		)
	}
	var grantees []policy.Grantee
	written, read := map[policy.Grantee]fault.Modules{}, map[policy.Grantee]fault.Modules{}
	for _, m := range p.Modules {
		if m.Grants == nil {
			continue
		}
		for i, g := range slices.Concat(m.Grants.Write, m.Grants.MayRead) {
			if g.Role != "" {
				continue
			}
			if written[g] == nil && read[g] == nil {
				grantees = append(grantees, g)
			}
			if i < len(m.Grants.Write) {
				written[g] = withModule(written[g], string(m.Path))
			} else {
				read[g] = withModule(read[g], string(m.Path))
			}
		}
	}
	for _, g := range grantees {
		notes = append(notes, aclNote(g, written[g], read[g]))
	}
	return notes
}

// withModule adds a module to a list, unless it lies in one that is there.
func withModule(list fault.Modules, module string) fault.Modules {
	if slices.ContainsFunc(list, func(outer string) bool { return outer != "." && evidence.Within(module, outer) }) {
		return list
	}
	return append(list, module)
}

func aclNote(g policy.Grantee, written, read fault.Modules) fault.Phrase {
	who := fault.Say("%s", fault.Name(g.User.Name))
	if g.Group.Name != "" {
		who = fault.Say("The group %s", fault.Name(g.Group.Name))
	}
	switch {
	case written == nil:
		return fault.Say("%s reads %s by ACL: %s.", who, moduleCount(read), read)
	case read == nil:
		return fault.Say("%s writes %s by ACL: %s.", who, moduleCount(written), written)
	}
	return fault.Say(
		"%s writes %s by ACL: %s; and reads %s: %s.", who, moduleCount(written), written, moduleCount(read), read,
	)
}

func moduleCount(modules fault.Modules) fault.Phrase {
	if len(modules) == 1 {
		return fault.Say("1 module")
	}
	return fault.Say("%s modules", fault.Number(len(modules)))
}

// openModuleNotes say which modules every account can read, and which a login with
// no password can.
func (a *Audit) openModuleNotes() (notes []fault.Phrase) {
	r := a.Relation
	var anonymous access.Set
	var logins fault.Names
	for _, l := range r.Logins {
		if l.Works() && l.Anonymous() {
			anonymous, logins = anonymous.Or(access.Of(l.Index)), append(logins, l.Name)
		}
	}
	var byAll, byLogins, byLoginsAlone fault.Modules
	shutOut := false // of a module that other accounts can read
	for _, m := range r.Modules {
		readers := a.Access(m).Read
		if !m.Declared || m.Path == "." || m.Path == cvsroot.Dir {
			continue
		}
		if readers.Meets(r.People.Stranger) {
			byAll = withModule(byAll, m.Path)
		}
		shutOut = shutOut || readers.Meets(r.People.Stranger) && !readers.Meets(anonymous)
		if readers.Meets(anonymous) {
			byLogins = withModule(byLogins, m.Path)
		}
		if readers.Meets(anonymous) && !readers.Meets(r.People.Stranger) {
			byLoginsAlone = withModule(byLoginsAlone, m.Path)
		}
	}
	if byAll != nil {
		notes = append(notes, fault.Say("Every account can read %s: %s.", moduleCount(byAll), byAll))
	}
	who := fault.Say("A login with no password (%s)", logins)
	switch readsThose := byAll != nil && !shutOut; {
	case byLogins == nil:
	case readsThose && byLoginsAlone == nil:
		notes = append(notes, fault.Say("%s can read the same.", who))
	case readsThose:
		notes = append(notes, fault.Say("%s can read the same, and also %s.", who, byLoginsAlone))
	default:
		notes = append(notes, fault.Say("%s can read %s: %s.", who, moduleCount(byLogins), byLogins))
	}
	return notes
}
