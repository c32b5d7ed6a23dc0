package main

import (
	"os"
	"path"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

func (a *app) flowsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "flows [REPO] --policy FILE [FROM TO]",
		Short: "Show where a module's contents can end up",
		Long: `Lists, for each two modules, the accounts that can really read the one and write the
other. Given FROM and TO, it prints the shortest chain of accounts and modules from
one path to another path, an account or a CVS login.`,
		Example: `  cvsaudit flows /srv/cvs --policy policy.toml --format dot | dot -Tsvg > flows.svg
  cvsaudit flows /srv/cvs --policy policy.toml src/crypto anonymous`,
		Args: between(0, 3),
	}
	in, format := a.inputFlags(cmd, requiredPolicy), formatFlag(cmd, "dot", "graphviz")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ends := len(args) % 2 // where FROM and TO start, if they are given
		if len(args) == 2 && (isSnapshot(args[0]) || path.IsAbs(args[0])) && os.Getenv("CVSROOT") == "" {
			return usage(cmd, "FROM needs a TO")
		}
		repo, p, err := in.loadWithPolicy(args[:ends])
		if err != nil {
			return err
		}
		if len(args) < 2 {
			table, err := refinement.Flows(cmd.Context(), repo, p)
			if err != nil {
				return err
			}
			a.doubts(table.Complete, table.Typos)
			return render.Flows(a.stdout, table, format.value)
		}
		chain, err := refinement.FindChain(cmd.Context(), repo, p, args[ends], args[ends+1])
		if err != nil {
			return err
		}
		a.doubts(chain.Complete, chain.Typos)
		return render.Chain(a.stdout, chain, format.value)
	}
	return cmd
}

// doubts says why an answer may be wrong, and sets the exit code as check would.
func (a *app) doubts(complete bool, typos []report.Finding) {
	for _, f := range typos {
		a.complain(
			usageError{inert.Text(f.Path) + " matches nothing in the repository", f.Because + ", and it is probably a typo"},
		)
		a.status = render.Warning
	}
	if !complete {
		a.complain(
			usageError{
				"part of the repository could not be read, so the answer may be too small",
				"cvsaudit check says which part",
			},
		)
		a.status = render.Unknown
	}
}
