package cvsroot

import (
	"regexp"
	"strings"
)

// oldLine matches the lines of config that CVS 1.11 accepts. It stops at any other.
var oldLine = regexp.MustCompile(`^(#.*|(RCSBIN|LockDir|LogHistory|RereadLogAfterVerify)=.*|` +
	`(SystemAuth|PreservePermissions|TopLevelAdmin|IgnoreUnknownConfigKeys)=(yes|no))?$`)

// weakerInOldCVS says how CVS 1.11 would come to accept system passwords, or to lock
// in another place, where 1.12 does not. It returns nil if it would not.
func weakerInOldCVS(text string, now *Config) *Problem {
	ignoresUnknown := false
	for n, line := range lines(text) {
		key, _, hasValue := strings.Cut(line, "=")
		ignoresUnknown = ignoresUnknown || line == "IgnoreUnknownConfigKeys=yes"
		if n == now.LockDir.Line && strings.Contains(line, "$") {
			return &Problem{ConfigFile, n, key, "has a variable, which CVS 1.11 does not expand", "it would not find LockDir"}
		}
		if oldLine.MatchString(line) || ignoresUnknown && hasValue && !oldLine.MatchString(key+"=no") {
			continue
		}
		const stops = "is where CVS 1.11 stops reading"
		switch {
		case !now.SystemAuth && now.systemAuthLine >= n:
			return &Problem{ConfigFile, n, key, stops, "it would accept system passwords"}
		case now.LockDir.Line >= n:
			return &Problem{ConfigFile, n, key, stops, "it would lock inside the repository"}
		}
		return nil
	}
	return nil
}
