package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement/review"
)

// mostDays is over a century, and keeps a duration from overflowing.
const mostDays = 50_000

func (a *app) reviewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "review [REPO]",
		Short: "List who has which access, and when they last used it",
		Long: `Lists each account's real access to each module, with what gives it, whether the
policy intends it, and its last use by CVS's history file.`,
		Example: `  cvsaudit review /srv/cvs --policy policy.toml --format html > review.html
  cvsaudit review /srv/cvs --unused 365
  cvsaudit review /srv/cvs --user contractor`,
		Args: between(0, 1),
	}
	in, format := a.inputFlags(cmd, optionalPolicy), formatFlag(cmd, "csv", "html")
	user := cmd.Flags().String("user", "", "only the account or login of this `name`, with all that it holds")
	days := cmd.Flags().Int("unused", 0, "only the access with no recorded use in so many `days`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("unused") && (*days < 1 || *days > mostDays) {
			return usage(cmd, "--unused takes a number of days from 1 to 50000")
		}
		if cmd.Flags().Changed("user") && *user == "" {
			return usage(cmd, "--user is empty")
		}
		repo, p, err := in.load(args)
		if err != nil {
			return err
		}
		options := review.Options{User: *user, UnusedFor: time.Duration(*days) * render.Day}
		r, err := review.Take(cmd.Context(), repo, p, options)
		if err != nil {
			return err
		}
		a.doubts(r.Complete, nil)
		if format.value == "csv" { // a table has no place for them
			for _, note := range r.Notes {
				fmt.Fprintln(a.stderr, "cvsaudit: note:", note)
			}
		}
		return render.Review(a.stdout, r, format.value, versionText())
	}
	return cmd
}
