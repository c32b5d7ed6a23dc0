package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

// Edit is a difference between a file in CVSROOT and the head of its ,v file, which
// the next commit in CVSROOT puts in the file's place.
type Edit struct {
	File string
	// Line is the first active line that the ,v file lacks, or 0 if none does.
	Line int
	// Restricts says that the file as it is forbids something that the head does not.
	Restricts bool
	// Unknown says why the two could not be compared. Line and Restricts are then unset.
	Unknown string
}

// Rebuilt lists the files that each commit in CVSROOT checks out again, given checkoutlist.
func Rebuilt(checkoutlist map[string]int) []string {
	names := slices.Concat(triggerFiles, []string{
		ConfigFile, CheckoutlistFile, ModulesFile, ReadersFile, WritersFile, "cvsignore", "cvswrappers", "rcsinfo",
	})
	for name := range checkoutlist {
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

var keyword = regexp.MustCompile(
	`\$(Author|Date|CVSHeader|Header|Id|Locker|Name|RCSfile|Revision|Source|State|Mdocdate|Log|[A-Z]\w*BSD)(:[^$]*)?\$`,
)

type activeLine struct {
	number int
	text   string
}

// activeLines returns those that are not blank or comments, with keywords unexpanded.
func activeLines(name, text string) (active []activeLine) {
	logPrefix := ""
	for n, line := range rawLines(text) {
		// CVS writes the history of the file after $Log$, behind what stands before that.
		if logPrefix != "" && strings.HasPrefix(line, logPrefix) {
			continue
		}
		before, _, isLog := strings.Cut(line, "$Log")
		logPrefix = ""
		if isLog {
			logPrefix = strings.TrimRight(before, space)
		}
		isInterpreter := n == 1 && strings.HasPrefix(line, "#!")
		hasComments := !isInterpreter && (!IsAuthTable(name) || !strings.Contains(line, ":"))
		if Visible(line) != "" && (!hasComments || !looksCommented(line)) {
			active = append(active, activeLine{n, keyword.ReplaceAllString(line, "$$$1$$")})
		}
	}
	return active
}

// firstMissing returns the number of the first of some lines that others lack, or 0.
func firstMissing(some, others []activeLine) int {
	has := map[string]bool{}
	for _, line := range others {
		has[line.text] = true
	}
	for _, line := range some {
		if !has[line.text] {
			return line.number
		}
	}
	return 0
}

// CompareWithHead compares a file's text, not redacted, with its ,v file. exists says
// whether there is such a file at all. It reports whether there is anything to tell.
func CompareWithHead(name, text string, exists bool, rcsFile string, env Env) (Edit, bool) {
	head, err := headText(rcsFile)
	if err != nil {
		return Edit{File: name, Unknown: err.Error()}, true
	}
	if strings.HasPrefix(head, "$Log") || strings.Contains(head, "\n$Log") {
		return Edit{File: name, Unknown: "CVS adds its history to it, where $Log$ stands"}, true
	}
	now, then := activeLines(name, text), activeLines(name, head)
	same := slices.EqualFunc(now, then, func(a, b activeLine) bool { return a.text == b.text })
	e, returns := Edit{File: name, Line: firstMissing(now, then)}, firstMissing(then, now) != 0
	switch {
	case name == WritersFile && !exists:
		return e, true // even an empty one makes every login read-only
	case same || ListMeant(name) != "" && e.Line == 0 && !returns:
		return e, false
	case name == ConfigFile:
		e.Restricts = configRestricts(parseConfig(text, env), parseConfig(head, env))
	case name == WritersFile || IsAuthTable(name):
		e.Restricts = returns
	case name == CvsaclFile || name == AvailFile:
		e.Restricts = exists
	case name == ReadersFile:
		e.Restricts = e.Line != 0
	case slices.Contains(checkingTriggers, name):
		e.Restricts = e.Line != 0 || !returns
	}
	return e, true
}

func configRestricts(now, then Config) bool {
	return !now.SystemAuth && then.SystemAuth || !now.LetsCommittersErase && then.LetsCommittersErase
}
