package binding

import (
	"fmt"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/spelling"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/accounts"
)

func (r *Relation) findUser(ref policy.Ref) (accounts.User, error) {
	u, ok := r.Evidence.Accounts.FindUser(ref.Name)
	if ok {
		return u, nil
	}
	if _, isGroup := r.Evidence.Accounts.Group(strings.TrimPrefix(ref.Name, "group:")); isGroup {
		return u, &policy.Error{
			File: r.Policy.File, Line: ref.Line, Cause: fmt.Sprintf("unknown account %q", ref.Name),
			Advice: "that is a group, and only an account can stand here; a module's grants take group:NAME",
		}
	}
	var known []string
	for _, u := range r.Evidence.Accounts.Users() {
		known = append(known, u.Name)
	}
	return u, r.unknown("account", "passwd", ref, known)
}

// findUsers returns the accounts with these names or numbers.
func (r *Relation) findUsers(refs ...policy.Ref) (access.Set, error) {
	names := make([]string, len(refs))
	for i, ref := range refs {
		u, err := r.findUser(ref)
		if err != nil {
			return nil, err
		}
		names[i] = u.Name
	}
	return r.People.Named(names...), nil
}

func (r *Relation) findGroup(ref policy.Ref) (posixmodel.GID, error) {
	g, ok := r.Evidence.Accounts.FindGroup(ref.Name)
	if ok {
		return g.GID, nil
	}
	var known []string
	for _, g := range r.Evidence.Accounts.Groups() {
		known = append(known, g.Name)
	}
	return 0, r.unknown("group", "group", ref, known)
}

func (r *Relation) unknown(what, database string, ref policy.Ref, known []string) error {
	advice := fmt.Sprintf("check the spelling against getent %s, or create it", database)
	if r.Evidence.Sysroot != "" {
		advice = fmt.Sprintf("check the spelling against the sysroot's etc/%s, or create it", database)
	}
	cause := fmt.Sprintf("unknown %s %q", what, ref.Name)
	return &policy.Error{File: r.Policy.File, Line: ref.Line, Cause: cause, Advice: spelling.Hint(ref.Name, known, advice)}
}
