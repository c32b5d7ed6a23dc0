package snapshot

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/tree"
)

// Writer streams one snapshot. After a failed write it does nothing.
type Writer struct {
	out      io.Writer
	w        *bufio.Writer
	sum      hash.Hash
	line     []byte
	err      error
	version1 bool
	// lastLists is the text of lastAttr's ACLs and flags, which neighbours mostly share.
	lastAttr  posixmodel.Attr
	lastLists string
}

// NewWriter starts a snapshot.
func NewWriter(out io.Writer, h Header) *Writer {
	w := &Writer{out: out, sum: sha256.New()}
	w.w = bufio.NewWriterSize(io.MultiWriter(out, w.sum), 64<<10)
	w.version1 = h.Version1
	if h.Version1 {
		w.record(magic, "1")
	} else {
		w.record(magic, strconv.Itoa(version))
	}
	w.record("repository", h.Path, h.OS, h.Sysroot+"/")
	return w
}

// Err returns the first error in writing.
func (w *Writer) Err() error { return w.err }

func (w *Writer) record(words ...string) {
	w.line = w.line[:0]
	for _, word := range words {
		w.line = append(append(w.line, inert.Word(word)...), ' ')
	}
	w.line[len(w.line)-1] = '\n'
	_, w.err = w.w.Write(w.line)
}

// Entry records one inode. Its directory must have come before.
func (w *Writer) Entry(at string, e *tree.Entry) {
	if e.Attr.ACL != w.lastAttr.ACL || e.Attr.Default != w.lastAttr.Default || e.Attr.Flags != w.lastAttr.Flags {
		text, _ := e.Attr.MarshalText()
		_, w.lastLists, _ = strings.Cut(string(text), ";")
		w.lastAttr = e.Attr
	}
	plain := posixmodel.Attr{Kind: e.Attr.Kind, Mode: e.Attr.Mode, UID: e.Attr.UID, GID: e.Attr.GID}
	w.line, _ = plain.AppendText(append(append(append(w.line[:0], "entry "...), inert.Word(at)...), ' '))
	if w.lastLists != "" {
		w.line = append(append(w.line, ';'), w.lastLists...)
	}
	var words []string
	switch {
	case e.Attr.Kind == posixmodel.Symlink:
		words = append(words, "target="+e.Target)
	case e.Attr.Kind == posixmodel.File && e.Links > 1:
		words = append(words, "links="+strconv.Itoa(e.Links))
	case e.Snapshots:
		words = append(words, "filer")
	case e.Transient():
		words = append(words, "time="+strconv.FormatInt(e.ModTime, 10))
	}
	if e.Err != nil {
		words = append(words, "error="+e.Err.Error())
	}
	for _, word := range words {
		w.line = append(append(w.line, ' '), inert.Word(word)...)
	}
	w.line = append(w.line, '\n')
	_, w.err = w.w.Write(w.line)
}

// Unlisted records that a directory could not be listed.
func (w *Writer) Unlisted(dir string, err error) { w.record("unlisted", dir, err.Error()) }

// Finish writes the contents and the checksum.
func (w *Writer) Finish(c Contents) error {
	w.accounts(c.Accounts)
	for _, name := range slices.Sorted(maps.Keys(c.Files)) {
		w.file(name, c.Files[name])
	}
	for _, n := range c.Namings {
		if n.All {
			w.record("names", n.File)
		}
		for _, dir := range n.Dirs {
			w.record("names", n.File, dir)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Unread)) {
		w.record("unread", name, c.Unread[name].Error())
	}
	for _, f := range c.Facts {
		w.record(append([]string{string(f.Kind)}, f.Words...)...)
	}
	if err := w.w.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w.out, "end %x\n", w.sum.Sum(nil))
	return err
}

func (w *Writer) file(name, text string) {
	w.record("file", name)
	// A blank line or a bare comment means nothing, except to end a continued line.
	continues := strings.Contains(text, "\\\n")
	n := 0
	for line := range strings.Lines(text) {
		n++
		if line != "\n" && line != "#\n" || continues {
			w.record("line", strconv.Itoa(n), strings.TrimSuffix(line, "\n"))
		}
	}
	if text != "" && !strings.HasSuffix(text, "\n") && !w.version1 {
		w.record("no-final-newline")
	}
}

func (w *Writer) accounts(t *accounts.Table) {
	for _, u := range t.Users() {
		words := []string{"user", u.Name, fmt.Sprint(u.UID), fmt.Sprint(u.GID), "home=" + u.Home, "shell=" + u.Shell}
		if u.FullName != "" {
			words = append(words, "name="+u.FullName)
		}
		w.record(words...)
	}
	for _, g := range t.Groups() {
		head := []string{"group"}
		if g.Origin != accounts.Local {
			head = []string{"group-from", string(g.Origin)}
		}
		w.record(slices.Concat(head, []string{g.Name, fmt.Sprint(g.GID)}, g.Members)...)
	}
	remarks := t.Remarks()
	for _, spelling := range slices.Sorted(maps.Keys(remarks.Users)) {
		w.record("user-spelling", spelling, remarks.Users[spelling])
	}
	for _, spelling := range slices.Sorted(maps.Keys(remarks.Groups)) {
		w.record("group-spelling", spelling, remarks.Groups[spelling])
	}
	for _, gap := range remarks.Gaps {
		w.record(append([]string{"unseen", string(gap.Kind)}, gap.Names...)...)
	}
}
