package rules

import (
	"fmt"
	"path"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: Write, Severity: report.Critical,
		Summary: "an account can write a path and holds no role that may",
		Why: "An account can write a path if it can make the path hold other bytes: by writing the file, or by " +
			"renaming away the file or any directory above it. It may chmod whatever it owns. A file's own mode " +
			"therefore protects nothing in a directory that can be written.",
		Mend: "Give the directory that the finding names the module's group and mode. A stricter module inside one " +
			"that a lower role may write cannot be protected: move it out, or change the policy.",
	},
	Entry: rbacWrite,
})

// Nested is the kind of fault that no change of attributes can mend: a stricter
// path in a directory that the policy lets a lower role write.
const Nested Kind = "nested"

// rbacWrite is the paper's rbac_write. It blames the highest place that gives
// each account its access.
func rbacWrite(n *Node) {
	if n.dangling() {
		return
	}
	bad := n.Place.Write.Minus(n.Area.MayWrite)
	if bad.Empty() && n.route == nil {
		return
	}
	var own []Fault
	for _, m := range n.grants(n.wantToWrite(), bad.And(n.Place.Modify)) {
		own = append(own, writeGrant(n, m))
	}
	above := n.inherited()
	for _, stop := range n.stops {
		for _, f := range replacersAt(n.R, stop, n.route.Path) {
			if n.Parent != nil { // what they can do to the link is the parent's doing
				f.Users = f.Users.Minus(n.Parent.Place.Write)
			}
			above = append(above, f)
			n.carry(f, everything)
		}
	}
	for _, f := range above {
		// Where this entry repeats the mistake above it, it is to blame too.
		for _, same := range own {
			if same.Cause == f.Cause {
				bad = n.reportFor(same, bad.And(f.Users)).Or(bad.Minus(f.Users))
			}
		}
		f.Users = f.Users.And(n.Place.Replace)
		bad = n.reportFor(f, bad)
	}
	if n.Parent != nil {
		own = append([]Fault{nested(n, bad.And(n.Place.Replace))}, own...)
	}
	for _, f := range own {
		masked := f
		masked.Users, masked.Silent = f.Users.Minus(bad), true
		f.Users = f.Users.And(bad)
		bad = n.reportFor(f, bad)
		n.carry(f, everything)
		if !masked.Users.Empty() { // blamed on something above, yet wrong here too
			n.report(masked)
		}
	}
}

func writeGrant(n *Node, m access.Matched) Fault {
	area, want := n.Area, n.wantToWrite()
	f := n.fault("grant", m.Users, func(s Scene) Story {
		return Story{
			Message: fmt.Sprintf("%s can write %s; %s.", s.Who, s.these(), requires(area, true)),
			Because: granted(s.R, s.Path, s.Entry.Attr, want, s.Users),
			Remedy:  wrongMembers(s.R, m.Match, s.Users, area.MayWrite),
		}
	})
	f.Match = m.Match
	return f
}

func nested(n *Node, users access.Set) Fault {
	f := n.fault(Nested, users, func(s Scene) Story {
		parent := show(path.Dir(s.Path))
		return Story{
			Message: fmt.Sprintf("%s can replace %s, which the policy keeps for higher roles.", s.Who, s.these()),
			Because: fmt.Sprintf("whoever can write %s can rename %s away, whatever its own mode", parent, show(s.Path)),
			Remedy:  fmt.Sprintf("no mode can prevent this: move %s elsewhere, or let only those who may write it write %s", show(s.Path), parent),
		}
	})
	f.Zone = n.Parent.Area.Zone
	return f
}

// replacersAt returns the faults of those who can rename one stop of a route.
// The owner of the route's end is left to the rule for the end itself.
func replacersAt(r *relation.R, stop access.Stop, end string) []Fault {
	if stop.Dir == nil {
		return nil
	}
	const want = posixmodel.Write | posixmodel.Search
	dir, entry := r.Rel(path.Dir(stop.Path)), r.Rel(stop.Path)
	var faults []Fault
	for _, m := range r.People.Matches(stop.Dir.Attr, want, r.People.Removers(stop.Dir, stop.Place.Attr)) {
		cause := Cause{Rule: Write, Kind: "above", Match: m.Match, Path: dir}
		because, remedy := "", closeOutside(r, dir, m.Match)
		if stop.Dir.Attr.Mode&posixmodel.Sticky != 0 && m.Class != posixmodel.Owner {
			if stop.Path == end {
				continue
			}
			cause.Path, because, remedy = entry, ", and owns "+show(entry), "chown -h root "+r.PathArg(entry)
		}
		faults = append(faults, Fault{Cause: cause, Users: m.Users, Tell: func(s Scene) Story {
			return Story{
				Message: fmt.Sprintf("%s can replace %s, and so write paths that the policy does not allow.", s.Who, show(entry)),
				Because: granted(r, dir, stop.Dir.Attr, want, s.Users) + because,
				Remedy:  remedy,
			}
		}})
	}
	return faults
}
