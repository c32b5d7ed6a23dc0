package main

import (
	"math"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/refinement/review"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

func (a *app) diffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show who gained and lost access between two states",
		Long: `Compares two snapshots or repositories, and lists who gained and lost access to each
module, and why, whether or not the policy allows it.

Exit status: 0 no change, 1 changes, 3 could not compare in full.`,
		Example: "  cvsaudit diff last-month.snapshot /srv/cvs --policy policy.toml",
		Args:    between(2, 2),
	}
	in, format := a.inputFlags(cmd, "mark what the policy in this `file`, or directory, does not allow"), formatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		before, err := in.open(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		after, p, err := in.load(args[1:])
		if err != nil {
			return err
		}
		d, err := review.Compare(cmd.Context(), before, after, p)
		if err != nil {
			return err
		}
		return a.writeDiff(d, after.Path, false, format.json())
	}
	return cmd
}

func (a *app) previewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "preview REPO COMMAND...",
		Short: "Show what commands would change, without running them",
		Long: `Applies chmod, chgrp, chown, setfacl, gpasswd, usermod and userdel to a model of the
repository, and lists who would gain and lose access, with the findings that would
appear and clear. Give each command as one quoted argument, or one command after --.
Relative paths start at the repository's top, unless you stand inside it.

Exit status: 0 no access would change, 1 some would, 3 could not tell.`,
		Example: `  cvsaudit preview /srv/cvs 'gpasswd -a contractor sec'
  cvsaudit preview cvs.snapshot 'chmod -R o= dns' 'setfacl -R -m u:backup:rX dns'`,
		Args: between(2, math.MaxInt),
	}
	in, format := a.inputFlags(cmd, optionalPolicy), formatFlag(cmd)
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		return usageError{inert.Text(err.Error()), "quote each command, as in: cvsaudit preview REPO 'chmod -R o= dns'"}
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		repo, p, err := in.load(args)
		if err != nil {
			return err
		}
		d, err := review.Preview(cmd.Context(), repo, p, startingDir(repo), commandLines(args[1:]))
		if err != nil {
			return err
		}
		return a.writeDiff(d, repo.Path, true, format.json())
	}
	return cmd
}

// commandLines takes arguments as lines for a shell or, if the first is one word, as one command's words.
func commandLines(args []string) []string {
	if strings.ContainsAny(args[0], " \t\n") {
		return args
	}
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
	}
	return []string{strings.Join(words, " ")}
}

// startingDir returns the working directory if that is inside the repository, and otherwise "".
func startingDir(repo *scan.Repository) string {
	dir, err := syscall.Getwd()
	dir, isBelow := strings.CutPrefix(dir, repo.Sysroot)
	if _, inside := repo.Inside(dir); err != nil || !isBelow || !inside {
		return ""
	}
	return dir
}

func (a *app) writeDiff(d *review.Diff, repository string, isPreview, asJSON bool) error {
	if len(d.Changes)+len(d.Anyone) > 0 {
		a.status = render.Warning
	}
	a.doubts(d.Complete, nil)
	return (&render.Diff{Diff: d, Repository: repository, IsPreview: isPreview}).Write(a.stdout, asJSON)
}
