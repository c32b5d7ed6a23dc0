package engine

import (
	"bytes"
	"slices"
	"strings"

	"cvsaudit/scan"
)

// Directory is a directory on a walk's way down. It keeps only its name, since
// the paths of a deep tree would add up.
type Directory struct {
	Parent    *Directory
	Situation *Situation // nil under LockDir
	Entry     scan.Entry

	name       string
	pathLength int
}

func (d *Directory) isTop() bool { return d == nil || d.name == "." }

func (d *Directory) length() int {
	if d.isTop() {
		return 0
	}
	return d.pathLength
}

func (d *Directory) enter(e *scan.Entry, s *Situation) Directory {
	sub := Directory{Parent: d, Situation: s, Entry: *e, name: strings.Clone(e.Name), pathLength: len(e.Name)}
	sub.Entry.Name = sub.name
	if !d.isTop() {
		sub.pathLength += d.pathLength + 1
	}
	return sub
}

// Prefix returns what goes before a name in the directory to make its path. It
// is "" for the top, and for a nil directory.
func (d *Directory) Prefix() string {
	if d.isTop() {
		return ""
	}
	b := bytes.Repeat([]byte("/"), d.pathLength+1)
	for ; !d.isTop(); d = d.Parent {
		copy(b[d.pathLength-len(d.name):], d.name)
	}
	return string(b)
}

// PathIn returns the directory's path, given the prefix of one at or below it.
func (d *Directory) PathIn(prefix string) string {
	if d.isTop() {
		return "."
	}
	return prefix[:d.pathLength]
}

// FirstNames keeps the three strings that sort first.
type FirstNames []string

const firstNames = 3

// Add offers a string.
func (f *FirstNames) Add(s string) {
	if len(*f) == firstNames && s >= (*f)[firstNames-1] {
		return
	}
	if i, present := slices.BinarySearch(*f, s); !present {
		*f = slices.Insert((*f)[:min(len(*f), firstNames-1)], i, s)
	}
}
