package scan_test

import (
	"context"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-git/go-billy/v5/memfs"
	"github.com/go-git/go-billy/v5/util"

	"cvsaudit/scan"
	"cvsaudit/scan/accounts"
)

// collector lists what a walk visits.
type collector struct {
	dir   string
	mu    *sync.Mutex
	lines *[]string
}

func (c collector) add(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	*c.lines = append(*c.lines, line)
}

func (c collector) Visit(e *scan.Entry) scan.Visitor {
	c.dir = path.Join(c.dir, e.Name)
	if e.Err != nil {
		c.add(c.dir + ": " + e.Err.Error())
		return nil
	}
	c.add(fmt.Sprintf("%s %c", c.dir, e.Attr.String()[0]))
	return c
}

func (c collector) Done(err error) {
	if err != nil {
		c.add(c.dir + ": " + err.Error())
	}
}

func walk(repo *scan.Repository, order scan.Order) []string {
	var lines []string
	must(0, repo.Walk(context.Background(), collector{".", new(sync.Mutex), &lines}, order))
	slices.Sort(lines)
	return lines
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ExampleFromBilly() {
	fs := memfs.New()
	must(0, util.WriteFile(fs, "/cvs/CVSROOT/config", []byte("SystemAuth=no\n"), 0o444))
	host := must(scan.FromBilly(fs, accounts.NewTable(nil, nil)))
	repo := must(host.Open(context.Background(), ":local:/cvs/"))
	fmt.Println(repo.Path, repo.Admin.Config.SystemAuth, walk(repo, scan.Sorted))
	// Output: /cvs false [CVSROOT d CVSROOT/config -]
}

// sysroot makes directories, and links for the names that map to a target.
func sysroot(t *testing.T, tree map[string]string) *scan.Repository {
	root := t.TempDir()
	must(0, os.MkdirAll(root+"/cvs/CVSROOT", 0o755))
	must(0, os.MkdirAll(root+"/etc", 0o755))
	must(0, os.WriteFile(root+"/etc/passwd", nil, 0o644))
	must(0, os.WriteFile(root+"/etc/group", nil, 0o644))
	for name, target := range tree {
		must(0, os.MkdirAll(path.Dir(root+name), 0o755))
		if target == "" {
			must(0, os.MkdirAll(root+name, 0o755))
		} else {
			must(0, os.Symlink(target, root+name))
		}
	}
	return must(must(scan.Live(t.Context(), root)).Open(t.Context(), "/cvs"))
}

func TestLinksStayInsideTheSysrootAndLoopsEnd(t *testing.T) {
	repo := sysroot(t, map[string]string{
		"/cvs/abs": "/usr", "/cvs/climb": "../../../../../usr", "/usr/inside": "",
		"/cvs/self": "self", "/cvs/top": ".", "/cvs/root": "/",
		"/cvs/a/to-b": "../b", "/cvs/b/to-a": "../a",
	})
	want := []string{
		"CVSROOT d", "a d", "a/to-b d", "a/to-b/to-a l", "abs d", "abs/inside d", "b d", "b/to-a d", "b/to-a/to-b l",
		"climb d", "climb/inside d", "root l", "self l", "top l",
	}
	for _, order := range []scan.Order{scan.Parallel, scan.Sorted} {
		if got := walk(repo, order); !slices.Equal(got, want) {
			t.Errorf("order %d: %q", order, got)
		}
	}
}

func TestLinksThatMultiplyAreCutShort(t *testing.T) {
	tree := map[string]string{"/cvs/bomb": "/d0", "/d30": ""}
	for i := range 30 {
		tree[fmt.Sprintf("/d%d/a", i)], tree[fmt.Sprintf("/d%d/b", i)] = fmt.Sprint("/d", i+1), fmt.Sprint("/d", i+1)
	}
	got := walk(sysroot(t, tree), scan.Parallel)
	if !slices.Contains(got, "bomb/b/b/b/b/b: there are too many symbolic links to follow") || len(got) > 2000 {
		t.Errorf("%d entries, ending %q", len(got), got[len(got)-5:])
	}
}

type panicker struct{}

func (panicker) Visit(*scan.Entry) scan.Visitor { panic("planted") }
func (panicker) Done(error)                     {}

// The program turns a panic into exit code 3, which it can do only on its own goroutine.
func TestVisitorsPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if fault := fmt.Sprint(recover()); !strings.HasPrefix(fault, "planted") {
			t.Errorf("recovered %q", fault)
		}
	}()
	_ = sysroot(t, nil).Walk(t.Context(), panicker{}, scan.Parallel)
}
