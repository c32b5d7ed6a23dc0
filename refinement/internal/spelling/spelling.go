// Package spelling finds the name that a misspelt one was meant to be.
package spelling

import (
	"fmt"
	"strings"
)

// Nearest returns the known name that is fewest edits from name, or "" if none is
// near. Of two that are equally near it returns the first.
func Nearest(name string, known []string) (nearest string) {
	typed := []rune(strings.ToLower(name))
	least := min(3, (len(typed)+2)/3) + 1
	for _, candidate := range known {
		other := []rune(strings.ToLower(candidate))
		if candidate == name || max(len(other)-len(typed), len(typed)-len(other)) >= least {
			continue
		}
		if d := distance(typed, other); d < least && d < max(len(typed), len(other)) {
			nearest, least = candidate, d
		}
	}
	return nearest
}

// Hint adds the nearest name, if there is one, to other advice.
func Hint(name string, known []string, advice string) string {
	if nearest := Nearest(name, known); nearest != "" {
		return fmt.Sprintf("%s; did you mean %q?", advice, nearest)
	}
	return advice
}

// distance counts the insertions, deletions, changes and swaps of neighbours that
// turn a into b.
func distance(a, b []rune) int {
	table := make([][]int, len(a)+1)
	for i := range table {
		table[i] = make([]int, len(b)+1)
		for j := range table[i] {
			if i == 0 || j == 0 {
				table[i][j] = i + j
				continue
			}
			change := 1
			if a[i-1] == b[j-1] {
				change = 0
			}
			table[i][j] = min(table[i-1][j]+1, table[i][j-1]+1, table[i-1][j-1]+change)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				table[i][j] = min(table[i][j], table[i-2][j-2]+1)
			}
		}
	}
	return table[len(a)][len(b)]
}
