package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
)

func (a *app) rulesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rules [ID]",
		Short:   "List the rules, or say what one means and how to mend it",
		Example: "  cvsaudit rules rbac_write",
		Args:    between(0, 1),
	}
	for _, r := range refinement.Rules() {
		cmd.ValidArgs = append(cmd.ValidArgs, string(r.ID))
	}
	format := formatFlag(cmd, "markdown")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		rules := refinement.Rules()
		if len(args) == 1 {
			rules = slices.DeleteFunc(rules, func(r report.Rule) bool { return string(r.ID) != args[0] })
			if len(rules) == 0 {
				return usageError{fmt.Sprintf("unknown rule %q", args[0]), "cvsaudit rules lists them"}
			}
		}
		return render.Rules(a.stdout, rules, format.value)
	}
	return cmd
}
