package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

// maxPolicySize keeps a mistaken --policy /dev/zero from filling memory.
const maxPolicySize = 4 << 20

const (
	optionalPolicy = "the policy `file`, or a directory with srv-cvs.toml for /srv/cvs and policy.toml for the rest; " +
		"without one, the policy is inferred"
	requiredPolicy = "the policy `file`, or a directory with srv-cvs.toml for /srv/cvs and policy.toml for the rest (required)"
)

// sharedPolicy is for the repositories that have no file of their own.
const sharedPolicy = "policy.toml"

// ownPolicy returns the name of a repository's file in a directory of policies.
func ownPolicy(repository string) string {
	return strings.ReplaceAll(strings.Trim(repository, "/"), "/", "-") + ".toml"
}

// policyFor returns the policy of a repository, or nil if it is to be inferred. The repository may
// have several names.
func (in *inputs) policyFor(names ...string) (*policy.Policy, error) {
	if !in.cmd.Flags().Changed("policy") {
		return nil, nil
	}
	file := in.fileOfPolicy(names)
	if file == "" && in.policyFile != "" {
		if in.files.signersFile != "" { // or deleting a policy would get round its seal
			return nil, usageError{
				inert.Text(in.policyFile) + " has no policy for " + inert.Text(names[0]), "with --signers none is inferred",
			}
		}
		return nil, nil
	}
	var err error
	if in.last == nil || in.last.File != file { // a pipe can be read only once
		in.last, err = in.files.readPolicy(file)
	}
	return in.last, err
}

// fileOfPolicy returns "" if a directory of policies has none for a repository with these names.
func (in *inputs) fileOfPolicy(repositories []string) string {
	if info, err := os.Stat(in.policyFile); err != nil || !info.IsDir() {
		return in.policyFile
	}
	var candidates []string
	for _, name := range repositories {
		candidates = append(candidates, ownPolicy(name))
	}
	for _, name := range append(candidates, sharedPolicy) {
		file := filepath.Join(in.policyFile, name)
		if _, err := os.Lstat(file); !errors.Is(err, fs.ErrNotExist) {
			in.usedPolicies = append(in.usedPolicies, name)
			return file
		}
	}
	return ""
}

// unusedPolicies returns the files in the directory of policies that this run has had no use for.
func (in *inputs) unusedPolicies() (unused []string) {
	if in.policyFile == "" {
		return nil
	}
	entries, _ := os.ReadDir(in.policyFile) // a file has none
	var given []string
	in.cmd.Flags().Visit(func(f *pflag.Flag) { given = append(given, filepath.Base(strings.Trim(f.Value.String(), "[]"))) })
	for _, e := range entries {
		name := e.Name()
		isOther := e.IsDir() || name[0] == '.' || strings.HasPrefix(name, "README") || slices.Contains(given, name) ||
			slices.Contains([]string{".seal", ".snapshot", ".journal"}, filepath.Ext(name))
		if !isOther && !slices.Contains(in.usedPolicies, name) {
			unused = append(unused, inert.Text(name))
		}
	}
	return unused
}

var notLetters = regexp.MustCompile(`\.toml$|[^a-z0-9]`)

// unusedPolicyFinding is due if a repository's policy was inferred while files go unused, or was the shared
// one while a file has nearly its own name.
func (in *inputs) unusedPolicyFinding(repository, used string, unused []string) (_ report.Finding, isDue bool) {
	how := "was inferred"
	if used != "" {
		plain := func(name string) string { return notLetters.ReplaceAllString(strings.ToLower(name), "") }
		how, unused = "is "+sharedPolicy, slices.DeleteFunc(slices.Clone(unused), func(name string) bool {
			isNear := plain(name) == plain(repository) || plain(name) == plain(filepath.Base(repository))
			return filepath.Base(used) != sharedPolicy || !isNear
		})
	}
	dir, err := filepath.Abs(in.policyFile)
	if err != nil {
		dir = in.policyFile
	}
	return report.Finding{
		Rule: "policy_path", Severity: report.Warning, Path: dir, Count: 1,
		Message: fmt.Sprintf("The policy of %s %s, while %s holds what was not used: %s.",
			inert.Text(repository), how, inert.Text(dir), strings.Join(unused[:min(len(unused), 10)], ", ")),
		Because: fmt.Sprintf("a repository takes %s, or else %s", inert.Text(ownPolicy(repository)), sharedPolicy),
		Remedy:  "give the policy that was meant one of those names, or write one with cvsaudit init",
	}, len(unused) > 0
}
