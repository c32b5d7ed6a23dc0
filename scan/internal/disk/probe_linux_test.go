package disk

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/internal/tree"
)

// collector keeps the entries of one directory.
type collector map[string]tree.Entry

func (c collector) Visit(e *tree.Entry) tree.Visitor {
	if c[e.Name] = *e; e.Name == "dir" {
		return c
	}
	return nil
}

func (collector) Done(error) {}

// The files come in runs of one kind, so that each guess is both right and wrong, and they are
// too many for one listing.
func TestRunsOfFilesAreSeenAsEachIsAlone(t *testing.T) {
	root, r := t.TempDir(), rand.New(rand.NewPCG(1, 17))
	acl := func(entries int) []byte {
		text := "u::r--,g::r--,m::r--,o::---"
		for i := range entries {
			text += fmt.Sprintf(",u:%d:r--", 1000*(1+r.IntN(3))+i)
		}
		l, _ := posixmodel.ParseACL(text)
		return l.Encode()
	}
	if err := os.Mkdir(root+"/dir", 0o755); err != nil {
		t.Fatal(err)
	}
	const files = 1500
	kind := 0
	for i := range files {
		if r.IntN(12) == 0 {
			kind = r.IntN(8)
		}
		name := fmt.Sprintf("%s/dir/file-number-%d", root, i)
		err := os.WriteFile(name, nil, 0o600)
		if kind&1 != 0 && err == nil {
			err = unix.Setxattr(name, "user."+strings.Repeat("x", []int{1, 250}[kind/4]), []byte("x"), 0)
		}
		if kind&2 != 0 && err == nil {
			err = unix.Setxattr(name, AccessACL, acl([]int{1, 40}[kind/4]), 0)
		}
		if err != nil && os.Getenv("CI") == "" {
			t.Skip("needs a filesystem with ACLs and user attributes: ", err)
		} else if err != nil {
			t.Fatal(err)
		}
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, procs := range []int{1, 40} { // with processors to spare, the calls bypass the scheduler
		runtime.GOMAXPROCS(procs)
		seen := collector{}
		Backend{Root: root}.Walk(t.Context(), "/", seen, tree.Parallel)
		if delete(seen, "dir"); len(seen) != files {
			t.Fatalf("saw %d files", len(seen))
		}
		for name, got := range seen {
			if want, err := (Backend{Root: root}).Lstat("/dir/" + name); got != want || err != nil {
				t.Fatalf("the walk gives %+v, and a look at it alone %+v, %v", got, want, err)
			}
		}
	}
}
