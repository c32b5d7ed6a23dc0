package scan

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"
	"syscall"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
)

// ReadSnapshot returns the repository that WriteSnapshot wrote. name is for
// messages. The error says whether the text is truncated, damaged, of a later
// version or no snapshot at all.
func ReadSnapshot(name string, in io.Reader) (*Repository, error) {
	s := &snapshotReader{image: newImage(), files: map[string]*strings.Builder{}, repo: &Repository{Unread: map[string]error{}, files: map[string]string{}}}
	if err := s.read(in); err != nil {
		err.Cause = "snapshot " + inert.Text(name) + err.Cause
		return nil, err
	}
	r := s.repo
	r.Accounts, r.Time, r.backend = accounts.NewTable(s.users, s.groups), time.Now(), s.image.sealed()
	for name, text := range s.files {
		r.files[name] = text.String()
	}
	if r.Route = r.Resolve(r.Path); !r.AdminFile(".").IsDir() {
		return nil, &Error{"snapshot " + inert.Text(name) + " is damaged: it has no CVSROOT", takeAnother}
	}
	r.parseAdminFiles()
	r.namings = func() []Naming { return s.namings }
	return r, nil
}

const takeAnother = "take a new one with cvsaudit snapshot"

type snapshotReader struct {
	repo     *Repository
	image    *image
	users    []accounts.User
	groups   []accounts.Group
	files    map[string]*strings.Builder
	file     *strings.Builder
	fileLine int
	fileSize int
	namings  []Naming
}

func (s *snapshotReader) read(in io.Reader) *Error {
	buffered := bufio.NewReader(in)
	if head, _ := buffered.Peek(len(snapshotMagic) + 1); string(head) != snapshotMagic+" " {
		if strings.HasPrefix(snapshotMagic+" ", string(head)) {
			return &Error{" is truncated: it ends before its first record", takeAnother}
		}
		return &Error{": it is not a snapshot", "give a repository's directory, or a file that cvsaudit snapshot wrote"}
	}
	lines, sum := bufio.NewScanner(buffered), sha256.New()
	lines.Buffer(nil, 4*maxAdminFileSize+1024)
	for n := 1; lines.Scan(); n++ {
		line := lines.Bytes()
		if want, last := bytes.CutPrefix(line, []byte("end ")); last && len(want) == 2*sha256.Size {
			if string(want) != fmt.Sprintf("%x", sum.Sum(nil)) || lines.Scan() {
				return &Error{" is damaged: its checksum does not match", takeAnother}
			}
			return nil
		}
		sum.Write(append(line, '\n'))
		version, err := strconv.Atoi(strings.TrimPrefix(string(line[:min(len(line), 32)]), snapshotMagic+" "))
		if n == 1 && err == nil && version > snapshotVersion {
			return &Error{fmt.Sprintf(" has version %d, which is newer than this cvsaudit reads", version), "audit it with a later cvsaudit"}
		}
		if n > 1 {
			err = s.record(strings.Split(string(line), " "))
		}
		if err != nil && lines.Scan() {
			return &Error{fmt.Sprintf(" is damaged at line %d: %v", n, err), takeAnother}
		}
	}
	if err := lines.Err(); err != nil {
		return &Error{fmt.Sprintf(" cannot be read: %v", cause(err)), takeAnother}
	}
	return &Error{" is truncated: its end is missing", takeAnother}
}

var errRecord = errors.New("unknown or malformed record")

func (s *snapshotReader) record(f []string) (err error) {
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
	switch n := len(f); {
	case f[0] == "entry" && n >= 3:
		return s.entry(f[1], f[2], f[3:])
	case f[0] == "repository" && n == 4 && path.IsAbs(f[1]):
		s.repo.Path, s.repo.OS, s.repo.Sysroot = f[1], f[2], strings.TrimSuffix(f[3], "/")
	case f[0] == "unlisted" && n == 3:
		return s.image.unlisted(f[1], recorded(f[2]))
	case f[0] == "user" && n == 6:
		s.users = append(s.users, accounts.User{
			Name: f[1], UID: posixmodel.UID(id(f[2])), GID: posixmodel.GID(id(f[3])),
			Home: strings.TrimPrefix(f[4], "home="), Shell: strings.TrimPrefix(f[5], "shell="),
		})
	case f[0] == "group" && n >= 3:
		s.groups = append(s.groups, accounts.Group{Name: f[1], GID: posixmodel.GID(id(f[2])), Members: f[3:]})
	case f[0] == "file" && n == 2:
		s.file, s.fileLine = new(strings.Builder), 0
		s.files[f[1]] = s.file
	case f[0] == "line" && n == 3 && s.file != nil:
		gap := int(id(f[1])) - s.fileLine - 1
		if s.fileSize += gap; gap < 0 || s.fileSize > maxAdminBytes {
			return errRecord
		}
		s.file.WriteString(strings.Repeat("\n", gap) + f[2] + "\n")
		s.fileLine += gap + 1
	case f[0] == "names" && (n == 2 || n == 3):
		if len(s.namings) == 0 || s.namings[len(s.namings)-1].File != f[1] {
			s.namings = append(s.namings, Naming{File: f[1]})
		}
		last := &s.namings[len(s.namings)-1]
		last.All, last.Dirs = last.All || n == 2, append(last.Dirs, f[2:]...)
	case f[0] == "unread" && n == 3:
		s.repo.Unread[f[1]] = recorded(f[2])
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

func (s *snapshotReader) entry(at, attr string, options []string) error {
	var rare *Entry
	for _, option := range options {
		if rare == nil {
			rare = &Entry{Links: 1}
		}
		var err error
		switch key, value, _ := strings.Cut(option, "="); key {
		case "target":
			rare.Link = &Link{Target: value}
		case "time":
			rare.ModTime, err = strconv.ParseInt(value, 10, 64)
		case "links":
			rare.Links, err = strconv.Atoi(value)
		case "error":
			rare.Err = recorded(value)
		default:
			err = errRecord
		}
		if err != nil {
			return err
		}
	}
	return s.image.add(at, attr, rare)
}
