package audit

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/memo"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
)

// baseline is an earlier state of the repository, judged by today's policy.
type baseline struct {
	*Audit
	now *relation.R

	fresh memo.Table[[2]*verdict, []rules.Fault] // by the verdicts now and then
}

func newBaseline(ctx context.Context, then *scan.Repository, now *relation.R) (*baseline, error) {
	old := *then
	old.Accounts = withNewcomers(then.Accounts, now.Repo.Accounts)
	r, err := relation.New(&old, now.Policy)
	if err != nil {
		return nil, err
	}
	a := newAudit(r, Options{})
	a.known = map[string]*verdict{}
	return &baseline{Audit: a, now: now}, a.run(ctx)
}

// withNewcomers adds today's new accounts to the old table as strangers, and its
// new groups empty, so that today's policy fits it.
func withNewcomers(then, now *accounts.Table) *accounts.Table {
	users, groups := slices.Clone(then.Users()), slices.Clone(then.Groups())
	for _, u := range now.Users() {
		if _, known := then.User(u.Name); !known {
			users = append(users, accounts.User{Name: u.Name, UID: posixmodel.NoUID - 1 - posixmodel.UID(len(users)), GID: posixmodel.NoGID})
		}
	}
	for _, g := range now.Groups() {
		if _, known := then.Group(g.Name); !known {
			groups = append(groups, accounts.Group{Name: g.Name, GID: g.GID})
		}
	}
	return accounts.NewTable(users, groups)
}

// verdictOf returns the faults that a path had. A path added since takes those of
// its directory, as a commit adds nothing to what was known of that; a file that
// moved into or out of Attic keeps its own.
func (b *baseline) verdictOf(rel string) *verdict {
	for ; ; rel = path.Dir(rel) {
		dir, name := path.Split(rel)
		moved := path.Join(dir, "Attic", name)
		if path.Base(dir) == "Attic" {
			moved = path.Join(dir, "..", name)
		}
		for _, p := range []string{rel, moved} {
			if v := b.known[p]; v != nil || rel == "." || path.IsAbs(p) {
				return v
			}
			if _, err := b.Repo.Trace(p); err == nil {
				return nil
			}
		}
	}
}

// newFaults returns the faults of v that the path did not have, for the accounts
// that did not have them.
func (b *baseline) newFaults(rel string, v *verdict) []rules.Fault {
	then := b.verdictOf(rel)
	if then == nil {
		return v.faults
	}
	return b.fresh.Get([2]*verdict{v, then}, func() []rules.Fault { return b.without(v, then) })
}

func (b *baseline) without(v, then *verdict) (faults []rules.Fault) {
	for _, f := range v.faults {
		isNew := true
		for _, old := range then.faults {
			if old.Rule != f.Rule || old.Waiver != nil || f.Waiver != nil || f.Rule == rules.Incomplete || !isNew {
				continue
			}
			if f.Users.Empty() {
				isNew = old.Kind != f.Kind || old.Match != f.Match
			} else {
				f.Users = f.Users.Minus(b.today(old.Users))
				isNew = !f.Users.Empty()
			}
		}
		if isNew {
			faults = append(faults, f)
		}
	}
	return faults
}

// today translates a set of the old population into the present one.
func (b *baseline) today(old access.Set) access.Set {
	s := b.now.People.Named(b.People.Names(old)...)
	if old.Meets(b.People.Stranger) {
		s = s.Or(b.now.People.Stranger)
	}
	return s
}

var lineNumbers = regexp.MustCompile(`line \d+`)

// alwaysNew are the rules that say that the audit itself may miss something.
var alwaysNew = []report.RuleID{rules.Incomplete, rules.Waiver, rules.PolicyPath}

// newFindings filters the findings that are not about paths in the tree.
func (b *baseline) newFindings(site *rules.Site) (fresh []report.Finding) {
	grown := map[rules.Reach]bool{}
	for r, users := range site.Reached {
		if !users.Within(b.today(b.reached[r])) {
			grown[rules.Reach{Rule: r.Rule, Path: r.Path}] = true
		}
	}
	for _, f := range site.Findings {
		if slices.Contains(alwaysNew, f.Rule) {
			fresh = append(fresh, f)
			continue
		}
		known := false
		for _, old := range b.Report.Findings {
			if old.Rule != f.Rule || old.Path != f.Path || old.Severity != f.Severity {
				continue
			}
			sameCause := lineNumbers.ReplaceAllString(old.Because, "") == lineNumbers.ReplaceAllString(f.Because, "")
			if sameCause || !f.Empty() && path.Dir(f.Path) != "/etc" {
				known = known || subset(f.Users, old.Users) && subset(f.Logins, old.Logins) && (old.Anyone || !f.Anyone) || old.Anyone && f.Anyone
			}
		}
		if !known || grown[rules.Reach{Rule: f.Rule, Path: f.Path}] {
			f.Change = "this is new, or has grown, since the baseline"
			fresh = append(fresh, f)
		}
	}
	return fresh
}

func subset(some, all []string) bool {
	return !slices.ContainsFunc(some, func(s string) bool { _, ok := slices.BinarySearch(all, s); return !ok })
}

var drifts = map[report.RuleID]string{
	rules.Write: "gained write on", rules.Read: "gained read on", rules.DoRead: "lost checkout of", rules.DoWrite: "lost commit on",
}

// change says what a finding's accounts gained or lost, and what did it.
func (b *baseline) change(f report.Finding, root string, c culprit) string {
	where := inert.Text(root)
	if root == "." {
		where = "the repository"
	}
	what := where + " has this fault since the baseline"
	if verb := drifts[f.Rule]; verb != "" {
		what = fmt.Sprintf("%s %s %s", relation.Who(report.People{Users: f.Users, Anyone: f.Anyone}), verb, where)
	}
	at := c.path
	if c.fault.Path != "" {
		at = c.fault.Path
	}
	for _, step := range slices.Backward(b.now.Repo.Resolve(b.now.Abs(at)).Steps) {
		rel := b.now.Rel(step.Path)
		whose := inert.Text(rel) + "'s"
		if rel == root {
			whose = "its"
		}
		was := b.Repo.Resolve(b.Abs(rel))
		if was.Err != nil && rel == at {
			return what + "; " + inert.Text(rel) + " is new"
		}
		if how := b.attrChange(was.Entry.Attr, step.Attr); was.Err == nil && step.Attr.Kind != posixmodel.Symlink && how != "" {
			return what + "; " + whose + " " + how
		}
	}
	if i := c.fault.Users.Minus(b.now.People.Stranger).First(); i >= 0 {
		what += b.accountChange(b.now.People.Accounts[i])
	}
	return what
}

func (b *baseline) attrChange(old, now posixmodel.Attr) string {
	var changes []string
	if old.UID != now.UID {
		changes = append(changes, "owner changed from "+b.UserName(old.UID))
	}
	if old.GID != now.GID {
		changes = append(changes, "group changed from "+b.GroupName(old.GID))
	}
	if old.WithMode(now.Mode).ACL != now.ACL {
		changes = append(changes, "ACL changed")
	} else if old.Mode != now.Mode {
		changes = append(changes, "mode changed from "+old.Mode.String())
	}
	return strings.Join(changes, " and ")
}

func (b *baseline) accountChange(now access.Account) string {
	i, ok := b.People.Index(now.Name)
	if !ok || b.People.Accounts[i].UID != now.UID {
		return "; " + inert.Text(now.Name) + " is a new account"
	}
	for verb, creds := range [][2]posixmodel.Cred{{now.Cred, b.People.Accounts[i].Cred}, {b.People.Accounts[i].Cred, now.Cred}} {
		for _, gid := range append([]posixmodel.GID{creds[0].GID}, creds[0].Groups...) {
			if !creds[1].InGroup(gid) {
				return fmt.Sprintf("; %s %s the group %s", inert.Text(now.Name), []string{"joined", "left"}[verb], b.now.GroupName(gid))
			}
		}
	}
	return ""
}
