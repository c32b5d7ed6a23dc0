package main

import (
	"io"

	"github.com/spf13/cobra"

	"cvsaudit/refinement"
)

func (a *app) initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [REPO]",
		Short: "Print the inferred policy, for review",
		Long: `Prints the policy that check infers: roles from the groups that own directories,
and further grantees from the ACLs that cover a module. It describes the repository
as it is, so correct it before you rely on it.`,
		Example: "  cvsaudit init /srv/cvs > /etc/cvsaudit/policy.toml",
		Args:    between(0, 1),
	}
	in := a.inputFlags(cmd, "")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		repo, _, err := in.load(args)
		if err != nil {
			return err
		}
		draft, err := refinement.Draft(cmd.Context(), repo)
		if err != nil {
			return err
		}
		_, err = io.WriteString(a.stdout, draft)
		return err
	}
	return cmd
}
