package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// inputs are the flags that say what to look at.
type inputs struct {
	files               *app // reads what --signers and --trail bear on
	cmd                 *cobra.Command
	policyFile, sysroot string
	accountsFile        string
	usedPolicies        []string // of a directory of them
	host                *scan.Source
	hostErr             error
	last                *policy.Policy
}

func (a *app) inputFlags(cmd *cobra.Command, policyHelp string) *inputs {
	in := &inputs{files: a, cmd: cmd}
	if policyHelp != "" {
		cmd.Flags().StringVar(&in.policyFile, "policy", "", policyHelp)
	}
	cmd.Flags().StringVar(&in.sysroot, "sysroot", "", "resolve every path, and read the accounts, inside this `dir`")
	cmd.Flags().StringVar(&in.accountsFile, "accounts", "",
		"ask the name service for the accounts in this `file`, one to a line")
	return in
}

// readInput reads a file or a pipe of at most limit bytes.
func readInput(name string, limit int) ([]byte, error) {
	f, err := openInput(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("it is larger than %d MiB", limit>>20)
	}
	return data, bare(err)
}

// openInput opens a file or a pipe. A FIFO that nothing writes to reads as
// empty, instead of hanging the run.
func openInput(name string) (*os.File, error) {
	fd, err := syscall.Open(name, syscall.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err == nil {
		err = syscall.SetNonblock(fd, false)
	}
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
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
	if in.host == nil && in.hostErr == nil {
		in.host, in.hostErr = in.newSource(ctx)
	}
	return in.host, in.hostErr
}

func (in *inputs) newSource(ctx context.Context) (*scan.Source, error) {
	if !in.cmd.Flags().Changed("accounts") {
		return scan.Live(ctx, in.sysroot)
	}
	names, err := in.files.readNames(in.accountsFile)
	if err != nil {
		return nil, err
	}
	host, err := scan.Live(ctx, in.sysroot)
	if err != nil {
		return nil, err
	}
	host.Accounts, err = host.Accounts.Including(ctx, names)
	return host, err
}

// open opens a repository or a snapshot.
func (in *inputs) open(ctx context.Context, root string) (*scan.Repository, error) {
	if isSnapshot(root) && in.accountsFile != "" && in.cmd.Name() != "diff" { // whose other side may be live
		return nil, usageError{"--accounts cannot add to a snapshot", "give it to cvsaudit snapshot instead"}
	}
	if isSnapshot(root) {
		return in.files.readSnapshot(root)
	}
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
	repo, err := in.open(in.cmd.Context(), root)
	if err != nil {
		return nil, nil, err
	}
	p, err := in.policyFor(repo.Path, repo.Route.Path)
	used := cmp.Or(p, new(policy.Policy)).File
	if f, isDue := in.unusedPolicyFinding(repo.Path, used, in.unusedPolicies()); isDue && err == nil {
		fmt.Fprintln(in.cmd.ErrOrStderr(), "cvsaudit: warning:", f.Message)
	}
	return repo, p, err
}

// loadWithPolicy is load for a command that makes no sense with an inferred policy.
func (in *inputs) loadWithPolicy(args []string) (*scan.Repository, *policy.Policy, error) {
	repo, p, err := in.load(args)
	if err == nil && p == nil {
		err = usageError{
			in.cmd.Name() + " needs --policy, with a policy for " + inert.Text(repo.Path),
			"cvsaudit init " + inert.Shell(repo.Path) + " prints one to review",
		}
	}
	return repo, p, err
}
