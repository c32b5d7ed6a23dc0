package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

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
	hostErr             error
	last                *policy.Policy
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
	optionalPolicy = "the policy `file`, or a directory of them; without one, the policy is inferred"
	requiredPolicy = "the policy `file`, or a directory of them (required)"
)

// policyFor returns the policy of a repository, or nil if it is to be inferred.
// In a directory of policies, that of /srv/cvs is srv-cvs.toml.
func (in *inputs) policyFor(repository string) (*policy.Policy, error) {
	if !in.cmd.Flags().Changed("policy") {
		return nil, nil
	}
	name := in.policyFile
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		name = filepath.Join(name, strings.ReplaceAll(strings.Trim(repository, "/"), "/", "-")+".toml")
		if _, err := os.Lstat(name); errors.Is(err, fs.ErrNotExist) {
			return nil, nil
		}
	}
	var err error
	if in.last == nil || in.last.File != name { // a pipe can be read only once
		in.last, err = readPolicy(name)
	}
	return in.last, err
}

func readPolicy(name string) (*policy.Policy, error) {
	var data []byte
	f, err := openInput(name)
	if err == nil {
		defer f.Close()
		data, err = io.ReadAll(io.LimitReader(f, maxPolicySize+1))
	}
	if len(data) > maxPolicySize {
		err = errors.New("it is larger than 4 MiB")
	}
	if err != nil {
		return nil, usageError{
			fmt.Sprintf("cannot read the policy %q: %v", name, bare(err)),
			"cvsaudit init REPO prints one to start from",
		}
	}
	return policy.Parse(name, data)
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
		in.host, in.hostErr = scan.Live(ctx, in.sysroot)
	}
	return in.host, in.hostErr
}

// open opens a repository or a snapshot.
func (in *inputs) open(ctx context.Context, root string) (*scan.Repository, error) {
	if isSnapshot(root) {
		return readSnapshot(root)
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
	p, err := in.policyFor(repo.Path)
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
