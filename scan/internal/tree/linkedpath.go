package tree

import (
	"bytes"
	"path"
	"strings"
)

// LinkedPath is a path kept as a name and a link to its directory's path. The
// directories that wait in a deep tree would otherwise hold memory by the square
// of its depth.
type LinkedPath struct {
	parent *LinkedPath
	name   string // the whole path, if parent is nil
	length int
}

// NewLinkedPath starts from an absolute path.
func NewLinkedPath(path string) *LinkedPath { return &LinkedPath{nil, path, len(path)} }

// Child returns the path of an entry in this directory.
func (p *LinkedPath) Child(name string) *LinkedPath {
	if p.length == 1 {
		return NewLinkedPath("/" + name)
	}
	return &LinkedPath{p, strings.Clone(name), p.length + 1 + len(name)}
}

// Base returns the last component.
func (p *LinkedPath) Base() string { return path.Base(p.name) }

// Len returns the length of the whole path.
func (p *LinkedPath) Len() int { return p.length }

func (p *LinkedPath) String() string {
	b := bytes.Repeat([]byte("/"), p.length)
	for ; p != nil; p = p.parent {
		copy(b[p.length-len(p.name):], p.name)
	}
	return string(b)
}
