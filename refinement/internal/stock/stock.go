// Package stock performs CVS's operations on the in-memory filesystem with the
// system calls that CVS 1.12.13 makes, so that they succeed, fail and leave
// owners and modes as the real ones do. A ,v file holds just its latest contents.
package stock

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/go-git/go-billy/v5/util"

	"cvsaudit/posixmodel"
)

// Server is a repository and its settings.
type Server struct {
	Root    string
	LockDir string          // "" to lock in the repository
	Umask   posixmodel.Mode // CVSUMASK
}

// Session is one account's use of a server. Its paths are relative to the
// repository, and name files as users do, without ",v".
type Session struct {
	Server
	p *posixmodel.Process
}

// As starts a session that changes fs.
func (s Server) As(fs *posixmodel.FS, c posixmodel.Cred) Session { return Session{s, fs.As(c)} }

func fileMode(m posixmodel.Mode) fs.FileMode { return posixmodel.Attr{Mode: m}.FileMode() }

func (s Session) mkdir(name string, mode, umask posixmodel.Mode) error {
	defer s.p.Umask(s.p.Umask(umask))
	return s.p.Mkdir(name, mode)
}

// lockDirOf returns where a directory's locks go. Under LockDir it makes what is
// missing, each directory with the mode of the last one that was there.
func (s Session) lockDirOf(dir string) (string, error) {
	if s.LockDir == "" {
		return path.Join(s.Root, dir), nil
	}
	at := s.LockDir
	info, err := s.p.Stat(at)
	for name := range strings.SplitSeq(dir, "/") {
		if err != nil {
			break
		}
		at = path.Join(at, name)
		if there, missing := s.p.Stat(at); missing == nil {
			info = there
		} else {
			err = s.mkdir(at, posixmodel.AttrOf(info.Mode()).Mode, 0)
		}
	}
	return at, err
}

// lock takes a directory's lock and releases it. A write lock also looks for
// readers.
func (s Session) lock(dir string, writing bool) error {
	at, err := s.lockDirOf(dir)
	if err == nil {
		err = s.p.Access(at, posixmodel.Write|posixmodel.Search)
	}
	if err == nil && writing {
		err = s.p.Access(at, posixmodel.Read)
	}
	return err
}

// Checkout is "cvs checkout -l". It returns the files that it could read.
func (s Session) Checkout(dir string) (map[string]string, error) {
	infos, err := s.p.ReadDir(path.Join(s.Root, dir))
	if err == nil {
		err = s.lock(dir, false)
	}
	if err != nil {
		return nil, err
	}
	files := map[string]string{}
	for _, info := range infos {
		if name, versioned := strings.CutSuffix(info.Name(), ",v"); versioned {
			if data, err := util.ReadFile(s.p, path.Join(s.Root, dir, info.Name())); err == nil {
				files[path.Join(dir, name)] = string(data)
			}
		}
	}
	return files, nil
}

// AddDir is "cvs add" of a directory.
func (s Session) AddDir(dir string) error { return s.mkdir(path.Join(s.Root, dir), 0o777, s.Umask) }

// Commit is "cvs commit", after "cvs add" if the file is new.
func (s Session) Commit(file, data string) error {
	rcs := path.Join(s.Root, file) + ",v"
	if err := s.lock(path.Dir(file), true); err != nil {
		return err
	}
	if _, err := s.p.Stat(rcs); errors.Is(err, fs.ErrNotExist) {
		if err := s.create(rcs, "", 0o444&^s.Umask); err != nil {
			return err
		}
	}
	return s.rewrite(rcs, func(string) string { return data })
}

// Remove is "cvs remove" and "cvs commit", which move the file to Attic.
func (s Session) Remove(file string) error {
	dir, rcs := path.Dir(file), path.Join(s.Root, file)+",v"
	if err := s.lock(dir, true); err != nil {
		return err
	}
	if err := s.rewrite(rcs, func(old string) string { return old }); err != nil {
		return err
	}
	if err := s.AddDir(path.Join(dir, "Attic")); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return s.p.Rename(rcs, path.Join(s.Root, dir, "Attic", path.Base(rcs)))
}

// rewrite replaces a ,v file by renaming a new one over it. The new one has the
// old one's mode, but the committer for its owner and no ACL of its own.
func (s Session) rewrite(rcs string, change func(string) string) error {
	old, err := util.ReadFile(s.p, rcs)
	if err != nil {
		return err
	}
	info, err := s.p.Stat(rcs)
	if err != nil {
		return err
	}
	temporary := path.Join(path.Dir(rcs), ","+strings.TrimSuffix(path.Base(rcs), "v"))
	if err := s.create(temporary, change(string(old)), posixmodel.AttrOf(info.Mode()).Mode); err != nil {
		return err
	}
	if err := s.p.Rename(temporary, rcs); err != nil {
		return errors.Join(err, s.p.Remove(temporary))
	}
	return nil
}

func (s Session) create(name, data string, mode posixmodel.Mode) error {
	f, err := s.p.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o444)
	if err != nil {
		return err
	}
	_, err = f.Write([]byte(data))
	return errors.Join(err, f.Close(), s.p.Chmod(name, fileMode(mode)))
}

// Put makes a file or directory with exactly these attributes, as root, with any
// missing directories above it. It is for setting a model up.
func Put(fs *posixmodel.FS, name string, a posixmodel.Attr, data string) error {
	root := fs.As(posixmodel.Cred{})
	err := root.MkdirAll(path.Dir(name), 0o755)
	if _, missing := root.Lstat(name); missing != nil {
		err = errors.Join(err, root.Mknod(name, a.Kind, 0))
	}
	if data != "" {
		err = errors.Join(err, util.WriteFile(root, name, []byte(data), 0))
	}
	return errors.Join(
		err,
		root.Chown(name, int(a.UID), int(a.GID)),
		root.SetACL(name, a.ACL),
		root.SetDefaultACL(name, a.Default),
		root.Chmod(name, a.FileMode()),
	)
}

// Key is equal for filesystems with the same paths, attributes and contents.
func Key(fs *posixmodel.FS) string {
	var b []byte
	fs.Each(func(name string, a posixmodel.Attr, data []byte) {
		b, _ = a.AppendText(append(append(b, name...), 0))
		b = append(append(append(b, 0), data...), 0)
	})
	return string(b)
}
