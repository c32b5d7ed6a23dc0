package rules

import (
	"fmt"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/relation"
	"cvsaudit/refinement/report"
)

var _ = register(Rule{
	Rule: report.Rule{
		ID: "security_condition", Severity: report.Critical,
		Summary: "with labels: an account can read what its clearance does not dominate",
		Why: "A clearance dominates a label if its level is at least as high and it has all the label's categories. " +
			"This goes by real access, so it also catches a role that the modules table lets in.",
		Mend: "Close the module to the account, or give one of its roles the clearance.",
	},
	Entry: securityCondition,
})

// Labelled is the kind of the faults that come from labels. A repair follows the
// modules table alone, and does not try to mend them.
const Labelled Kind = "label"

// securityCondition is Bell and LaPadula's, for every access that is possible.
func securityCondition(n *Node) {
	area := n.Area
	if !n.Place.Read.Meets(area.Zone.Uncleared) {
		return
	}
	users := n.Place.Read.And(area.Zone.Uncleared)
	// Those whom the policy lets in need a change of policy; the others, of modes.
	for i, some := range []access.Set{users.Minus(area.MayRead), users.And(area.MayRead)} {
		f := n.fault(Labelled, some, func(s Scene) Story {
			label, first := s.Policy.ClassName(area.Zone.Label), s.Users.First()
			story := Story{
				Message: fmt.Sprintf("%s can read %s, labelled %s, without the clearance.", s.Who, s.these(), label),
				Because: fmt.Sprintf("%s; the clearance of %s is %s", granted(s.R, s.Path, s.Entry.Attr, posixmodel.Read, s.Users),
					relation.Who(s.Describe(access.Of(first), relation.AllLogins)), s.Policy.ClassName(s.Clearance(first))),
			}
			switch {
			case s.People.All.Within(area.Zone.Uncleared):
				story.Remedy = "no account is cleared for " + label + ": correct the label, or give a role that clearance"
			case !s.Users.Within(area.MayRead):
			case strings.Contains(area.Zone.Path, "/"):
				story.Remedy = "the policy's [modules] allows this: move it out to a module of a higher role, or give the role a clearance"
			default:
				story.Remedy = "the policy's [modules] allows this: require a higher role there and run cvsaudit fix, or give the role a clearance"
			}
			return story
		})
		f.Match.ID = uint32(i)
		n.reportFor(f, some)
	}
}
