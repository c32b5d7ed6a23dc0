package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement/review"
	"cvsaudit/scan"
)

func (a *app) snapshotCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "snapshot [REPO]",
		Short: "Print everything that an audit looks at, as text",
		Long: `Prints the tree's attributes, the directories above it, the accounts and the settings
in CVSROOT, without password hashes or versioned content. Every command that only
reads takes a snapshot in place of a repository, and needs no root for it.`,
		Example: "  cvsaudit snapshot /srv/cvs --output /var/lib/cvsaudit/cvs.snapshot",
		Args:    between(0, 1),
	}
	in := a.inputFlags(cmd, "also look up the accounts that this policy `file` names")
	output := cmd.Flags().String("output", "", "replace this `file` with the snapshot")
	lastUse := cmd.Flags().Bool("last-use", false, "also keep each account's last use of each module, for review")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		repo, p, err := in.load(args)
		if err == nil && p != nil {
			users, groups := p.Names()
			_, err = repo.Learn(cmd.Context(), scan.IDs{Users: users, Groups: groups})
		}
		if err == nil && *lastUse {
			err = review.KeepLastUse(cmd.Context(), repo, p)
		}
		if err != nil {
			return err
		}
		write := func(w io.Writer) error {
			complete, err := repo.WriteSnapshot(cmd.Context(), w)
			if err == nil && !complete {
				a.complain(
					usageError{
						"part of the repository could not be read, and the snapshot records that",
						"cvsaudit check says which part",
					},
				)
				a.status = render.Unknown
			}
			return err
		}
		if *output != "" {
			return replaceFile(*output, private, write)
		}
		return write(a.stdout)
	}
	return cmd
}

// isSnapshot reports whether an argument names a file, or a pipe from the shell,
// rather than a repository's directory.
func isSnapshot(name string) bool {
	info, err := os.Stat(name)
	return err == nil && !info.IsDir()
}
