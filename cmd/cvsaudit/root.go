package main

import (
	"fmt"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cvsaudit/scan/inert"
)

// version is set by the packaging script.
var version = ""

// extraCommands are added by files with build tags.
var extraCommands []*cobra.Command

func versionText() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok && info.Main.Version != "(devel)" &&
		info.Main.Version != "" {
		return info.Main.Version
	}
	if version == "" {
		return "0.1.0-dev"
	}
	return version
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "cvsaudit",
		Short: "Audit access control on a CVS server",
		Long: `cvsaudit asks whether the Unix permissions on a CVS repository enforce the roles
you meant. It reports who has more access than intended, who has less, why, and
how to mend it.

Exit status: 0 clean, 1 warnings, 2 critical findings, 3 could not audit.`,
		Example: `  cvsaudit demo
  cvsaudit check /srv/cvs
  cvsaudit init /srv/cvs > policy.toml
  cvsaudit check /srv/cvs --policy policy.toml`,
		Version:       versionText(),
		SilenceErrors: true,
		SilenceUsage:  true,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			hint := "cvsaudit --help lists the commands"
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				hint = "did you mean " + near[0] + "?"
			} else if strings.Contains(args[0], "/") {
				hint = "to audit it: cvsaudit check " + inert.Shell(args[0])
			}
			return usageError{fmt.Sprintf("unknown command %q", args[0]), hint}
		},
		// A bare "cvsaudit" in a cron job must not pass for a clean audit.
		RunE: func(cmd *cobra.Command, _ []string) error {
			fmt.Fprint(a.stderr, cmd.UsageString())
			return usageError{"no command given", "try cvsaudit demo, or cvsaudit check REPO"}
		},
		SuggestionsMinimumDistance: 2,
	}
	root.PersistentFlags().StringVar(
		&a.signersFile, "signers", "", "accept only policies and snapshots that someone in this allowed_signers `file` has sealed",
	)
	root.PersistentFlags().String("trail", "", "append a record of this run to this `file`, whatever its outcome")
	// An empty variable in a script must not turn either off.
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range []string{"signers", "trail"} {
			if f := cmd.Flag(name); f.Changed && f.Value.String() == "" {
				return usage(cmd, "--"+name+" is empty")
			}
		}
		return nil
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("cvsaudit {{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return usage(cmd, inert.Text(err.Error())) })
	root.AddCommand(a.checkCommand(), a.demoCommand(), a.initCommand(), a.whoCommand(), a.whyCommand(), a.rulesCommand(),
		a.snapshotCommand(), a.fixCommand(), a.undoCommand(), a.verifyCommand(), a.flowsCommand(),
		a.reviewCommand(), a.diffCommand(), a.previewCommand(), a.sealCommand(), a.transferCommand(), a.trailCommand())
	root.AddCommand(extraCommands...)
	return root
}

func usage(cmd *cobra.Command, cause string) error {
	return usageError{cause, "usage: " + cmd.UseLine()}
}

// between accepts from least to most arguments.
func between(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usage(cmd, "too few arguments")
		case len(args) > most:
			return usage(cmd, "too many arguments")
		}
		return nil
	}
}

// choice is a flag with a fixed set of values.
type choice struct {
	value   string
	allowed []string
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return "name" }

func (c *choice) Set(v string) error {
	if !slices.Contains(c.allowed, v) {
		return fmt.Errorf("choose from %s", strings.Join(c.allowed, ", "))
	}
	c.value = v
	return nil
}

// choiceFlag adds a flag whose default is the first of its values.
func choiceFlag(cmd *cobra.Command, name, help string, allowed ...string) *choice {
	c := &choice{allowed[0], allowed}
	cmd.Flags().Var(c, name, help+": "+strings.Join(allowed, ", "))
	_ = cmd.RegisterFlagCompletionFunc(
		name, cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp),
	) // the flag exists
	return c
}

// formatFlag adds --format, with text and json and any more.
func formatFlag(cmd *cobra.Command, more ...string) *choice {
	return choiceFlag(cmd, "format", "output format", append([]string{"text", "json"}, more...)...)
}

func (c *choice) json() bool { return c.value == "json" }
