package main

import (
	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement"
)

func (a *app) whyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "why [REPO] USER PATH",
		Short: "Explain one account's access to one path",
		Long: `Shows the kernel's decision at each component from / down, and compares the result
with the policy. USER is an account or a CVS login.`,
		Example: "  cvsaudit why /srv/cvs carol src/main.c",
		Args:    between(2, 3),
	}
	in, format := a.inputFlags(cmd, optionalPolicy), formatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		last := len(args) - 2
		repo, p, err := in.load(args[:last])
		if err != nil {
			return err
		}
		x, err := refinement.Why(cmd.Context(), repo, p, args[last], args[last+1])
		if err != nil {
			return err
		}
		return render.Why(a.stdout, x, format.json())
	}
	return cmd
}
