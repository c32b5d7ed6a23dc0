package report_test

import (
	"cmp"
	"fmt"
	"slices"

	"cvsaudit/refinement/report"
)

func ExampleSeverity_Rank() {
	severities := []report.Severity{report.Warning, report.Critical}
	slices.SortFunc(severities, func(a, b report.Severity) int { return cmp.Compare(a.Rank(), b.Rank()) })
	fmt.Println(severities)
	// Output: [critical warning]
}
