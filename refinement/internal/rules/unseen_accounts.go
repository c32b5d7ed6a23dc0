package rules

import (
	"maps"
	"slices"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/accounts"
)

var unseenAccounts = engine.Rule{
	Rule: report.Rule{
		ID: UnseenAccounts, Severity: report.Warning,
		Summary: "a directory of accounts does not list everyone, is cut short or is down, and groups give access",
		Why: "An account that the audit never saw can have any group, as its primary group even a local one. " +
			"What it can do with that group was not judged.",
		Mend: "Give the directory's names with --accounts, have it list them, or waive this at the path /etc/nsswitch.conf.",
	},
	AboutAudit: true,
	Site:       judgeUnseenAccounts,
}

const nsswitchPath = "/etc/nsswitch.conf"

func judgeUnseenAccounts(s *engine.Site) (v engine.SiteVerdict) {
	ev := s.Relation.Evidence
	var groups fault.Names
	for _, gid := range slices.Sorted(maps.Keys(s.Groups)) {
		groups = append(groups, ev.Accounts.GroupName(gid))
	}
	isClosed := ev.Top.Entry.Attr.Mode&0o011 == 0
	for _, gap := range ev.Accounts.Remarks().Gaps {
		if gap.Kind == accounts.Unknown {
			v.Notes = append(v.Notes, fault.Say("These supplied names are no account's: %s.", fault.Names(gap.Names)))
			continue
		}
		if groups == nil || isClosed {
			continue // the stranger stands for every account that was not seen
		}
		f := fault.Site{Path: nsswitchPath, Kind: fault.Kind(gap.Kind)}
		f.Message = fault.Say("Some accounts may not have been seen, and these groups would give them access: %s.", groups)
		f.Because, f.Mend = causeOfGap(gap)
		v.Add(f)
	}
	return v
}

func causeOfGap(gap accounts.Gap) (fault.Phrase, fault.Mend) {
	const supply = "give --accounts a file that names the directory's own accounts, one to a line"
	names := fault.Names(gap.Names)
	switch gap.Kind {
	case accounts.NotListed:
		return fault.Say("the name service %s is set not to list its accounts", names), fault.Advise(supply)
	case accounts.CutShort:
		return fault.Say("the name service %s lists only some of its accounts", names),
			fault.Advise("raise the directory's size limit, or " + supply)
	case accounts.Down:
		return fault.Say("the name service %s lists no account: it is down, or does not enumerate", names),
			fault.Advise("check it with getent passwd NAME; if that works, " + supply)
	case accounts.NotAsked:
		if slices.Contains(names, "compat") {
			names = fault.Names{"NIS, by the + lines in its passwd or group"}
		}
		return fault.Say("the sysroot also takes accounts from %s, and only its files were read", names),
			fault.Advise("run cvsaudit on that host, without --sysroot")
	case accounts.Unanswered:
		return fault.Say("the name service does not answer for the supplied names %s", names),
			fault.Advise("check that the directory is up, and bring the list of --accounts up to date")
	}
	return fault.Say("getent left more keys unanswered than can be asked for again"),
		fault.Advise("have the directory list its accounts")
}
