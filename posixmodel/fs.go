package posixmodel

import (
	"io/fs"
	"maps"
	"slices"
	"time"
)

// FS is the paper's FileSystem, held in memory. It is reached through a
// Process. Any number of goroutines may read it while none changes it.
type FS struct{ root *inode }

type inode struct {
	attr     Attr
	links    int
	modTime  time.Time
	data     []byte // a file's contents or a link's target; never changed in place
	children map[string]*inode
}

func newInode(a Attr) *inode {
	n := &inode{attr: a, links: 1}
	if a.Kind == Dir {
		n.children = map[string]*inode{}
	}
	return n
}

// NewFS returns a filesystem that holds only "/", root's and 0755.
func NewFS() *FS { return &FS{newInode(Attr{Kind: Dir, Mode: 0o755})} }

// Clone returns a copy that shares nothing changeable with f.
func (f *FS) Clone() *FS { return &FS{f.root.clone(map[*inode]*inode{})} }

func (n *inode) clone(linked map[*inode]*inode) *inode {
	if c := linked[n]; c != nil {
		return c
	}
	c := *n
	if n.links > 1 {
		linked[n] = &c
	}
	c.children = maps.Clone(n.children)
	for name, child := range c.children {
		c.children[name] = child.clone(linked)
	}
	return &c
}

// Each calls visit for every path below "/", parents first and in name order,
// with no permission check. It must not change data.
func (f *FS) Each(visit func(path string, a Attr, data []byte)) { f.root.each("", visit) }

func (n *inode) each(path string, visit func(string, Attr, []byte)) {
	for _, name := range n.names() {
		child, childPath := n.children[name], path+"/"+name
		visit(childPath, child.attr, child.data)
		child.each(childPath, visit)
	}
}

func (n *inode) names() []string { return slices.Sorted(maps.Keys(n.children)) }

// Stat is what Sys returns in the model's fs.FileInfo values.
type Stat struct {
	Attr  Attr
	Links int // the number of names that a file has; 1 for a directory
}

type fileInfo struct {
	name    string
	size    int64
	modTime time.Time
	stat    Stat
}

func (n *inode) info(name string) fs.FileInfo {
	return &fileInfo{name, int64(len(n.data)), n.modTime, Stat{n.attr, n.links}}
}

func (i *fileInfo) Name() string       { return i.name }
func (i *fileInfo) Size() int64        { return i.size }
func (i *fileInfo) Mode() fs.FileMode  { return i.stat.Attr.FileMode() }
func (i *fileInfo) ModTime() time.Time { return i.modTime }
func (i *fileInfo) IsDir() bool        { return i.stat.Attr.Kind == Dir }
func (i *fileInfo) Sys() any           { return &i.stat }
