package main

import (
	"io"

	"github.com/spf13/cobra"

	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
)

func (a *app) initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [REPO]",
		Short: "Print the inferred policy, for review",
		Long: `Prints the policy that check infers: roles from the groups that own directories,
and their order from the group table. It describes the repository as it is, so
correct it before you rely on it.`,
		Example: "  cvsaudit init /srv/cvs > /etc/cvsaudit/policy.toml",
		Args:    between(0, 1),
	}
	in := inputFlags(cmd, "")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		repo, _, err := in.load(args)
		if err != nil {
			return err
		}
		p, err := refinement.Infer(cmd.Context(), repo)
		if err != nil {
			return err
		}
		// A policy drawn from half a tree would leave modules out unnoticed.
		rep, err := refinement.Check(cmd.Context(), repo, p, refinement.Options{})
		if err != nil {
			return err
		}
		for _, f := range rep.Findings {
			if f.Severity == report.Unknown {
				return &scan.Error{Cause: "cannot see the whole repository: " + f.Because, Advice: f.Remedy}
			}
		}
		_, err = io.WriteString(a.stdout, p.Draft(repo.Path))
		return err
	}
	return cmd
}
