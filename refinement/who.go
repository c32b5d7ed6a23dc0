package refinement

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/rbac"
	"cvsaudit/refinement/internal/audit"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/evidence"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Census says who can read and write, against what is intended.
type Census struct {
	Repository string
	Inferred   bool
	Complete   bool
	Modules    []report.Module
	Logins     []Login
	// SystemAuth says that accounts missing from CVSROOT/passwd can log in over
	// pserver with their system password.
	SystemAuth bool
	Notes      []string
}

// Login is a line of the authentication table.
type Login struct {
	Name, Account string
	Roles         []rbac.Role // the highest that its account holds
	Works         bool
	ReadOnly      bool
	Anonymous     bool // the empty password opens it
}

// Who takes the census of each module or, if within is not "", of that path and
// the modules below it. A nil policy is inferred.
func Who(ctx context.Context, repo *scan.Repository, p *policy.Policy, within string) (*Census, error) {
	rel, err := locate(repo, within)
	if err != nil {
		return nil, err
	}
	a, err := run(ctx, repo, p, audit.Options{Modules: []string{rel}, NoRemedies: true})
	if err != nil {
		return nil, err
	}
	c := &Census{
		Repository: repo.Path, Inferred: a.Relation.Policy.Inferred, Complete: a.Report.Complete, Notes: a.Report.Notes,
		SystemAuth: repo.Admin.Config.SystemAuth,
		Modules:    slices.DeleteFunc(a.Report.Modules, func(m report.Module) bool { return !evidence.Within(m.Path, rel) }),
	}
	for _, l := range a.Relation.Logins {
		c.Logins = append(c.Logins, describeLogin(a.Relation, l))
	}
	return c, nil
}

func describeLogin(r *binding.Relation, l binding.Login) Login {
	out := Login{
		Name:      l.Name,
		Account:   l.Account,
		Works:     l.Works(),
		ReadOnly:  l.Barred != "",
		Anonymous: l.Works() && l.Anonymous(),
	}
	if l.Works() {
		out.Roles = r.RolesOf(l.Index)
	}
	return out
}

// locate finds a path as a user might give it: relative to the repository or
// absolute, and a file with or without its ",v".
func locate(repo *scan.Repository, name string) (string, error) {
	rel := path.Clean(name)
	for _, top := range []string{repo.Path, repo.Route.Path} {
		if path.IsAbs(rel) && evidence.Within(rel, top) {
			rel = path.Join(".", rel[len(top):])
		}
	}
	if path.IsAbs(rel) || rel == ".." || strings.HasPrefix(rel, "../") {
		return "", &scan.Error{
			Cause:  inert.Text(name) + " is outside the repository",
			Advice: "give a path inside " + inert.Text(repo.Path),
		}
	}
	var first error
	for _, candidate := range evidence.Spellings(rel) {
		_, err := repo.Trace(candidate)
		if err == nil {
			return candidate, nil
		}
		if first == nil {
			first = err
		}
	}
	if !(scan.Route{Err: first}).Missing() {
		return "", fmt.Errorf("%s: %w", inert.Text(name), first)
	}
	return "", &scan.Error{
		Cause:  inert.Text(name) + " is not in the repository",
		Advice: "paths are relative to " + inert.Text(repo.Path),
	}
}
