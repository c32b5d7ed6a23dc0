package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/cmd/cvsaudit/internal/withhold"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// check is one run of the check command.
type check struct {
	*app
	*inputs
	format, failOn        *choice
	each, quiet, discover bool
	output                string
	baselineFiles         []string
	gatewayFlags

	baselines  []*scan.Repository
	run        render.Run
	complaints []string
	seen       [][2]string // the repositories audited so far, without links, and their policies
}

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [REPO|SNAPSHOT]...",
		Short: "Audit repositories",
		Long: `Audits each repository, by default $CVSROOT, against the policy. With no policy, one
is inferred from the groups that own its directories.

Exit status: 0 clean, 1 warnings, 2 critical findings, 3 could not audit, or could
audit only in part and found nothing critical.`,
		Example: `  cvsaudit check /srv/cvs
  cvsaudit check /srv/cvs --policy policy.toml --baseline last-week.snapshot
  cvsaudit check --discover --policy /etc/cvsaudit --quiet`,
		Args: between(0, math.MaxInt),
	}
	c := &check{app: a, inputs: a.inputFlags(cmd, optionalPolicy), format: formatFlag(cmd, render.MoreFormats()...)}
	c.failOn = choiceFlag(cmd, "fail-on", "the least severity that affects the exit status", "warning", "critical")
	flags := cmd.Flags()
	flags.BoolVar(&c.each, "each", false, "one finding for each rule and path, instead of one for each cause")
	flags.BoolVar(&c.quiet, "quiet", false, "print nothing if there are no findings")
	flags.BoolVar(&c.discover, "discover", false, "also audit what inetd, xinetd, systemd and cvsd serve")
	flags.StringVar(&c.output, "output", "", "replace this `file` with the report")
	flags.StringArrayVar(
		&c.baselineFiles, "baseline", nil, "report only what is new since this `snapshot`; give one for each repository",
	)
	c.addGatewayFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := c.checkGatewayFlags(cmd); err != nil {
			return err
		}
		c.run = render.Run{Time: time.Now(), IgnoreWarnings: c.failOn.value == "critical"}
		if err := c.auditAll(cmd.Context(), args); err != nil {
			return err
		}
		if err := c.checkOutputs(); err != nil {
			return err
		}
		return c.write()
	}
	return cmd
}

// auditAll fails only if the run as a whole is stopped. What goes wrong with one
// repository becomes its result.
func (c *check) auditAll(ctx context.Context, roots []string) error {
	if len(roots) == 0 && !c.discover {
		root, err := repositoryArg(nil)
		if err != nil {
			return err
		}
		roots = []string{root}
	}
	var baselineErr error
	for _, name := range c.baselineFiles {
		snapshot, err := c.readSnapshot(name)
		c.baselines, baselineErr = append(c.baselines, snapshot), errors.Join(baselineErr, err)
	}
	one := func(name string, open func() (*scan.Repository, error)) {
		if baselineErr != nil {
			c.failUnopened(name, baselineErr)
		} else if ctx.Err() == nil {
			c.audit(ctx, name, open)
		}
	}
	for _, root := range roots {
		one(scan.WithoutPassword(root), func() (*scan.Repository, error) { return c.open(ctx, root) })
	}
	if c.discover {
		for _, s := range c.served(ctx, len(roots) == 0) {
			one(s.Jail+s.Path, func() (*scan.Repository, error) { return c.openServed(ctx, s) })
		}
	}
	c.warnOfUnusedPolicies()
	return context.Cause(ctx)
}

func (c *check) warnOfUnusedPolicies() {
	unused := c.unusedPolicies()
	for _, res := range c.run.Results {
		if f, isDue := c.unusedPolicyFinding(res.Repository, res.Policy, unused); isDue && res.Err == nil {
			res.Findings = append(res.Findings, f)
		}
	}
}

func (c *check) served(ctx context.Context, needed bool) []scan.Served {
	const name = "--discover"
	host, err := c.source(ctx)
	if err != nil {
		c.fail(name, err)
		return nil
	}
	found, errs := host.Discover(ctx)
	found = slices.DeleteFunc(found, func(s scan.Served) bool { return host.IsLeftover(ctx, s) })
	if len(found) == 0 && len(errs) == 0 && needed {
		errs = []error{
			usageError{
				"found no repository in the configuration of inetd, xinetd, systemd or cvsd",
				"a server reached only by ssh has none; name the repository",
			},
		}
	}
	var others []error
	for _, err := range errs {
		if unknown, ok := errors.AsType[*scan.UnknownRoots](err); ok {
			c.failUnknown(unknown)
		} else {
			others = append(others, err)
		}
	}
	if others != nil {
		c.fail(name, errors.Join(others...))
	}
	return found
}

// failUnknown gives a service whose roots are not known a result of its own.
func (c *check) failUnknown(err *scan.UnknownRoots) {
	c.fail(err.File, err)
	c.run.Results[len(c.run.Results)-1].Findings = []report.Finding{{
		Rule: "incomplete", Severity: report.Unknown, Path: err.File, Count: 1,
		Message: "This service may serve repositories that were not audited.",
		Because: inert.Text(err.Cause), Remedy: err.Hint(),
	}}
}

func (c *check) openServed(ctx context.Context, s scan.Served) (repo *scan.Repository, err error) {
	host := c.host
	if s.Jail != "" {
		if host, err = host.Jailed(s.Jail); err != nil {
			return nil, err
		}
	}
	return host.Open(ctx, s.Path)
}

func (c *check) audit(ctx context.Context, name string, open func() (*scan.Repository, error)) {
	start := time.Now()
	repo, err := open()
	if err != nil {
		c.failUnopened(name, err)
		return
	}
	if !repo.IsLive() || repo.Sysroot == c.host.Sysroot { // not one in a jail that was discovered
		name = repo.Path
	}
	names := []string{name}
	if name == repo.Path {
		names = append(names, repo.Route.Path)
	}
	if repo.IsLive() {
		// Another name of the same repository may have a policy of its own.
		key := [2]string{repo.Sysroot + repo.Route.Path, c.fileOfPolicy(names)}
		if slices.Contains(c.seen, key) {
			return
		}
		c.seen = append(c.seen, key)
	}
	res, err := c.check(ctx, repo, names)
	if err != nil {
		c.fail(name, err)
		return
	}
	res.Repository, res.Elapsed = name, time.Since(start)
	c.run.Results = append(c.run.Results, res)
}

func (c *check) check(ctx context.Context, repo *scan.Repository, names []string) (res render.Result, err error) {
	name := names[0]
	p, err := c.policyFor(names...)
	if err == nil {
		err = c.guard(names, repo, p)
	}
	if err != nil {
		return res, err
	}
	o := refinement.Options{Each: c.each, Progress: new(atomic.Int64)}
	if len(c.baselines) > 0 {
		i := slices.IndexFunc(
			c.baselines, func(b *scan.Repository) bool { return b.Path == repo.Path || b.Route.Path == repo.Route.Path },
		)
		if i < 0 {
			return res, usageError{
				fmt.Sprintf("the baseline is a snapshot of %s, not of %s", inert.Text(c.baselines[0].Path), inert.Text(name)),
				"give one --baseline for each repository",
			}
		}
		o.Baseline = c.baselines[i]
	}
	if !c.quiet {
		defer showProgress(c.stderr, name, o.Progress)()
	}
	if c.clearance != "" || !render.CanSpool(c.format.value) {
		res.Report, err = refinement.Check(ctx, repo, p, o)
		return res, err
	}
	var list report.List
	if res.Report, list, err = refinement.CheckSpooled(ctx, repo, p, o); err == nil {
		res.Spooled, err = render.Spool(list)
	}
	return res, err
}

// failUnopened is fail where the policy has not been looked at, which the gateway needs.
func (c *check) failUnopened(name string, err error) {
	if c.clearance != "" {
		if p, policyErr := c.policyFor(name); policyErr == nil {
			_ = c.guard([]string{name}, nil, p) // the first error is the one to report
		}
	}
	c.fail(name, err)
}

func (c *check) fail(name string, err error) {
	if errors.Is(err, errInterrupted) {
		return
	}
	shown := err
	if c.clearance != "" && !c.guards[name].IsLowError(err) {
		shown, c.errors = withhold.ErrWithheld, append(c.errors, err.Error())
	}
	if !slices.Contains(c.complaints, shown.Error()) {
		c.complaints = append(c.complaints, shown.Error())
		c.complain(shown)
	}
	c.run.Results = append(c.run.Results, render.Result{Report: &report.Report{Repository: name}, Err: err})
}

func (c *check) write() error {
	c.run.Version, c.status = versionText(), c.run.Status()
	if err := c.end(c.status); err != nil { // the report is still worth having
		c.fail(c.trailFile, err)
		c.status = c.run.Status()
		c.ended = &c.status
	}
	c.run.TrailHead = c.head
	isClean := c.run.Clean()
	if err := c.withhold(); err != nil {
		return err
	}
	write := func(w io.Writer) error { return render.Write(w, c.format.value, &c.run) }
	switch {
	case c.output != "" && c.format.value == "prometheus":
		return replaceFile(c.output, shared, write)
	case c.output != "":
		return replaceFile(c.output, private, write)
	case c.quiet && isClean:
		return nil
	}
	c.run.Colour = colourful(c.stdout)
	return write(c.stdout)
}
