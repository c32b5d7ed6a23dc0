package main

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"cvsaudit/scan/inert"
)

// The modes of an output file. A report is a map of the server's weak points;
// metrics hold only counts, and a collector has to read them.
const (
	private fs.FileMode = 0o600
	shared  fs.FileMode = 0o644
)

// replaceFile makes name hold what write produces, all at once or not at all. A
// symbolic link there is replaced, not followed. A device is written to.
func replaceFile(name string, mode fs.FileMode, write func(io.Writer) error) error {
	var err error
	if isStream(name) {
		err = writeStream(name, write)
	} else {
		err = writeAtomically(name, mode, write)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", inert.Text(name), bare(err))
	}
	return nil
}

func isStream(name string) bool {
	info, err := os.Lstat(name)
	abs, _ := filepath.Abs(name)
	special := strings.HasPrefix(abs, "/proc/") || strings.HasPrefix(abs, "/dev/") && !strings.HasPrefix(abs, "/dev/shm/")
	return err == nil &&
		(info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0 || special && info.Mode()&fs.ModeSymlink != 0)
}

func writeStream(name string, write func(io.Writer) error) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND|syscall.O_NONBLOCK, 0) // a FIFO with no reader fails at once
	if err != nil {
		return err
	}
	return cmp.Or(write(f), f.Close())
}

func writeAtomically(name string, mode fs.FileMode, write func(io.Writer) error) error {
	f, err := os.CreateTemp(filepath.Dir(name), ".cvsaudit-*.tmp")
	if err != nil {
		return err
	}
	if err = cmp.Or(write(f), f.Chmod(mode), f.Sync(), f.Close()); err == nil {
		err = syscall.Rename(f.Name(), name)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // the first error is the one to report
	}
	return err
}
