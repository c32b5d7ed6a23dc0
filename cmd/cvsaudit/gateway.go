package main

import (
	"cmp"
	"io"
	"os"
	"path"
	"path/filepath"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/cmd/cvsaudit/internal/seal"
	"cvsaudit/cmd/cvsaudit/internal/withhold"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// gatewayFlags are --clearance and --withheld, with the guard of each repository by its name.
type gatewayFlags struct {
	clearance, withheldFile string
	guards                  map[string]*withhold.Guard
}

func (g *gatewayFlags) addGatewayFlags(cmd *cobra.Command) {
	g.guards = map[string]*withhold.Guard{}
	cmd.Flags().StringVar(&g.clearance, "clearance", "",
		"print only what this `class` may see, such as \"secret {export}\"")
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

// checkOutputs refuses to replace the trail, or a file that the run has read.
func (c *check) checkOutputs() error {
	kept := []string{c.trailFile}
	for _, input := range c.recorder.inputs {
		name, _ := inert.Bytes(input.File) // it is the inverse
		kept = append(kept, name, name+seal.Suffix)
	}
	for _, output := range []string{c.output, c.withheldFile} {
		target, err := os.Lstat(output)
		for _, name := range kept {
			info, keptErr := os.Stat(name)
			isSame := err == nil && keptErr == nil && target.Mode().IsRegular() && os.SameFile(target, info)
			if isSame || output != "" && output == c.trailFile {
				return usageError{"the report would replace " + inert.Text(name), "name another file for it"}
			}
		}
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
		return usageError{
			"--clearance: " + err.Error(),
			"it takes a level of the repository's policy, with any categories in braces",
		}
	}
	for _, l := range p.Labels {
		if repo != nil && !clearance.Dominates(l.Class) && isAbsent(repo, string(l.Path)) {
			return nil // it is probably a typo, and then anything may be what was meant
		}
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

func isAbsent(repo *scan.Repository, rel string) bool {
	at := path.Join(repo.Path, rel)
	removed := path.Join(path.Dir(at), "Attic", path.Base(at)+",v")
	return repo.Resolve(at).Missing() && repo.Resolve(at+",v").Missing() && repo.Resolve(removed).Missing()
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
