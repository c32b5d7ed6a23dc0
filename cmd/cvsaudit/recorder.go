package main

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/cmd/cvsaudit/internal/trail"
	"cvsaudit/posixmodel"
	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
)

// recorder is what a run adds to the trail.
type recorder struct {
	trailFile string // "" without --trail
	args      []string
	inputs    []trail.Input
	// errors are those that the run has reported.
	errors []string
	// head is the digest of the run's last record, and ended the status that this gave, if any.
	head  string
	ended *render.Status
}

// read notes the digest of an input.
func (r *recorder) read(file, digest string) {
	if input := (trail.Input{File: inert.Text(file), SHA256: digest}); !slices.Contains(r.inputs, input) {
		r.inputs = append(r.inputs, input)
	}
}

// readFile notes the digest of a regular file that another package reads or writes.
func (r *recorder) readFile(name string) {
	if info, err := os.Stat(name); r.trailFile == "" || err != nil || !info.Mode().IsRegular() {
		return
	}
	if f, err := openInput(name); err == nil {
		defer f.Close()
		sum := sha256.New()
		_, _ = io.Copy(sum, f) // that package reports a failure
		r.read(name, hex.EncodeToString(sum.Sum(nil)))
	}
}

// begin records that a change is about to be made. If it fails, the change must not be.
func (r *recorder) begin() error { return r.append(trail.Record{Outcome: "started"}) }

var outcomes = [...]string{
	render.OK:       "ok",
	render.Warning:  "warning",
	render.Critical: "critical",
	render.Unknown:  "failed",
}

// end records the outcome, unless that has been done.
func (r *recorder) end(status render.Status) error {
	if r.ended != nil && *r.ended == status {
		return nil
	}
	r.ended = &status
	return r.append(trail.Record{Outcome: outcomes[status], Exit: new(int(status)), Error: strings.Join(r.errors, "; ")})
}

// attempt records an operation of the partitions' model.
func (r *recorder) attempt(outcome error) error {
	if outcome == nil {
		return r.end(render.OK)
	}
	r.errors = append(r.errors, outcome.Error())
	return r.end(render.Unknown)
}

func (r *recorder) append(record trail.Record) (err error) {
	if r.trailFile == "" {
		return nil
	}
	record.Time, record.Inputs = time.Now().UTC().Truncate(time.Second), append([]trail.Input{}, r.inputs...)
	record.User, record.SudoUser = "uid "+strconv.Itoa(os.Getuid()), inert.Text(os.Getenv("SUDO_USER"))
	passwd, _ := readInput("/etc/passwd", maxNamesSize) // without it, the number stands
	if u, ok := accounts.Parse(string(passwd), "").UserByID(posixmodel.UID(os.Getuid())); ok {
		record.User = inert.Text(u.Name)
	}
	for _, arg := range r.args {
		record.Command = append(record.Command, inert.Text(scan.WithoutPassword(arg)))
	}
	head, err := trail.Append(r.trailFile, record)
	if err != nil {
		r.ended = new(render.Unknown) // another try would only fail again
		return usageError{
			fmt.Sprintf("cannot add to the trail %s: %v", inert.Text(r.trailFile), bare(err)),
			"its earlier records are as they were; name a regular file on a disk with room",
		}
	}
	r.head = head
	return nil
}

// flagValue finds a flag without the parser, for a command line that this refuses.
func flagValue(args []string, flag string) (value string) {
	for i, arg := range args {
		if arg == "--" {
			break
		}
		if joined, found := strings.CutPrefix(arg, flag+"="); found {
			value = joined
		} else if arg == flag && i+1 < len(args) {
			value = args[i+1]
		}
	}
	return value
}
