package snapshot

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"
	"syscall"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/tree"
)

// The limits that keep a damaged snapshot from filling memory.
const (
	maxRecordSize = 32<<20 + 1024 // the longest line of CVSROOT, escaped
	maxBlankLines = 16 << 20
)

// Snapshot is a whole snapshot. A large one keeps its tree in a temporary file.
type Snapshot struct {
	Header
	Contents
	Tree tree.Backend
}

// Refusal says why a text cannot be used. Cause follows the snapshot's name.
type Refusal struct{ Cause, Advice string }

// TakeAnother is the advice for a damaged snapshot.
const TakeAnother = "take a new one with cvsaudit snapshot"

// Read reads a snapshot, or says whether the text is truncated, damaged, of a
// later version or no snapshot at all.
func Read(in io.Reader) (*Snapshot, *Refusal) {
	s := &reader{image: newImage(), files: map[string]*strings.Builder{}}
	s.Files, s.Unread = map[string]string{}, map[string]error{}
	s.remarks = accounts.Remarks{Users: map[string]string{}, Groups: map[string]string{}}
	if refusal := s.read(in); refusal != nil {
		return nil, refusal
	}
	s.image.indexes = nil
	s.Accounts = accounts.NewTable(s.users, s.groups).With(s.remarks)
	for name, text := range s.files {
		s.Files[name] = text.String()
	}
	return &Snapshot{s.Header, s.Contents, s.image}, nil
}

type reader struct {
	Header
	Contents
	image      *image
	users      []accounts.User
	groups     []accounts.Group
	remarks    accounts.Remarks
	files      map[string]*strings.Builder
	file       *strings.Builder // the one that line records belong to
	fileLine   int
	blankLines int
}

func (s *reader) read(in io.Reader) *Refusal {
	buffered := bufio.NewReader(in)
	if head, _ := buffered.Peek(len(magic) + 1); string(head) != magic+" " {
		if strings.HasPrefix(magic+" ", string(head)) {
			return &Refusal{" is truncated: it ends before its first record", TakeAnother}
		}
		return &Refusal{": it is not a snapshot", "give a repository's directory, or a file that cvsaudit snapshot wrote"}
	}
	lines, sum := bufio.NewScanner(buffered), sha256.New()
	lines.Buffer(make([]byte, 64<<10), maxRecordSize)
	for n := 1; lines.Scan(); n++ {
		line := lines.Bytes()
		if want, last := bytes.CutPrefix(line, []byte("end ")); last && len(want) == 2*sha256.Size {
			if string(want) != fmt.Sprintf("%x", sum.Sum(nil)) || lines.Scan() {
				return &Refusal{" is damaged: its checksum does not match", TakeAnother}
			}
			return nil
		}
		sum.Write(append(line, '\n'))
		var written int
		var err error
		if n == 1 {
			written, err = strconv.Atoi(strings.TrimPrefix(string(line[:min(len(line), 32)]), magic+" "))
		}
		if written > version {
			return &Refusal{
				fmt.Sprintf(" has version %d, which is newer than this cvsaudit reads", written),
				"audit it with a later cvsaudit",
			}
		}
		if n == 1 {
			s.Version1 = written == 1
		} else {
			err = s.line(string(line))
		}
		if err != nil && lines.Scan() {
			return &Refusal{fmt.Sprintf(" is damaged at line %d: %v", n, err), TakeAnother}
		}
	}
	if err := lines.Err(); err != nil {
		return &Refusal{fmt.Sprintf(" cannot be read: %v", tree.Cause(err)), TakeAnother}
	}
	return &Refusal{" is truncated: its end is missing", TakeAnother}
}

var errRecord = errors.New("unknown or malformed record")

func (s *reader) record(f []string) (err error) {
	for i := range f {
		if f[i], err = inert.Bytes(f[i]); err != nil {
			return err
		}
	}
	id := func(text string) uint32 {
		n, parseErr := strconv.ParseUint(text, 10, 32)
		err = errors.Join(err, parseErr)
		return uint32(n)
	}
	words, isFact := wordsIn[FactKind(f[0])]
	switch n := len(f); {
	case isFact && n == words+1:
		s.Facts = append(s.Facts, Fact{FactKind(f[0]), f[1:]})
	case f[0] == "no-final-newline" && n == 1 && s.file != nil:
		text := strings.TrimSuffix(s.file.String(), "\n")
		s.file.Reset()
		s.file.WriteString(text)
		s.file = nil
	case f[0] == "repository" && n == 4 && path.IsAbs(f[1]):
		s.Path, s.OS, s.Sysroot = f[1], f[2], strings.TrimSuffix(f[3], "/")
	case f[0] == "unlisted" && n == 3:
		return s.image.setUnlisted(f[1], recorded(f[2]))
	case f[0] == "user" && (n == 6 || n == 7):
		s.users = append(s.users, accounts.User{
			Name: f[1], UID: posixmodel.UID(id(f[2])), GID: posixmodel.GID(id(f[3])),
			Home: strings.TrimPrefix(f[4], "home="), Shell: strings.TrimPrefix(f[5], "shell="),
			FullName: strings.TrimPrefix(cmp.Or(f[6:]...), "name="),
		})
	case f[0] == "group" && n >= 3:
		s.groups = append(s.groups, accounts.Group{Name: f[1], GID: posixmodel.GID(id(f[2])), Members: f[3:]})
	case f[0] == "group-from" && n >= 4:
		s.groups = append(
			s.groups, accounts.Group{Origin: accounts.Origin(f[1]), Name: f[2], GID: posixmodel.GID(id(f[3])), Members: f[4:]},
		)
	case f[0] == "user-spelling" && n == 3:
		s.remarks.Users[f[1]] = f[2]
	case f[0] == "group-spelling" && n == 3:
		s.remarks.Groups[f[1]] = f[2]
	case f[0] == "unseen" && n >= 2:
		s.remarks.Gaps = append(s.remarks.Gaps, accounts.Gap{Kind: accounts.GapKind(f[1]), Names: f[2:]})
	case f[0] == "file" && n == 2:
		s.file, s.fileLine = new(strings.Builder), 0
		s.files[f[1]] = s.file
	case f[0] == "line" && n == 3 && s.file != nil:
		gap := int(id(f[1])) - s.fileLine - 1
		s.blankLines += gap
		if gap < 0 || s.blankLines > maxBlankLines {
			return errRecord
		}
		s.file.WriteString(strings.Repeat("\n", gap) + f[2] + "\n")
		s.fileLine += gap + 1
	case f[0] == "names" && (n == 2 || n == 3):
		if len(s.Namings) == 0 || s.Namings[len(s.Namings)-1].File != f[1] {
			s.Namings = append(s.Namings, Naming{File: f[1]})
		}
		last := &s.Namings[len(s.Namings)-1]
		last.All, last.Dirs = last.All || n == 2, append(last.Dirs, f[2:]...)
	case f[0] == "unread" && n == 3:
		s.Unread[f[1]] = recorded(f[2])
	default:
		return errRecord
	}
	return err
}

// recorded turns a message back into an error that errors.Is can classify.
func recorded(message string) error {
	for _, errno := range []syscall.Errno{syscall.EACCES, syscall.EPERM} {
		if message == errno.Error() {
			return errno
		}
	}
	return errors.New(message)
}

// line takes in a record. Nearly all are entries, which it does not split any further than it must.
func (s *reader) line(text string) error {
	rest, isEntry := strings.CutPrefix(text, "entry ")
	if !isEntry {
		return s.record(strings.Split(text, " "))
	}
	at, rest, _ := strings.Cut(rest, " ")
	attr, options, _ := strings.Cut(rest, " ")
	at, err := inert.Bytes(at)
	if err != nil {
		return err
	}
	return s.image.add(at, attr, options)
}
