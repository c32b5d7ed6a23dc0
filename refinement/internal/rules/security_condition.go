package rules

import (
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
)

var securityCondition = engine.Rule{
	Rule: report.Rule{
		ID: "security_condition", Severity: report.Critical,
		Summary: "with labels: an account can read what its clearance does not dominate",
		Why: "A clearance dominates a label if its level is at least as high and it has all the label's categories. " +
			"This goes by real access, so it also catches a role that the modules table lets in.",
		Mend: "Close the module to the account, or give one of its roles the clearance.",
	},
	Entry: judgeSecurityCondition,
}

// judgeSecurityCondition is Bell and LaPadula's, for every access that is possible.
// fix follows the modules table alone, and does not try to mend it.
func judgeSecurityCondition(n *engine.Node, _ []fault.Entry) (v engine.Verdict) {
	r, module := n.Relation, n.Intended.Module
	users := n.Access.Read.And(module.Uncleared)
	if users.Empty() {
		return v
	}
	label := fault.Class(module.Label)
	byModes := n.Fault("label", users.Minus(n.Intended.MayRead))
	byModes.Excess, byModes.Mend.Way = posixmodel.Read, fault.ByAttributesOnRequest
	byModes.Text = &fault.Text{
		Message: fault.Say("%s can read %s, labelled %s, without the clearance.", fault.Who, fault.These, label),
		Because: fault.Say("%s; the clearance of %s is %s", grant(posixmodel.Read), fault.FirstAccount, fault.FirstClearance),
	}

	byPolicy := byModes
	byPolicy.Kind, byPolicy.Users = "label and policy", users.And(n.Intended.MayRead)
	byPolicy.Mend = fault.Advise(
		"the policy allows this in [modules]: require a higher role there and run cvsaudit fix, or give the role a clearance",
	)
	if strings.Contains(module.Path, "/") {
		byPolicy.Mend = fault.Advise(
			"the policy allows this in [modules]: move it out to a module of a higher role, or give the role a clearance",
		)
	}
	if r.People.All.Within(module.Uncleared) {
		byPolicy.Mend = fault.Advise("no account is cleared for %s: correct the label, or give a role that clearance", label)
		byModes.Mend = byPolicy.Mend
	}
	v.AddFor(byModes, users)
	v.AddFor(byPolicy, users)
	return v
}
