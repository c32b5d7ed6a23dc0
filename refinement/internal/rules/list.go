// Package rules holds the audit's rules, one to a file. A rule takes facts and
// returns faults as plain data. It looks nothing up.
package rules

import (
	"cmp"
	"slices"

	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/report"
)

// All is every rule. The order of the list has no effect.
var All = []engine.Rule{
	rbacWrite,
	rbacRead,
	rbacDoRead,
	rbacDoWrite,
	adminShared,
	anonymousRead,
	anonymousWrite,
	attrInRep,
	attrInRoot,
	attrOutsideRoot,
	authTable,
	configIgnored,
	cvsACLs,
	groupTable,
	hardLink,
	history,
	incomplete,
	lockDir,
	nameLeak,
	orphanID,
	otherRoot,
	passwdExposed,
	policyPath,
	readersIneffective,
	repRoot,
	roleAccounts,
	securityCondition,
	serverAccount,
	setgid,
	staleLock,
	starProperty,
	strayFile,
	symlink,
	systemAuth,
	tmpDir,
	triggerBroken,
	triggerInput,
	triggerPattern,
	triggerUnreadable,
	triggerWritable,
	uncommitted,
	unseenAccounts,
	waiver,
}

// The ids of the rules that other code has to tell apart.
const (
	Write          report.RuleID = "rbac_write"
	Read           report.RuleID = "rbac_read"
	DoRead         report.RuleID = "rbac_do_read"
	DoWrite        report.RuleID = "rbac_do_write"
	Incomplete     report.RuleID = "incomplete"
	PolicyPath     report.RuleID = "policy_path"
	HardLink       report.RuleID = "hard_link"
	TriggerPattern report.RuleID = "trigger_pattern"
	UnseenAccounts report.RuleID = "unseen_accounts"
)

// Compare orders rule ids as reports list them: the paper's own properties first.
func Compare(a, b report.RuleID) int {
	rank := func(id report.RuleID) int {
		return -slices.Index([]report.RuleID{DoWrite, DoRead, Read, Write}, id)
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a, b))
}
