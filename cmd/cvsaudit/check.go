package main

import (
	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement"
)

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [REPO]",
		Short: "Audit a repository",
		Args:  between(0, 1),
	}
	in, format := inputFlags(cmd, optionalPolicy), formatFlag(cmd)
	each := cmd.Flags().Bool("each", false, "one finding for each rule and path, instead of one for each cause")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		repo, p, err := in.load(args)
		if err != nil {
			return err
		}
		rep, err := refinement.Check(cmd.Context(), repo, p, refinement.Options{Each: *each})
		if err != nil {
			return err
		}
		return a.print(format.value, &render.Run{Results: []render.Result{{Report: rep}}})
	}
	return cmd
}

func (a *app) print(format string, run *render.Run) error {
	run.Colour, run.Version = colourful(a.stdout), versionText()
	a.status = run.Status()
	return render.Write(a.stdout, format, run)
}
