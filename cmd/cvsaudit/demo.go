package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

func (a *app) demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Audit a built-in example; needs no root and no cvs",
		Long: `Builds a five-role server with a few mistakes in memory, and audits it as check
would. It exits 0, since the findings are not about this host.`,
		Args: between(0, 0),
	}
	format := formatFlag(cmd, render.MoreFormats()...)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		f, err := fixtures.Load("five-roles-drifted")
		if err != nil {
			return err
		}
		memory, err := f.Memory()
		if err != nil {
			return err
		}
		host, err := scan.FromBilly(memory.As(posixmodel.Cred{}), nil)
		if err != nil {
			return err
		}
		repo, err := host.Open(cmd.Context(), fixtures.Repository)
		if err != nil {
			return err
		}
		p, err := policy.Parse("policy.toml", []byte(f.Policy))
		if err != nil {
			return err
		}
		rep, err := refinement.Check(cmd.Context(), repo, p, refinement.Options{})
		if err != nil {
			return err
		}
		if format.value == "text" {
			fmt.Fprint(a.stdout, "An example server, held in memory, with the roles admin > staff > hiwi, friend > public.\n\n")
		}
		run := &render.Run{
			Results: []render.Result{{Report: rep}},
			Version: versionText(),
			Time:    time.Now(),
			Colour:  colourful(a.stdout),
		}
		return render.Write(a.stdout, format.value, run)
	}
	return cmd
}
