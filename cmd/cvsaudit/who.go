package main

import (
	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement"
)

func (a *app) whoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "who [REPO [PATH]]",
		Short: "Show who can read and write, against what is intended",
		Long: `Lists, for each module or for PATH, the accounts and CVS logins that can really
read and write something in it, and marks those who should not or cannot.`,
		Example: "  cvsaudit who /srv/cvs src --policy policy.toml",
		Args:    between(0, 2),
	}
	in, format := a.inputFlags(cmd, optionalPolicy), formatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		repo, p, err := in.load(args)
		if err != nil {
			return err
		}
		within := ""
		if len(args) == 2 {
			within = args[1]
		}
		census, err := refinement.Who(cmd.Context(), repo, p, within)
		if err != nil {
			return err
		}
		a.doubts(census.Complete, nil)
		return render.Who(a.stdout, census, format.json())
	}
	return cmd
}
