package rules

import (
	"time"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

var waiver = engine.Rule{
	Rule: report.Rule{
		ID:       "waiver",
		Severity: report.Warning,
		Summary:  "a waiver has expired or matches nothing",
		Why:      "An expired waiver no longer hides its findings. One that matches nothing would hide the fault if it came back.",
		Mend:     "Renew the waiver, or take it out of the policy.",
	},
	Unwaivable: true, AboutAudit: true,
	Last: judgeWaivers,
}

func judgeWaivers(s *engine.Site, used map[*policy.Waiver]bool) (v engine.SiteVerdict) {
	p := s.Relation.Policy
	for i := range p.Waivers {
		w := &p.Waivers[i]
		f := fault.Site{Path: w.Path}
		switch {
		case w.Expired(s.Relation.Evidence.Time):
			f.Message = fault.Say("The waiver of %s expired on %s, and no longer applies.",
				fault.Name(w.Rule), fault.Literal(w.Expires.Format(time.DateOnly)))
		case !used[w]:
			f.Message = fault.Say("The waiver of %s matches no finding.", fault.Name(w.Rule))
		default:
			continue
		}
		f.Because = fault.Say("its reason was: %s", fault.Name(w.Reason))
		f.Mend = fault.Advise("renew or remove the waiver at %s line %s", fault.Name(p.File), fault.Number(w.Line))
		v.Add(f)
	}
	return v
}
