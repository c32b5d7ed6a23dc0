package main

import (
	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/repair"
	"cvsaudit/scan"
)

func (a *app) fixCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fix [REPO] --policy FILE",
		Short: "Plan, or make, the changes that bring a repository into line",
		Long: `Plans the changes of owner, group, mode and ACL that bring the tree, CVSROOT and
LockDir into line with the policy. By default it changes nothing and prints a shell
script for review. On a fresh cvs init it is the installer.

The exit status is that of an audit after the changes.`,
		Example: `  cvsaudit fix /srv/cvs --policy policy.toml
  cvsaudit fix /srv/cvs --policy policy.toml --apply --journal /root/cvs-fix.journal`,
		Args: between(0, 1),
	}
	in, format := a.inputFlags(cmd, requiredPolicy), formatFlag(cmd)
	apply := cmd.Flags().Bool("apply", false, "make the changes; needs root and --journal")
	journal := cmd.Flags().String("journal", "", "a new `file` that records the old attributes, for undo")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *apply != (*journal != "") {
			return usageError{"--apply and --journal go together", "for example: --apply --journal /root/cvs-fix.journal"}
		}
		repo, p, err := in.loadWithPolicy(args)
		if err == nil && *apply {
			err = repair.Preflight(repo, *journal)
		}
		if err != nil {
			return err
		}
		fix := &render.Fix{Policy: p.File, Journal: *journal}
		if fix.Plan, err = repair.MakeSpooled(cmd.Context(), repo, p); err != nil {
			return err
		}
		if *apply {
			err = a.applyFix(cmd, fix, repo, p)
		} else {
			fix.Closing, fix.Opening, err = fix.Commands(cmd.Context())
		}
		if err != nil {
			return err
		}
		a.status = fix.Status()
		return fix.Write(a.stdout, format.json())
	}
	return cmd
}

// applyFix makes the changes, and puts a real audit in place of the model's.
func (a *app) applyFix(cmd *cobra.Command, fix *render.Fix, repo *scan.Repository, p *policy.Policy) (err error) {
	if err := a.begin(); err != nil {
		return err
	}
	fix.Outcome, err = fix.Apply(cmd.Context(), fix.Journal)
	a.readFile(fix.Journal)
	if err != nil {
		return err
	}
	if repo, err = repo.Open(cmd.Context(), repo.Path); err != nil {
		return err
	}
	rep, err := refinement.Check(cmd.Context(), repo, p, refinement.Options{})
	if err == nil {
		fix.Settle(rep.Findings)
	}
	return err
}

func (a *app) undoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "undo JOURNAL",
		Short: "Restore what fix --apply changed",
		Long: `Restores the owners, modes and ACLs recorded in a journal, even if its run was cut
short. It leaves alone whatever has changed since, and gives no file a set-id bit. It
lists both, and then exits 1.`,
		Example: "  cvsaudit undo /root/cvs-fix.journal",
		Args:    between(1, 1),
	}
	format := formatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a.readFile(args[0])
		if err := a.begin(); err != nil {
			return err
		}
		outcome, err := repair.Undo(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		if len(outcome.Skipped) > 0 {
			a.status = render.Warning
		}
		return render.Undo(a.stdout, outcome, format.json())
	}
	return cmd
}
