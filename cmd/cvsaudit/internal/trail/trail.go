// Package trail keeps a file of records in which each line is chained to the last. docs/seals.md gives
// its format.
package trail

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"time"
)

const (
	version = 1
	// opening starts every line, and closing comes before its digest.
	opening = `{"trail":`
	closing = `,"digest":"`
	// longestLine is far above what an argument list can make.
	longestLine = 16 << 20
)

// Record is one run, or one step of it. Its texts are safe to print.
type Record struct {
	Version  int       `json:"trail"`
	Number   int       `json:"number"`
	Time     time.Time `json:"time"`
	User     string    `json:"user"`
	SudoUser string    `json:"sudo_user,omitempty"`
	Command  []string  `json:"command"`
	Inputs   []Input   `json:"inputs"`
	Outcome  string    `json:"outcome"`
	// Exit is nil while the run goes on.
	Exit  *int   `json:"exit,omitempty"`
	Error string `json:"error,omitempty"`
	// Torn is the digest of the line before, if a crash cut that one short.
	Torn     string `json:"torn,omitempty"`
	Previous string `json:"previous"`
	Digest   string `json:"digest,omitempty"`
}

// Input is a file that a run read.
type Input struct {
	File   string `json:"file"`
	SHA256 string `json:"sha256"`
}

func digest(text []byte) string { return fmt.Sprintf("%x", sha256.Sum256(text)) }

// line ends with the digest of all that is before its last field.
func (r *Record) line() ([]byte, error) {
	r.Version, r.Digest = version, ""
	data, err := json.Marshal(r)
	data = bytes.TrimSuffix(data, []byte("}"))
	r.Digest = digest(data)
	return append(data, closing+r.Digest+"\"}\n"...), err
}

// parse takes a line without its end, and returns nil if its digest does not hold.
func parse(line []byte) *Record {
	r := new(Record)
	end := bytes.LastIndex(line, []byte(closing))
	if end < 0 || string(line[end:]) != closing+digest(line[:end])+`"}` || json.Unmarshal(line, r) != nil {
		return nil
	}
	return r
}

// Append adds a record, and returns its digest once it is on disk. If it fails, the file is as it was.
func Append(name string, r Record) (head string, err error) {
	f, err := os.OpenFile(name, os.O_RDWR|os.O_APPEND|os.O_CREATE|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return "", err
	}
	defer f.Close()
	for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
		err = syscall.Flock(int(f.Fd()), syscall.LOCK_EX)
	}
	info, statErr := f.Stat()
	if err = cmp.Or(err, statErr); err != nil {
		return "", err
	}
	start := make([]byte, len(opening))
	if n, _ := f.ReadAt(start, 0); !info.Mode().IsRegular() || !mayStart(start[:n]) {
		return "", errors.New("it is not a trail")
	}
	lead, err := r.follow(f, info.Size())
	if err != nil {
		return "", err
	}
	line, err := r.line()
	if err == nil {
		_, err = f.Write(append(lead, line...))
	}
	if err = cmp.Or(err, f.Sync()); err != nil {
		_ = f.Truncate(info.Size()) // if this fails too, the next record vouches for the torn line
	}
	return r.Digest, err
}

// mayStart reports whether a file's first bytes are a record's, which may be torn.
func mayStart(start []byte) bool {
	start, _, _ = bytes.Cut(start, []byte("\n"))
	return strings.HasPrefix(opening, string(start))
}

// follow chains a record to the end of a file, and returns what has to be written before it.
func (r *Record) follow(f *os.File, size int64) (lead []byte, err error) {
	r.Number = 1
	last, start, err := lineBefore(f, size)
	if err != nil || size == 0 {
		return nil, err
	}
	line, isWhole := bytes.CutSuffix(last, []byte("\n"))
	if !isWhole {
		lead = []byte("\n")
	}
	if !isWhole && parse(line) == nil {
		r.Torn = digest(line)
		if last, _, err = lineBefore(f, start); err != nil || start == 0 {
			return lead, err
		}
		line = bytes.TrimSuffix(last, []byte("\n"))
	}
	r.Previous = digest(line) // a damaged line stays, and Read reports it
	if before := parse(line); before != nil {
		r.Previous, r.Number = before.Digest, before.Number+1
	}
	return lead, nil
}

// lineBefore returns the line that ends at an offset, and where it starts.
func lineBefore(f *os.File, end int64) (line []byte, start int64, err error) {
	for size := int64(4096); ; size *= 8 {
		start = max(0, end-size)
		line = make([]byte, end-start)
		if _, err := f.ReadAt(line, start); err != nil || len(line) == 0 {
			return nil, 0, err
		}
		if i := bytes.LastIndexByte(line[:len(line)-1], '\n'); i >= 0 || start == 0 || size > longestLine {
			return line[i+1:], start + int64(i+1), nil
		}
	}
}

// Break is the first line at which a trail does not hold.
type Break struct {
	Line  int
	Cause string
}

func (b *Break) Error() string { return fmt.Sprintf("line %d %s", b.Line, b.Cause) }

// Read calls each for every record up to the first *Break, which it returns.
func Read(in io.Reader, each func(*Record)) error {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, longestLine)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) { // unlike ScanLines, it keeps a CR
		if i := bytes.IndexByte(data, '\n'); i >= 0 {
			return i + 1, data[:i+1], nil
		}
		if atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	})
	var last Record
	var unsound *Break // unless the next record vouches for it
	torn := ""
	for n := 1; lines.Scan(); n++ {
		line, isWhole := bytes.CutSuffix(lines.Bytes(), []byte("\n"))
		switch r := parse(line); {
		case r == nil && unsound == nil:
			unsound, torn = &Break{n, "was changed"}, digest(line)
			if !isWhole {
				unsound.Cause = "was changed, or cut short by a crash"
			}
		case unsound != nil && (r == nil || r.Torn != torn):
			return unsound
		case r.Version != version:
			return fmt.Errorf("line %d has version %d, which needs a later cvsaudit", n, r.Version)
		case r.Number != last.Number+1:
			return &Break{
				n,
				fmt.Sprintf("has record %d where record %d is due: one was removed or moved", r.Number, last.Number+1),
			}
		case r.Previous != last.Digest:
			return &Break{max(1, n-1), fmt.Sprintf("is not the line that line %d was written after: one was replaced", n)}
		case r.Torn != torn:
			return &Break{n, "follows a torn line that was removed"}
		default:
			each(r)
			last, unsound, torn = *r, nil, ""
		}
	}
	if unsound != nil {
		return unsound
	}
	return lines.Err()
}
