package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/cmd/cvsaudit/internal/withhold"
	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/partition"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// document is a private copy of a file to seal or transfer, so that what was judged is what is sent.
type document struct {
	*os.File
	digest     string
	class      blp.Class
	isSnapshot bool
	// policy and parts are set if it is one.
	policy *policy.Policy
	parts  []partition.Part
}

// newDocument keeps what write produces, and works out its class by a policy's labels.
func newDocument(labels *policy.Policy, write func(io.Writer) error) (*document, error) {
	f, err := os.CreateTemp("", "cvsaudit-*")
	if err != nil {
		return nil, err
	}
	d, sum := &document{File: f}, sha256.New()
	if err = cmp.Or(os.Remove(f.Name()), write(io.MultiWriter(f, sum))); err == nil {
		d.class, err = withhold.ClassOf(d.reader(), labels)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	d.digest = hex.EncodeToString(sum.Sum(nil))
	return d, nil
}

func (d *document) reader() io.Reader { return io.NewSectionReader(d.File, 0, math.MaxInt64) }

func (a *app) copyDocument(name string, labels *policy.Policy) (*document, error) {
	d, err := newDocument(labels, func(w io.Writer) error {
		f, err := openInput(name)
		if err != nil {
			return err
		}
		defer f.Close()
		if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
			return cmp.Or(err, errors.New("it is not a regular file"))
		}
		_, err = io.Copy(w, f)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", inert.Text(name), bare(err))
	}
	a.read(name, d.digest)
	start, _ := io.ReadAll(io.LimitReader(d.reader(), maxPolicySize)) // it has just been read
	d.isSnapshot = bytes.HasPrefix(start, []byte("cvsaudit-snapshot "))
	if !d.isSnapshot {
		d.policy, d.parts, err = policyParts(name, start)
	}
	if err != nil && filepath.Ext(name) == ".toml" {
		d.Close()
		return nil, err
	}
	return d, nil
}

// rebuilt returns a document that is made only of what could be parsed from this one.
func (d *document) rebuilt(ctx context.Context, name string, labels *policy.Policy) (*document, error) {
	return newDocument(labels, func(w io.Writer) error {
		if !d.isSnapshot {
			return render.RebuildReport(w, d.reader())
		}
		repo, err := scan.ReadSnapshot(name, d.reader())
		if err == nil {
			_, err = repo.WriteSnapshot(ctx, w)
		}
		return err
	})
}
