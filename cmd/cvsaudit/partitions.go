package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"cvsaudit/rbac/partition"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/inert"
)

// partitionsFile is the file of --partitions.
type partitionsFile struct {
	Version         int
	Policy, Signers string
	Partitions      map[partition.Name]*partitionEntry
}

type partitionEntry struct {
	Directory, Clearance, Signers string
	Neighbours                    []partition.Name
	Outside                       bool
}

// network is that file with its policy, which gives the labels and the levels.
type network struct {
	file       string
	entries    map[partition.Name]*partitionEntry
	partitions map[partition.Name]partition.Partition
	policy     *policy.Policy
}

func (a *app) readPartitions(name string) (*network, error) {
	data, err := a.readNoted("partitions", name, maxPolicySize)
	if err != nil {
		return nil, err
	}
	refuse := func(line int, cause string) error {
		return &policy.Error{File: name, Line: line, Cause: inert.Text(cause), Advice: "docs/seals.md has an example"}
	}
	var file partitionsFile
	text := strings.TrimPrefix(string(data), "\ufeff")
	err = toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(&file)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return nil, refuse(line, "unknown key "+strings.Join(unknown.Errors[0].Key(), "."))
	} else if invalid, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := invalid.Position()
		return nil, refuse(line, strings.TrimPrefix(err.Error(), "toml: "))
	} else if err != nil {
		return nil, refuse(0, err.Error())
	}
	if file.Version != 1 || file.Policy == "" {
		return nil, refuse(0, "it needs version = 1, and policy = FILE for the labels")
	}
	n := &network{file: name, entries: file.Partitions, partitions: map[partition.Name]partition.Partition{}}
	if file.Signers == "" && a.signersFile == "" {
		return nil, refuse(0, "it needs signers = FILE, for the seal of its policy")
	}
	if n.policy, err = a.readPolicyOf(cmp.Or(a.signersFile, n.path(file.Signers)), n.path(file.Policy)); err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(n.entries)) {
		if err := n.add(key, n.entries[key]); err != nil {
			before, _, _ := strings.Cut(text, "partitions."+string(key))
			line := (strings.Count(before, "\n") + 1) * min(1, len(text)-len(before))
			return nil, refuse(line, fmt.Sprintf("the partition %s: %v", key, err))
		}
	}
	return n, nil
}

// path takes a relative path from the file's own directory.
func (n *network) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(n.file), name)
}

func (n *network) add(name partition.Name, e *partitionEntry) error {
	switch {
	case e.Directory == "" || e.Clearance == "":
		return errors.New("it needs a directory and a clearance")
	case e.Outside == (e.Signers != ""):
		return errors.New("it needs either signers or outside = true")
	}
	for _, neighbour := range e.Neighbours {
		if n.entries[neighbour] == nil {
			return fmt.Errorf("its neighbour %s is not defined", neighbour)
		}
	}
	clearance, err := n.policy.ParseClass(e.Clearance)
	n.partitions[name] = partition.Partition{Clearance: clearance, Outside: e.Outside, Neighbours: e.Neighbours}
	return err
}

// holding returns the one partition whose directory holds a file.
func (n *network) holding(file string) (partition.Name, error) {
	dir, err := os.Stat(filepath.Dir(file))
	var found []partition.Name
	for name, e := range n.entries {
		if own, ownErr := os.Stat(n.path(e.Directory)); err == nil && ownErr == nil && os.SameFile(dir, own) {
			found = append(found, name)
		}
	}
	if len(found) != 1 {
		return "", usageError{
			fmt.Sprintf("%s is in the directory of %d partitions", inert.Text(file), len(found)),
			"put it directly in that of just one, as " + inert.Text(n.file) + " names them",
		}
	}
	return found[0], nil
}

func (n *network) named(name string) (partition.Name, error) {
	if n.entries[partition.Name(name)] == nil {
		return "", usageError{
			fmt.Sprintf("%s has no partition %q", inert.Text(n.file), name),
			"it has " + inert.Text(strings.Trim(fmt.Sprint(slices.Sorted(maps.Keys(n.entries))), "[]")),
		}
	}
	return partition.Name(name), nil
}
