package discovery

import (
	"regexp"
	"strings"
)

// logicalLines drops comments, and joins lines continued by a backslash.
func logicalLines(text string) (lines []string) {
	pending := ""
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";") {
			continue
		}
		start, continued := strings.CutSuffix(line, `\`)
		if pending += start + " "; !continued {
			lines, pending = append(lines, strings.TrimSpace(pending)), ""
		}
	}
	return append(lines, strings.TrimSpace(pending))
}

var quotedWord = regexp.MustCompile(`(?:[^\s"']|"[^"]*"|'[^']*')+`)

func words(line string) []string {
	all := quotedWord.FindAllString(line, -1)
	for i, w := range all {
		all[i] = strings.NewReplacer(`"`, "", "'", "").Replace(w)
	}
	return all
}
