package disk

import (
	"errors"
	"os"
	"slices"
	"testing"

	"cvsaudit/scan/internal/tree"
)

// swapper replaces a directory by a link between its being judged and being opened.
type swapper struct {
	t       *testing.T
	root    string
	visited *[]string
	errs    *[]error
}

func (s swapper) Visit(e *tree.Entry) tree.Visitor {
	*s.visited = append(*s.visited, e.Name)
	if e.Name == "module" {
		err := errors.Join(os.Remove(s.root+"/repo/module"), os.Symlink(s.root+"/private", s.root+"/repo/module"))
		if err != nil {
			s.t.Error(err)
		}
	}
	return s
}

func (s swapper) Done(err error) {
	if err != nil {
		*s.errs = append(*s.errs, err)
	}
}

func TestWalkFollowsNoLinkThatIsSwappedIn(t *testing.T) {
	for _, order := range []tree.Order{tree.Parallel, tree.Sorted} {
		s := swapper{t, t.TempDir(), new([]string), new([]error)}
		if err := errors.Join(os.MkdirAll(s.root+"/repo/module", 0o755), os.MkdirAll(s.root+"/private/secret", 0o755)); err != nil {
			t.Fatal(err)
		}
		Backend{Root: s.root}.Walk(t.Context(), "/repo", s, order)
		if !slices.Equal(*s.visited, []string{"module"}) || len(*s.errs) != 1 {
			t.Errorf("order %d: visited %q, with errors %v", order, *s.visited, *s.errs)
		}
	}
}

func TestNoLinkOnTheWayIsFollowed(t *testing.T) {
	root := t.TempDir()
	if err := errors.Join(os.MkdirAll(root+"/private/secret", 0o755), os.Symlink(root+"/private", root+"/link")); err != nil {
		t.Fatal(err)
	}
	s := swapper{t, root, new([]string), new([]error)}
	Backend{Root: root}.Walk(t.Context(), "/link/secret", s, tree.Sorted)
	if len(*s.errs) != 1 {
		t.Errorf("errors %v, want one", *s.errs)
	}
}
