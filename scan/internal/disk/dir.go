package disk

import (
	"cvsaudit/scan/internal/tree"
)

// Dir is an open directory that was reached without following a link.
type Dir struct {
	Path string
	ref  dirRef
}

// OpenDir opens a directory for looking inside.
func (d Backend) OpenDir(path string) (*Dir, error) {
	fd, err := d.openPath(path)
	if err != nil {
		return nil, err
	}
	return &Dir{Path: path, ref: dirRef{fd: fd}}, nil
}

// Stat fills in e, without its ACLs, for a name in the directory.
func (d *Dir) Stat(name string, e *tree.Entry) error {
	return retry(func() error { return statAt(&d.ref, name+"\x00", e) })
}

// Open returns a read-only descriptor for a name that is not a link.
func (d *Dir) Open(name string) (int, error) { return openToRead(d.ref.fd, name, 0) }

// Close releases the directory.
func (d *Dir) Close() { closeFD(d.ref.fd) }
