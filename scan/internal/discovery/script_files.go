package discovery

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"
	"time"

	"mvdan.cc/sh/v3/interp"

	"cvsaudit/posixmodel"
)

// This file shows a script the host's files, which it can read and never write.

func (r *dryRun) onHost(ctx context.Context, name string) string {
	if !path.IsAbs(name) {
		name = path.Join(interp.HandlerCtx(ctx).Dir, name)
	}
	return r.launch.Jail + name
}

// textFile takes what is written to it, and drops it.
type textFile struct{ io.Reader }

func (textFile) Write(b []byte) (int, error) { return len(b), nil }
func (textFile) Close() error                { return nil }

func (r *dryRun) open(ctx context.Context, name string, flag int, _ fs.FileMode) (io.ReadWriteCloser, error) {
	at := r.onHost(ctx, name)
	_, _, exists := r.host.Stat(at)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case name == os.DevNull:
		return textFile{strings.NewReader("")}, nil
	case flag&(os.O_WRONLY|os.O_RDWR) != 0:
		r.written[at] = true
		return textFile{strings.NewReader("")}, nil
	case r.written[at] || !exists && r.named[at]:
		r.guessed = true
	}
	if !exists {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return textFile{strings.NewReader(r.host.Text(at))}, nil
}

// fileInfo is as much of a file as a script's tests need.
type fileInfo struct {
	name string
	attr posixmodel.Attr
}

func (f fileInfo) Name() string       { return f.name }
func (f fileInfo) Size() int64        { return 1 }
func (f fileInfo) Mode() fs.FileMode  { return f.attr.FileMode() }
func (f fileInfo) ModTime() time.Time { return time.Time{} }
func (f fileInfo) IsDir() bool        { return f.attr.Kind == posixmodel.Dir }
func (f fileInfo) Sys() any           { return &syscall.Stat_t{Uid: uint32(f.attr.UID), Gid: uint32(f.attr.GID)} }

// stat, like access and readDir, is given an absolute path.
func (r *dryRun) stat(_ context.Context, name string, _ bool) (fs.FileInfo, error) {
	_, a, exists := r.host.Stat(r.launch.Jail + name)
	if !exists {
		return nil, &fs.PathError{Op: "stat", Path: name, Err: fs.ErrNotExist}
	}
	return fileInfo{path.Base(name), a}, nil
}

func (r *dryRun) access(ctx context.Context, name string, _ interp.AccessMode) error {
	_, err := r.stat(ctx, name, true)
	return err
}

func (r *dryRun) readDir(ctx context.Context, dir string) (entries []fs.DirEntry, _ error) {
	info, err := r.stat(ctx, dir, true)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return nil, &fs.PathError{Op: "open", Path: dir, Err: syscall.ENOTDIR}
	}
	for _, name := range r.host.Glob(r.launch.Jail+dir, "*") {
		if info, err := r.stat(ctx, path.Join(dir, path.Base(name)), true); err == nil {
			entries = append(entries, fs.FileInfoToDirEntry(info))
		}
	}
	return entries, nil
}
