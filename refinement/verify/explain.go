package verify

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/mend"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/internal/rules"
	"cvsaudit/refinement/internal/stock"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// cause is what makes two counterexamples the same: one rule, and one mend.
type cause struct {
	rule report.RuleID
	mend string
}

// record keeps a counterexample, unless its cause has one as short.
func (v *verifier) record(s *scene, trace []action, found violation) {
	mends := v.mends(s, trace, found)
	key, module := cause{found.Rule, mends[0]}, s.here().Area.Zone.Path
	earlier := v.found[key]
	if earlier != nil {
		if earlier.Modules = append(earlier.Modules, module); len(earlier.Steps) <= len(trace) {
			return
		}
	}
	c := &Counterexample{Finding: s.finding(found), Witness: s.witness(found), Modules: []string{module}}
	c.Remedy = strings.Join(mends, "; or: ")
	if earlier != nil {
		c.Modules = earlier.Modules
	}
	for _, a := range trace {
		c.Steps = append(c.Steps, s.step(a))
	}
	v.found[key] = c
}

// mends returns the changes after which the same trace no longer breaks the
// rule. Each is tried on the model, so a mend that is offered works.
func (v *verifier) mends(s *scene, trace []action, found violation) (mends []string) {
	works := func(change func(*scene) error) bool {
		t := &scene{R: s.R, server: s.server, start: s.start.Clone(), dir: s.dir, chain: s.chain, entries: s.entries, known: s.known}
		if change(t) != nil {
			return false
		}
		for _, a := range trace {
			if t.perform(t.start, a) != nil && a.verb <= checkout {
				return false // stopping honest work is no mend
			}
		}
		return !slices.ContainsFunc(t.violations(t.start), func(w violation) bool { return w.Rule == found.Rule || w.Rule == rules.Read })
	}
	if found.Kind == rules.LockElsewhere {
		return []string{v.MendLocks()}
	}
	here := s.here()
	for _, a := range mend.Alternatives(here) {
		if works(func(t *scene) error { return stock.Put(t.start, path.Join(modelRoot, s.dir), a, "") }) {
			arg := " " + s.PathArg(s.dir)
			mends = append(mends, strings.Join(mend.Commands(s.R, here.Attr, a), arg+"; ")+arg)
			break
		}
	}
	// The server has one umask. Roles that only read get in by the bits for "other".
	umasks := []posixmodel.Mode{0o007, 0o002}
	if slices.ContainsFunc(v.Policy.Modules, func(m policy.Module) bool { return m.Read != m.Write }) {
		slices.Reverse(umasks)
	}
	for _, umask := range umasks {
		if umask != s.server.Umask && works(func(t *scene) error { t.server.Umask = umask; return nil }) {
			advice := "run CVS with CVSUMASK=" + umask.String()[1:] + " in the server's environment"
			if umask == umasks[0] && here.Attr.Mode&posixmodel.Setgid != 0 { // one change mends every module
				return append([]string{advice}, mends...)
			}
			return append(mends, advice)
		}
	}
	if mends == nil {
		return []string{"no layout of " + inert.Text(s.dir) + " prevents this; change who may write it, or run cvsaudit fix after such work"}
	}
	return mends
}

func (s *scene) finding(v violation) report.Finding {
	rule, _ := rules.Find(v.Rule)
	f := report.Finding{Rule: v.Rule, Severity: rule.Severity, Path: v.path, Count: 1, People: s.Describe(v.Users, relation.AllLogins)}
	who := relation.Who(f.People)
	if v.Kind == rules.LockElsewhere { // the rule's own words would describe the real LockDir
		f.Message = fmt.Sprintf("%s can no longer lock %s, so CVS aborts.", who, inert.Text(v.blamed))
		f.Because = rules.Decided(s.R, path.Join(s.Repo.LockDir.Path, v.twin), v.attr, posixmodel.Write|posixmodel.Search, v.Users)
		return f
	}
	story := v.Tell(rules.Scene{R: s.R, Path: v.blamed, Entry: &scan.Entry{Attr: v.attr}, Root: v.path, Count: 1, Users: v.Users, Who: who})
	f.Message, f.Because, f.CVSError = story.Message, story.Because, story.CVSError
	return f
}

// witness returns a command that succeeds when it should not, or the reverse.
func (s *scene) witness(v violation) Step {
	step, real := Step{Account: s.People.Accounts[v.Users.First()].Name}, inert.Shell(s.Abs(v.path))
	if step.Account == "" {
		step.Account = anyAccount
	}
	dir := v.path
	if !v.isDir {
		dir = path.Dir(dir)
	}
	dir = strings.TrimSuffix(dir, "/Attic")
	switch {
	case v.Rule == rules.Read && v.isDir:
		step.Command = "ls " + real
	case v.Rule == rules.Read:
		step.Command = "cat " + real
	case v.Rule == rules.Write:
		step.Command = fmt.Sprintf("test -w %s || mv %[1]s %[1]s%s", real, awaySuffix)
	case v.Rule == rules.DoRead && strings.Contains(v.path, "/Attic"):
		step.Command = strings.Replace(s.checkoutCommand(dir), " checkout -l ", " checkout -l -r 1.1 ", 1)
	case v.Rule == rules.DoRead:
		step.Command = s.checkoutCommand(dir)
	case v.isDir && dir == v.path:
		step.Command = s.step(action{&actor{}, addFile, path.Join(dir, "x"+s.newFile)}).Command
	default:
		step.Command = "cvs -d " + inert.Shell(s.Repo.Path) + " rtag -l -r 1.1 a-new-tag " + operand(dir)
	}
	return step
}
