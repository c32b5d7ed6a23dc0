package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/verify"
)

func (a *app) verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify [REPO] --policy FILE",
		Short: "Search for ordinary use that would break the policy",
		Long: `check says that a server is right today; verify asks whether it stays so. On a model
of the tree, role holders check out, add, commit and remove, and other accounts try
POSIX calls. It prints the shortest sequence that breaks an access rule, for each
cause. The search is bounded, so finding nothing is no proof.

The exit status is that of check. Running out of states is 3.`,
		Example: "  cvsaudit verify /srv/cvs --policy policy.toml --cvsumask 007",
		Args:    between(0, 1),
	}
	in, format := a.inputFlags(cmd, requiredPolicy), formatFlag(cmd)
	var o verify.Options
	umask := cmd.Flags().String("cvsumask", "002", "the server's CVSUMASK, in `octal`")
	cmd.Flags().IntVar(&o.Depth, "depth", 4, "the most operations in a sequence")
	cmd.Flags().IntVar(&o.Budget, "max-states", 250_000, "the state budget")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		mask, err := strconv.ParseUint(*umask, 8, 9)
		if err != nil {
			return usageError{fmt.Sprintf("--cvsumask %q is not a umask", *umask), "give it in octal, as in --cvsumask 007"}
		}
		o.Umask = posixmodel.Mode(mask)
		if o.Depth < 1 || o.Budget < 1 {
			return usage(cmd, "--depth and --max-states must be at least 1")
		}
		repo, p, err := in.loadWithPolicy(args)
		if err != nil {
			return err
		}
		result, err := verify.Run(cmd.Context(), repo, p, o)
		if err != nil {
			return err
		}
		if len(p.Labels) > 0 {
			a.complain(usageError{"verify does not judge labels", "cvsaudit check does"})
		}
		a.status = render.VerifyStatus(result)
		return render.Verify(a.stdout, result, format.json(), colourful(a.stdout))
	}
	return cmd
}
