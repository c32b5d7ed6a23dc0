package scan

import (
	"bytes"
	"strings"
)

// trail is a path kept as a link to its directory's. The directories that wait
// in a deep tree would otherwise hold memory by the square of its depth.
type trail struct {
	up     *trail
	name   string // the whole path, if up is nil
	length int
}

func newTrail(path string) *trail { return &trail{nil, path, len(path)} }

func (t *trail) into(name string) *trail {
	if t.length == 1 {
		return newTrail("/" + name)
	}
	return &trail{t, strings.Clone(name), t.length + 1 + len(name)}
}

func (t *trail) String() string {
	b := bytes.Repeat([]byte("/"), t.length)
	for ; t != nil; t = t.up {
		copy(b[t.length-len(t.name):], t.name)
	}
	return string(b)
}
