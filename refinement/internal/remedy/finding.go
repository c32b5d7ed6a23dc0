package remedy

import (
	"slices"

	"cvsaudit/refinement/internal/access"
	"cvsaudit/refinement/internal/binding"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

// Finding is a finding as its mend sees it.
type Finding struct {
	Cause fault.Cause
	Users access.Set
	Mend  fault.Mend
	// Site is set for a finding about the server as a whole.
	Site *fault.Site
}

// includes reports whether f breaks the finding's rule for one of its accounts
// or, where it has none, in the same way.
func (finding Finding) includes(f *fault.Entry) bool {
	if f.Rule != finding.Cause.Rule {
		return false
	}
	if finding.Users.Empty() {
		return f.Kind == finding.Cause.Kind && f.Match == finding.Cause.Match
	}
	return f.Users.Meets(finding.Users)
}

// Remedy is a command that has passed the gate or, if there is none, advice.
type Remedy struct {
	Command string
	Advice  fault.Phrase
	// Common says that following Advice once clears every finding that has it.
	Common bool
	// Regrouped are the targets that Command gives to another group.
	Regrouped []Target

	plan *Plan
}

// WithoutModel returns a remedy that is small to keep, and that Clears nothing.
func (r Remedy) WithoutModel() Remedy {
	r.plan = nil
	return r
}

// mostCommands is the most commands that a finding's remedy joins.
const mostCommands = 16

// mostWork bounds the search for the commands of one report, which would otherwise take the number of
// findings times that of situations.
const mostWork = 200_000

// Mend returns the remedy for findings that share a way to mend them. A command
// clears them all. A nil gate, which stands for a tree too varied to sum up, can
// only advise, and so can one that has done its share of work.
func (g *Gate) Mend(r *binding.Relation, findings ...Finding) Remedy {
	first := findings[0]
	if g != nil && g.work > mostWork && first.Mend.Way != fault.ByRemoval {
		g = nil
	}
	if first.Mend.Membership != nil {
		if remedy, settled := g.byMembership(r, findings); settled {
			return remedy
		}
	}
	switch way := first.Mend.Way; {
	case way == fault.ByHand || !first.Mend.Advice.IsZero():
		return Remedy{Advice: first.Mend.Advice, Common: first.Mend.Common}
	case way == fault.ByRemoval:
		return g.byRemoval(first)
	case g == nil:
		return Remedy{Advice: runFix(r, "the tree is too varied to work out a command here"), Common: true}
	case way == fault.ByLockDir:
		p, refusals := g.lockProposal(false)
		return g.remedyOf(p, refusals, findings, mendLockDirByHand)
	}
	return g.MendTogether(findings)
}

// MendTogether returns the remedy that clears findings by changes of attributes.
func (g *Gate) MendTogether(findings []Finding) Remedy {
	d := g.newDraft(g.relation, g.goalOf(findings))
	d.tree()
	remedy := g.remedyOf(proposal{changes: d.changes}, d.refusals, findings, noLayoutFits)
	if remedy.plan == nil && len(d.missingACLs) > 0 {
		return Remedy{Advice: needsACLs, Common: true}
	}
	if remedy.plan != nil && g.uncoversLockDir(remedy.plan, findings) {
		d.twins(false)
		return g.remedyOf(proposal{changes: d.changes}, d.refusals, findings, mendLockDirByHand)
	}
	return remedy
}

// uncoversLockDir reports whether, once a plan is carried out, LockDir would stop
// the same accounts from doing the same thing.
func (g *Gate) uncoversLockDir(plan *Plan, findings []Finding) bool {
	return g.relation.Evidence.LockDir.IsDir() && blamesLockDir(plan.model, func(f *fault.Entry) bool {
		return slices.ContainsFunc(findings, func(finding Finding) bool { return finding.includes(f) })
	})
}

var (
	mendLockDirByHand = fault.Say(
		"give LockDir and each directory in it the mode 2770 and a group that every user is in, " +
			"and let them search the directories above it",
	)
	needsACLs = fault.Say(
		"this needs an ACL, and the filesystem has none: mount it with POSIX ACLs, or see which grants cvsaudit fix lists",
	)
	noLayoutFits = fault.Say(
		"no owner, mode or ACL clears this by itself; see to the other findings, or the policy, first",
	)
)

// remedyOf passes a proposal through the gate, and prints it if it clears the
// findings. refusals are those met in drafting it.
func (g *Gate) remedyOf(p proposal, refusals []Refusal, findings []Finding, otherwise fault.Phrase) Remedy {
	plan, harmful := g.pass(p)
	if plan != nil && g.clears(plan, findings...) {
		if command, ok := plan.oneLine(); ok {
			return Remedy{Command: command, Regrouped: plan.regrouped(), plan: plan}
		}
		return Remedy{Advice: runFix(g.relation, "this takes too many commands for one line")}
	}
	refusals = append(refusals, harmful...)
	if len(refusals) == 0 {
		return Remedy{Advice: otherwise}
	}
	refusal := refusals[0]
	if refusal.Common || refusal.Situation == nil {
		return Remedy{Advice: refusal.Reason, Common: refusal.Common}
	}
	at := fault.Path(refusal.Path(refusal.Situation.First))
	return Remedy{Advice: fault.Say("no mode is safe here, so %s is left to you: %s", at, refusal.Reason)}
}

func (p *Plan) regrouped() (targets []Target) {
	for _, c := range p.changes {
		if c.From.GID != c.To.GID && !c.Twin {
			targets = append(targets, c.Target)
		}
	}
	return targets
}

func runFix(r *binding.Relation, why fault.Literal) fault.Phrase {
	if r.Policy.Inferred {
		return fault.Say("%s: review the policy that cvsaudit init prints, and give it to cvsaudit fix", why)
	}
	return fault.Say("%s: cvsaudit fix plans the changes, given the same repository and policy", why)
}

// Clears reports whether a remedy's command clears another finding too.
func (g *Gate) Clears(r Remedy, finding Finding) bool {
	return r.plan != nil && g.clears(r.plan, finding) && !g.uncoversLockDir(r.plan, []Finding{finding})
}

func (g *Gate) clears(plan *Plan, findings ...Finding) bool {
	for _, finding := range findings {
		if finding.Site != nil && remainsOnSite(plan.model, finding.Site) ||
			finding.Site == nil && g.remainsInTree(plan.model, finding) {
			return false
		}
	}
	return true
}

func remainsOnSite(model *engine.Model, f *fault.Site) bool {
	return slices.ContainsFunc(model.Site().Faults, func(after fault.Site) bool {
		return after.Rule == f.Rule && after.Path == f.Path && after.Kind == f.Kind && after.Severity == f.Severity
	})
}

// remainsInTree reports whether the model still has the finding, or has the same
// trouble from another bit of the same entries.
func (g *Gate) remainsInTree(model *engine.Model, finding Finding) bool {
	if finding.Mend.Way == fault.ByRemoval {
		return true
	}
	scope := g.goalOf([]Finding{finding}).scope
	for _, s := range g.faulty[finding.Cause] {
		n := model.Node(s)
		for i := range n.Faults {
			f := &n.Faults[i]
			if f.Reported() && finding.includes(f) && (f.Cause == finding.Cause || scope[s] && bearsOn(n, f) && n.IsToBlame(f)) {
				return true
			}
		}
	}
	return false
}
