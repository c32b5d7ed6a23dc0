package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cvsaudit/refinement/report"
)

// Rules documents rules as text, json or markdown. In text, a single rule is
// given in full and several as a table.
func Rules(w io.Writer, rules []report.Rule, format string) error {
	if format == "json" {
		return rulesJSON(w, rules)
	}
	return buffered(w, func(b *bufio.Writer) error {
		if format == "markdown" {
			rulesMarkdown(b, rules)
			return nil
		}
		if r := rules[0]; len(rules) == 1 {
			fmt.Fprintf(b, "%s (%s)\n\n%s\n\n%s\n\n%s\n", r.ID, scope(r),
				wrap("Reported when "+r.Summary+".", 78), wrap(r.Why, 78), wrap("To mend it: "+r.Mend, 78))
			return nil
		}
		rows := [][]string{{"RULE", "SEVERITY", "REPORTED WHEN"}}
		for _, r := range rules {
			rows = append(rows, []string{string(r.ID), string(r.Severity), wrap(r.Summary, 66)})
		}
		return table(b, rows)
	})
}

func scope(r report.Rule) string {
	if r.RoleAccountsOnly {
		return string(r.Severity) + "; role-accounts profile only"
	}
	return string(r.Severity)
}

func rulesMarkdown(w *bufio.Writer, rules []report.Rule) {
	escape := strings.NewReplacer("*", `\*`, "<", `\<`).Replace
	fmt.Fprint(w, "# Rules\n\nThis page is the output of `cvsaudit rules --format markdown`.\n")
	for _, r := range rules {
		fmt.Fprintf(
			w,
			"\n## %s\n\n%s\n\n%s\n\n%s\n",
			r.ID,
			wrap(
				"**"+scope(r)+"**: "+escape(r.Summary)+".", 80,
			),
			wrap(escape(r.Why), 80),
			wrap("To mend it: "+escape(r.Mend), 80),
		)
	}
}

func rulesJSON(w io.Writer, rules []report.Rule) error {
	type rule struct {
		ID               report.RuleID   `json:"id"`
		Severity         report.Severity `json:"severity"`
		RoleAccountsOnly bool            `json:"role_accounts_only"`
		Summary          string          `json:"summary"`
		Why              string          `json:"why"`
		Mend             string          `json:"mend"`
	}
	doc := struct {
		Schema int    `json:"schema"`
		Rules  []rule `json:"rules"`
	}{Schema: schema}
	for _, r := range rules {
		doc.Rules = append(doc.Rules, rule(r))
	}
	return writeJSON(w, doc)
}
