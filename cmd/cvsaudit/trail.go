package main

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/cmd/cvsaudit/internal/trail"
	"cvsaudit/scan/inert"
)

func (a *app) trailCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trail FILE",
		Short: "Verify and print a trail",
		Long: `Checks that each line of a file that --trail wrote is chained to the last, and prints
its records. A cut tail, or a trail written afresh, shows only against a digest that
was kept elsewhere, such as the one in a mailed report.

Exit status: 0 it holds, 3 it does not, or could not be read.`,
		Example: "  cvsaudit trail /var/lib/cvsaudit/trail --head 5f2c9a...",
		Args:    between(1, 1),
	}
	format := formatFlag(cmd)
	kept := cmd.Flags().String("head", "", "a `digest` from an earlier report, which some record must have")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("head") && !regexp.MustCompile(`^[0-9a-f]{64}$`).MatchString(*kept) {
			return usage(cmd, "--head takes the 64 hexadecimal digits that a report gives")
		}
		f, err := openInput(args[0])
		if err != nil {
			return fmt.Errorf("cannot read the trail %s: %w", inert.Text(args[0]), err)
		}
		defer f.Close()
		_ = syscall.Flock(int(f.Fd()), syscall.LOCK_SH) // without it, a line being added may look torn
		result := render.Trail{}
		err = trail.Read(f, func(r *trail.Record) { result.Records = append(result.Records, r) })
		_ = syscall.Flock(int(f.Fd()), syscall.LOCK_UN)
		if err == nil && *kept != "" &&
			!slices.ContainsFunc(result.Records, func(r *trail.Record) bool { return r.Digest == *kept }) {
			err = errors.New("no record has the digest given: its tail was cut, or it was written afresh")
		}
		result.Err = bare(err)
		if err != nil {
			err = fmt.Errorf("the trail %s does not hold: %w", inert.Text(args[0]), bare(err))
		}
		return cmp.Or(result.Write(a.stdout, format.json()), err)
	}
	return cmd
}
