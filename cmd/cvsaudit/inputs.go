package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// maxPolicySize keeps a mistaken --policy /dev/zero from filling memory.
const maxPolicySize = 4 << 20

// inputs are the flags that say what to look at.
type inputs struct {
	cmd                 *cobra.Command
	policyFile, sysroot string
	host                *scan.Source
}

func inputFlags(cmd *cobra.Command, policyHelp string) *inputs {
	in := &inputs{cmd: cmd}
	if policyHelp != "" {
		cmd.Flags().StringVar(&in.policyFile, "policy", "", policyHelp)
	}
	cmd.Flags().StringVar(&in.sysroot, "sysroot", "", "resolve every path, and read the accounts, inside this `dir`")
	return in
}

const (
	optionalPolicy = "the policy `file`; without one, the policy is inferred"
	requiredPolicy = "the policy `file` (required)"
)

// policy reads --policy, and returns nil if it was not given.
func (in *inputs) policy() (*policy.Policy, error) {
	if !in.cmd.Flags().Changed("policy") {
		return nil, nil
	}
	var data []byte
	f, err := os.Open(in.policyFile)
	if err == nil {
		defer f.Close()
		data, err = io.ReadAll(io.LimitReader(f, maxPolicySize+1))
	}
	if len(data) > maxPolicySize {
		err = errors.New("it is larger than 4 MiB")
	}
	if err != nil {
		return nil, usageError{fmt.Sprintf("cannot read the policy %q: %v", in.policyFile, bare(err)), "cvsaudit init REPO prints one to start from"}
	}
	return policy.Parse(in.policyFile, data)
}

// bare returns an error without the operation and path that os adds.
func bare(err error) error {
	if pe, ok := errors.AsType[*fs.PathError](err); ok {
		return pe.Err
	}
	return err
}

// repositoryArg returns the first argument, or else $CVSROOT.
func repositoryArg(args []string) (string, error) {
	root := os.Getenv("CVSROOT")
	if len(args) > 0 {
		root = args[0]
	}
	if root == "" {
		return "", usageError{"no repository given", "name the directory that holds CVSROOT, or set $CVSROOT"}
	}
	return root, nil
}

// source returns the host, whose accounts are read only once.
func (in *inputs) source(ctx context.Context) (*scan.Source, error) {
	if in.cmd.Flags().Changed("sysroot") && in.sysroot == "" {
		return nil, usage(in.cmd, "--sysroot is empty")
	}
	var err error
	if in.host == nil {
		if in.host, err = scan.Live(ctx, in.sysroot); err != nil {
			in.host = nil
		}
	}
	return in.host, err
}

func (in *inputs) open(ctx context.Context, root string) (*scan.Repository, error) {
	host, err := in.source(ctx)
	if err != nil {
		return nil, err
	}
	return host.Open(ctx, root)
}

// load reads the policy, if any, and opens the repository that args start with.
func (in *inputs) load(args []string) (*scan.Repository, *policy.Policy, error) {
	root, err := repositoryArg(args)
	if err != nil {
		return nil, nil, err
	}
	p, err := in.policy()
	if err != nil {
		return nil, nil, err
	}
	repo, err := in.open(in.cmd.Context(), root)
	return repo, p, err
}

// loadWithPolicy is load for a command that makes no sense with an inferred policy.
func (in *inputs) loadWithPolicy(args []string) (*scan.Repository, *policy.Policy, error) {
	if !in.cmd.Flags().Changed("policy") {
		root, _ := repositoryArg(args)
		return nil, nil, usageError{in.cmd.Name() + " needs --policy", "cvsaudit init " + inert.Shell(root) + " prints one to review"}
	}
	return in.load(args)
}
