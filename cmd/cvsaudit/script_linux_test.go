package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"cvsaudit": main, "failing": failing})
}

var scriptCommands = map[string]func(*testscript.TestScript, bool, []string){
	// status N PROGRAM ARGS... runs a program and checks its exit code.
	"status": func(ts *testscript.TestScript, _ bool, args []string) {
		code := 0
		err := ts.Exec(args[1], args[2:]...)
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			code = exit.ExitCode()
		} else {
			ts.Check(err)
		}
		if strconv.Itoa(code) != args[0] {
			ts.Fatalf("exit code %d, want %s", code, args[0])
		}
	},
	// site NAME builds a fixture in the directory NAME, with its policy in NAME.toml.
	"site": func(ts *testscript.TestScript, _ bool, args []string) {
		f, err := fixtures.Load(args[0])
		ts.Check(err)
		dir := ts.MkAbs(args[0])
		ts.Check(errors.Join(os.Mkdir(dir, 0o755), f.OnDisk(dir), os.WriteFile(dir+".toml", []byte(f.Policy), 0o644)))
	},
	// json FILE checks that a file, or stdout, is JSON.
	"json": func(ts *testscript.TestScript, _ bool, args []string) {
		if !json.Valid([]byte(ts.ReadFile(args[0]))) {
			ts.Fatalf("%s is not JSON", args[0])
		}
	},
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: scriptCommands})
}

// A script names the programs that it needs in a line such as "# needs: dot".
func TestScriptsAsRoot(t *testing.T) {
	needs := regexp.MustCompile(`(?m)^# needs: (.*)`)
	for _, file := range must(filepath.Glob("testdata/root/*.txtar")) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			var programs []string
			if m := needs.FindSubmatch(must(os.ReadFile(file))); m != nil {
				programs = strings.Fields(string(m[1]))
			}
			testbed.Need(t, programs...)
			testscript.Run(t, testscript.Params{Files: []string{file}, Cmds: scriptCommands})
		})
	}
}
