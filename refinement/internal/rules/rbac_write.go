package rules

import (
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var rbacWrite = engine.Rule{
	Rule: report.Rule{
		ID: Write, Severity: report.Critical,
		Summary: "an account can write a path and holds no role that may",
		Why: "An account can write a path if it can make the path hold other bytes: by writing the file, or by " +
			"renaming away the file or any directory above it. It may chmod whatever it owns. A file's own mode " +
			"therefore protects nothing in a directory that can be written.",
		Mend: "Give the directory that the finding names the module's group and mode. A stricter module inside one " +
			"that a lower role may write cannot be protected: move it out, or change the policy.",
	},
	Logins: binding.Writing,
	Entry:  judgeWrite,
}

// judgeWrite is the paper's rbac_write. It blames the highest place that gives
// each account its access.
func judgeWrite(n *engine.Node, inherited []fault.Entry) (v engine.Verdict) {
	unblamed := n.Access.Write.Minus(n.Intended.MayWrite)
	if n.Dangling() || unblamed.Empty() && n.Route == nil {
		return v
	}
	own := writeGrants(n, unblamed.And(n.Access.Modify))

	// First, what lets them replace the entry from above: a directory in the
	// repository, or one on the way to the top or to a link's target.
	onRoute := routeReplacers(n)
	for _, f := range onRoute {
		v.PassDown(f, engine.Everything)
	}
	for _, above := range append(inherited, onRoute...) {
		for _, f := range own {
			if f.Cause == above.Cause { // the entry repeats the mistake, and is to blame too
				f.Users = f.Users.And(above.Users)
				unblamed = v.AddFor(f, unblamed)
			}
		}
		above.Users = above.Users.And(n.Access.Replace)
		unblamed = v.AddFor(above, unblamed)
	}

	// Then those who may rightly write the directory that it is in.
	if replacers := unblamed.And(n.Access.Replace); n.Parent != nil && !replacers.Empty() {
		f := nestedWrite(n, replacers)
		unblamed = v.AddFor(f, unblamed)
		v.PassDown(f, engine.Everything)
	}

	// Last, its own owner, mode and ACL.
	for _, f := range own {
		blamedAbove := f
		blamedAbove.Users, blamedAbove.Hidden = f.Users.Minus(unblamed), true
		f.Users = f.Users.And(unblamed)
		unblamed = v.AddFor(f, unblamed)
		v.PassDown(f, engine.Everything)
		v.AddFor(blamedAbove, blamedAbove.Users)
	}
	return v
}

// writeGrants returns a fault for each entry of the mode or ACL that lets some of
// users write.
func writeGrants(n *engine.Node, users access.Set) (faults []fault.Entry) {
	want := posixmodel.Write
	if n.IsDir() {
		want = writeSearch
	}
	for _, m := range grantsOf(n, want, users) {
		f := n.Fault("grant", m.Users)
		f.Match, f.Excess = m.Match, posixmodel.Write
		f.Mend = mendOfGrant(n.Relation, m, n.Intended.MayWrite)
		f.Text = &fault.Text{
			Message: fault.Say("%s can write %s; %s.", fault.Who, fault.These, requirement(n.Intended, true)),
			Because: grant(want),
		}
		faults = append(faults, f)
	}
	return faults
}

// nestedWrite is the fault that no change of attributes can mend: a stricter path
// in a directory that the policy lets a lower role write.
func nestedWrite(n *engine.Node, users access.Set) fault.Entry {
	f := n.Fault("nested", users)
	f.Module, f.Excess = n.Parent.Intended.Module.Path, posixmodel.Write
	f.Text = &fault.Text{
		Message: fault.Say("%s can replace %s, which the policy keeps for higher roles.", fault.Who, fault.These),
		Because: fault.Say(
			"whoever can write %s can rename %s away, whatever its own mode", fault.BlamedParent, fault.Blamed,
		),
	}
	f.Mend = fault.Advise("no mode can prevent this: move %s elsewhere, or let only those who may write it write %s",
		fault.Blamed, fault.BlamedParent)
	return f
}

// routeReplacers returns the faults of those who can rename a stop on the route
// to the top or to a link's target.
func routeReplacers(n *engine.Node) (faults []fault.Entry) {
	people := n.Relation.People
	for _, stop := range n.Stops {
		if stop.Dir == nil {
			continue
		}
		for _, m := range people.Matches(stop.Dir.Attr, writeSearch, people.Removers(stop.Dir, stop.Access.Attr)) {
			ownsStop := stop.Dir.Attr.Mode&posixmodel.Sticky != 0 && m.Class != posixmodel.Owner
			if ownsStop && stop.Path == n.Route.Path {
				continue // that is among the entry's own grants
			}
			if n.Parent != nil { // what they can do to the link is the parent's doing
				m.Users = m.Users.Minus(n.Parent.Access.Write)
			}
			faults = append(faults, replacerAt(n.Relation, stop, m, ownsStop))
		}
	}
	return faults
}

// replacerAt is the fault of those who can rename one stop. In a sticky directory
// that is because they own it.
func replacerAt(r *binding.Relation, stop access.Stop, m access.Matched, ownsStop bool) fault.Entry {
	dir, entry := r.Evidence.Rel(path.Dir(stop.Path)), r.Evidence.Rel(stop.Path)
	f := fault.Entry{
		Cause:  fault.Cause{Kind: "above", Match: m.Match, Path: dir},
		Users:  m.Users,
		Excess: posixmodel.Write,
	}
	f.Mend = closeByHand(r, dir, m.Match)
	f.Text = &fault.Text{
		Message: fault.Say(
			"%s can replace %s, and so write paths that the policy does not allow.", fault.Who, fault.Path(entry),
		),
		Because: grantAt(dir, stop.Dir.Attr, writeSearch, nil),
	}
	if ownsStop {
		f.Path = entry
		f.Mend = closeByHand(r, entry, access.Match{Class: posixmodel.Owner})
		f.Text.Because = fault.Say("%s, and owns %s", f.Text.Because, fault.Path(entry))
	}
	return f
}
