package main

import (
	"cmp"
	"io"
	"path"
	"path/filepath"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/cmd/cvsaudit/internal/withhold"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
)

// gatewayFlags are --clearance and --withheld, with the guard of each repository by its name.
type gatewayFlags struct {
	clearance, withheldFile string
	guards                  map[string]*withhold.Guard
}

func (g *gatewayFlags) add(cmd *cobra.Command) {
	g.guards = map[string]*withhold.Guard{}
	cmd.Flags().StringVar(&g.clearance, "clearance", "", "print only what this `class` may see, such as \"secret {export}\"")
	cmd.Flags().StringVar(&g.withheldFile, "withheld", "", "replace this `file` with the rest, in the same format")
}

func (c *check) checkGatewayFlags(cmd *cobra.Command) error {
	isGiven := cmd.Flags().Changed("clearance") || cmd.Flags().Changed("withheld")
	output, _ := filepath.Abs(c.output)
	withheld, _ := filepath.Abs(c.withheldFile)
	switch {
	case !isGiven:
	case c.clearance == "" || c.withheldFile == "" || c.policyFile == "":
		return usage(cmd, "--clearance, --withheld and --policy go together")
	case output == withheld:
		return usage(cmd, "--output and --withheld name the same file")
	}
	return nil
}

// guard makes the guard of a repository. repo is nil if that could not be opened.
func (c *check) guard(names []string, repo *scan.Repository, p *policy.Policy) error {
	if c.clearance == "" {
		return nil
	}
	p = cmp.Or(p, new(policy.Policy))
	clearance, err := p.ParseClass(c.clearance)
	if err != nil {
		c.guards[names[0]] = withhold.NewGuard(new(policy.Policy), clearance, nil, nil) // for this error alone
		return usageError{"--clearance: " + err.Error(), "it takes a level of the repository's policy, with any categories in braces"}
	}
	c.guards[names[0]] = withhold.NewGuard(p, clearance, names, func(rel string) string {
		if repo == nil {
			return ""
		}
		if route := repo.Resolve(path.Join(repo.Path, rel)); route.Err == nil {
			return route.Path
		}
		return ""
	})
	return nil
}

// withhold writes the high output, and leaves the low one in c.run.
func (c *check) withhold() error {
	if c.clearance == "" {
		return nil
	}
	high := c.run
	high.Results, high.ShowsErrors, c.run.Whole = nil, true, new(c.run.Status())
	for i, res := range c.run.Results {
		low, withheld := c.guards[res.Repository].Split(res)
		c.run.Results[i] = low
		if low.Err == nil || low.Withheld {
			high.Results = append(high.Results, withheld)
		}
	}
	return replaceFile(c.withheldFile, private, func(w io.Writer) error { return render.Write(w, c.format.value, &high) })
}
