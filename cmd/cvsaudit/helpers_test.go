package main

import (
	"os"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/scan"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// snapshotArgs builds a fixture in memory, and returns the arguments that name
// its snapshot and policy. repository is a path that leads to the repository.
func snapshotArgs(t *testing.T, text, repository string) []string {
	f, dir := must(fixtures.Parse("test", text)), t.TempDir()
	repo := must(must(scan.FromBilly(must(f.Memory()).As(posixmodel.Cred{}), nil)).Open(t.Context(), repository))
	var snapshot strings.Builder
	must(repo.WriteSnapshot(t.Context(), &snapshot))
	must(0, os.WriteFile(dir+"/snapshot", []byte(snapshot.String()), 0o644))
	must(0, os.WriteFile(dir+"/policy.toml", []byte(f.Policy), 0o644))
	return []string{dir + "/snapshot", "--policy", dir + "/policy.toml"}
}
