package verify

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/explain"
	"cvsaudit/refinement/internal/fault"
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

// mend is a command that has passed the gate, or advice.
type mend struct {
	text      string
	isCommand bool
}

// record keeps a counterexample, unless its cause has one as short.
func (v *verifier) record(s *sandbox, trace []action, found violation) {
	mends := v.mends(s, trace, found)
	key := cause{found.Rule, mends[0].text}
	c := v.found[key]
	if c == nil {
		c = new(Counterexample)
		v.found[key] = c
	}
	c.Modules = append(c.Modules, s.here().Intended.Module.Path)
	if len(c.Modules) > 1 && len(c.Steps) <= len(trace) {
		return
	}
	c.Finding, c.Witness, c.Steps = v.finding(s, found), s.witness(found), nil
	c.Remedy, c.IsCommand = mends[0].text, mends[0].isCommand
	for _, other := range mends[1:] {
		if c.IsCommand { // as a comment, so that the line can still be pasted
			c.Remedy += "  # or " + other.text
		} else {
			c.Remedy += "; or: " + other.text
		}
	}
	for _, a := range trace {
		c.Steps = append(c.Steps, s.step(a))
	}
}

// stillBreaks reports whether a trace breaks the rule, or lets someone read too
// much, in a sandbox that starts from start and has this umask.
func (s *sandbox) stillBreaks(start *posixmodel.FS, umask posixmodel.Mode, trace []action, rule report.RuleID) bool {
	t := &sandbox{
		relation: s.relation,
		repo:     s.repo,
		server:   s.server,
		dir:      s.dir,
		chain:    s.chain,
		entries:  s.entries,
		known:    s.known,
	}
	t.server.Umask = umask
	for _, a := range trace {
		if t.perform(start, a) != nil && a.verb <= checkout {
			return true // stopping honest work is no mend
		}
	}
	return slices.ContainsFunc(
		t.violations(start), func(w violation) bool { return w.Rule == rule || w.Rule == rules.Read },
	)
}

// mends returns the changes after which the same trace no longer breaks the
// rule. Each is tried on the model, so a mend that is offered works.
func (v *verifier) mends(s *sandbox, trace []action, found violation) (mends []mend) {
	words := explain.Finding{Relation: s.relation}
	if found.Mend.Way == fault.ByLockDir {
		r := v.audit.Gate().ResetLockDir()
		return []mend{{cmp.Or(r.Command, words.Advice(r.Advice)), r.Command != ""}}
	}
	for other := range v.audit.Gate().Alternatives(s.situation, s.dir) {
		start := s.start.Clone()
		if stock.Put(start, path.Join(modelRoot, s.dir), other.Attr, "") == nil &&
			!s.stillBreaks(start, s.server.Umask, trace, found.Rule) {
			mends = append(mends, mend{other.Command, true})
			break
		}
	}
	// The server has one umask. Roles that only read get in by the bits for "other".
	umasks := []posixmodel.Mode{0o007, 0o002}
	if slices.ContainsFunc(s.relation.Policy.Modules, func(m policy.Module) bool { return m.Read != m.Write }) {
		slices.Reverse(umasks)
	}
	for _, umask := range umasks {
		if umask == s.server.Umask || s.stillBreaks(s.start.Clone(), umask, trace, found.Rule) {
			continue
		}
		advice := mend{text: "run CVS with CVSUMASK=" + umask.String()[1:] + " in the server's environment"}
		if umask == umasks[0] && s.here().Attr.Mode&posixmodel.Setgid != 0 { // one change mends every module
			return append([]mend{advice}, mends...)
		}
		return append(mends, advice)
	}
	if mends == nil {
		advice := fault.Say(
			"no layout of %s prevents this; change who may write it, or run cvsaudit fix after such work", fault.Path(s.dir),
		)
		return []mend{{text: words.Advice(advice)}}
	}
	return mends
}

func (v *verifier) finding(s *sandbox, found violation) report.Finding {
	f := report.Finding{
		Rule: found.Rule, Severity: v.audit.Engine.Judge.Rule(found.Rule).Severity, Path: found.path, Count: 1,
		People: s.relation.Describe(found.Users, binding.AllLogins),
	}
	text := found.Text
	if found.Mend.Way == fault.ByLockDir { // the rule's own words would describe the real LockDir
		twin := path.Join(s.repo.LockDir.Path, found.twin)
		text = &fault.Text{
			Message: fault.Say("%s can no longer lock %s, so CVS aborts.", fault.Who, fault.Name(found.blamed)),
			Because: fault.Say("%s", fault.Decision{Path: twin, Attr: found.attr, Want: posixmodel.Write | posixmodel.Search}),
		}
	}
	explain.Finding{
		Relation: s.relation, Tree: s.repo, Path: found.path, Count: 1, People: f.People,
		Blamed: found.blamed, Entry: &scan.Entry{Attr: found.attr}, Users: found.Users,
	}.Fill(&f, text)
	return f
}

// witness returns a command that succeeds when it should not, or the reverse.
func (s *sandbox) witness(v violation) Step {
	step := Step{Account: s.relation.People.Accounts[v.Users.First()].Name}
	real := inert.Shell(s.relation.Evidence.Abs(v.path))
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
		step.Command = "cvs -d " + inert.Shell(s.repo.Path) + " rtag -l -r 1.1 a-new-tag " + operand(dir)
	}
	return step
}
