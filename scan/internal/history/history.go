// Package history streams CVS's history file, and reads past any damage in it.
package history

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
)

// Record is one line. Its slices are valid only until the next is read.
type Record struct {
	Kind byte
	Time int64 // in Unix seconds
	User []byte
	// Local says that it did not come through a server.
	Local bool
	// Dir is the directory in the repository, where the record has one.
	Dir []byte
	// Name is a file in Dir, or what was given to checkout, export or rtag.
	Name []byte
}

// kinds are the letters of CVS's records.
const kinds = "TOEFWUPCGMAR"

// longestLine is far above two paths and a name.
const longestLine = 64 << 10

// Read calls each for every sound record, and returns how many lines were not.
func Read(ctx context.Context, in io.Reader, each func(*Record)) (damaged int, err error) {
	lines := bufio.NewReaderSize(in, longestLine)
	var record Record
	for n, overlong := 0, false; ; n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return damaged, context.Cause(ctx)
		}
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			overlong = true
			continue
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return damaged, err
		}
		line, isWhole := bytes.CutSuffix(line, []byte("\n"))
		// A crash leaves a run of NULs, and a torn line runs into the next. The end may be sound.
		rest := lastRecord(line[bytes.LastIndexByte(line, 0)+1:])
		isSound := isWhole && record.parse(bytes.TrimSuffix(rest, []byte("\r")))
		if isSound {
			each(&record)
		}
		if overlong || len(line) > 0 && (!isSound || len(rest) < len(line)) {
			damaged++
		}
		overlong = false
		if err != nil {
			return damaged, nil
		}
	}
}

// headSize is the length of a letter, a time and a bar.
const headSize = 10

func isHead(b []byte) bool {
	if len(b) < headSize || b[headSize-1] != '|' || strings.IndexByte(kinds, b[0]) < 0 {
		return false
	}
	return !slices.ContainsFunc(b[1:headSize-1], func(c byte) bool { return hexValue(c) < 0 })
}

func hexValue(c byte) int64 {
	switch {
	case '0' <= c && c <= '9':
		return int64(c - '0')
	case 'a' <= c && c <= 'f':
		return int64(c-'a') + 10
	}
	return -1
}

// lastRecord returns a line from where its last record starts. A head inside a record that is
// whole before it belongs to a file's name, which a committer chooses.
func lastRecord(line []byte) []byte {
	bars := bytes.Count(line, []byte("|"))
	if bars <= 5 && isHead(line) {
		return line
	}
	seen := 0
	for i := headSize; i < len(line) && bars-seen >= 5; i++ {
		if line[i] != '|' {
			continue
		}
		if start := i + 1 - headSize; isHead(line[start:]) && (seen < 4 || !isHead(line)) {
			return line[start:]
		}
		seen++
	}
	return line
}

func (r *Record) parse(line []byte) bool {
	if !isHead(line) {
		return false
	}
	r.Kind, r.Time = line[0], 0
	for _, c := range line[1 : headSize-1] {
		r.Time = r.Time<<4 | hexValue(c)
	}
	var fields [4][]byte // the user, the working directory, the repository's, a revision or tag
	rest := line[headSize:]
	for i := range fields {
		end := bytes.IndexByte(rest, '|')
		if end < 0 {
			return false
		}
		fields[i], rest = rest[:end], rest[end+1:]
	}
	r.User, r.Dir, r.Name = fields[0], fields[2], rest
	r.Local = !bytes.HasPrefix(fields[1], []byte("<remote>"))
	return len(r.User) > 0
}
