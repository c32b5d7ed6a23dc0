package repair

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"cvsaudit/posixmodel"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

const (
	journalMagic   = "cvsaudit-journal"
	journalVersion = 1
)

// journal is a whole plan, written before its first change. It needs no record
// of progress: a file's present attributes show how far it has come.
type journal struct {
	sysroot string
	top     string // the repository's path without links
	topID   scan.FileID
	// each visits the changes, until visit fails.
	each func(visit func(Change) error) error
}

func (j *journal) real(c Change) string {
	if path.IsAbs(c.Path) {
		return c.Path
	}
	return path.Join(j.top, c.Path)
}

func journalExists(name string) error {
	return &scan.Error{
		Cause:  fmt.Sprintf("the journal %s already exists", inert.Text(name)),
		Advice: "it may be needed to undo an earlier run; name a new file",
	}
}

// create puts the whole journal on disk under a name that must be new, or
// nothing.
func (j *journal) create(name string) error {
	f, err := os.CreateTemp(filepath.Dir(name), ".cvsaudit-journal-*")
	if err == nil {
		defer func() { _ = os.Remove(f.Name()) }() // the link below keeps the contents
		err = errors.Join(j.write(f), f.Sync(), f.Close())
	}
	if err == nil {
		err = os.Link(f.Name(), name)
	}
	if errors.Is(err, fs.ErrExist) {
		return journalExists(name)
	}
	if err == nil {
		err = syncDir(filepath.Dir(name))
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return &scan.Error{
			Cause:  fmt.Sprintf("cannot write the journal %s: %v", inert.Text(name), errno),
			Advice: "nothing was changed; name a file on a local disk with room",
		}
	}
	return err
}

func syncDir(name string) error {
	dir, err := os.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (j *journal) write(out io.Writer) error {
	sum := sha256.New()
	w := bufio.NewWriterSize(io.MultiWriter(out, sum), 64<<10)
	fmt.Fprintln(w, journalMagic, journalVersion)
	fmt.Fprintln(w, "repository", inert.Word(j.top), j.topID.Ino, j.topID.Born, inert.Word(j.sysroot+"/"))
	err := j.each(func(c Change) error {
		_, err := fmt.Fprintf(w, "change %s %d %d%s\n", inert.Word(c.Path), c.id.Ino, c.id.Born, c.text())
		return err
	})
	if err = cmp.Or(err, w.Flush()); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "end %x\n", sum.Sum(nil))
	return err
}

// text is the transition's three words in a journal.
func (t *Transition) text() string {
	var words []byte
	for _, a := range []posixmodel.Attr{t.Old, t.Mid, t.New} {
		words, _ = a.AppendText(append(words, ' ')) // it never fails
	}
	return string(words)
}

func openJournal(name string) (*journal, error) {
	refuse := func(cause, advice string) error {
		return &scan.Error{Cause: "journal " + inert.Text(name) + cause, Advice: advice}
	}
	f, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, refuse(": "+errors.Unwrap(err).Error(), "a run that left no journal changed nothing")
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	// Whoever can write a journal can have root set any file's owner and mode.
	if st, _ := info.Sys().(*syscall.Stat_t); !info.Mode().IsRegular() || info.Mode()&0o022 != 0 || st == nil ||
		st.Uid != 0 {
		return nil, refuse(
			" is not a file that only root can write", "if you trust it, chown it to root and chmod it to 0600",
		)
	}
	j, err := readJournal(f)
	if err != nil {
		return nil, refuse(": "+err.Error(), "nothing was changed")
	}
	return j, nil
}

func readJournal(in io.Reader) (*journal, error) {
	j, sum, lines := new(journal), sha256.New(), bufio.NewScanner(in)
	lines.Buffer(nil, 16<<20)
	changes := new(changeList)
	j.each = changes.each
	for n := 1; lines.Scan(); n++ {
		f := strings.Split(lines.Text(), " ")
		var err error
		switch {
		case n == 1 && (len(f) != 2 || f[0] != journalMagic):
			return nil, errors.New("it is not a journal of cvsaudit's")
		case n == 1 && f[1] != strconv.Itoa(journalVersion):
			return nil, fmt.Errorf("its version is %s, which needs a later cvsaudit", inert.Text(f[1]))
		case n == 1:
		case n == 2 && len(f) == 5 && f[0] == "repository":
			if j.top, j.topID, err = parseInode(f[1:4]); err == nil {
				j.sysroot, err = inert.Bytes(strings.TrimSuffix(f[4], "/"))
			}
		case n > 2 && len(f) == 7 && f[0] == "change":
			err = parseChange(f, changes)
		case n > 2 && len(f) == 2 && f[0] == "end":
			if f[1] != fmt.Sprintf("%x", sum.Sum(nil)) || lines.Scan() {
				return nil, errors.New("it is damaged: its checksum does not match")
			}
			return j, nil
		default:
			err = errors.New("unknown record")
		}
		if err != nil {
			return nil, fmt.Errorf("line %d is damaged: %w", n, err)
		}
		fmt.Fprintln(sum, lines.Text())
	}
	return nil, errors.Join(errors.New("it is damaged: the end is missing"), lines.Err())
}

func parseInode(f []string) (name string, id scan.FileID, err error) {
	if name, err = inert.Bytes(f[0]); err == nil {
		id.Ino, err = strconv.ParseUint(f[1], 10, 64)
	}
	if err == nil {
		id.Born, err = strconv.ParseInt(f[2], 10, 64)
	}
	return name, id, err
}

func parseChange(f []string, changes *changeList) error {
	name, id, err := parseInode(f[1:4])
	var t Transition
	for i, a := range []*posixmodel.Attr{&t.Old, &t.Mid, &t.New} {
		err = cmp.Or(err, a.UnmarshalText([]byte(f[4+i])))
	}
	if err == nil && (name == "" || strings.HasSuffix(name, "/")) {
		err = errors.New("it names no file")
	}
	if err == nil {
		changes.add(name, step{Transition: t}, id)
	}
	return err
}
