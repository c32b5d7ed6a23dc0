package spool_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"cvsaudit/scan/spool"
)

func ExampleStore() {
	var s spool.Store
	for _, name := range []string{"a/b", "a-b", "/c", "a"} {
		s.Add(name, []byte("of "+name))
	}
	fmt.Println(s.Each(func(name, value string) error { _, err := fmt.Print(value, ", "); return err }))
	// Output: of /c, of a, of a-b, of a/b, <nil>
}

func TestStoreIsASortedMap(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	r, want := rand.New(rand.NewPCG(1, 17)), map[string]string{}
	var s spool.Store
	for i := range 30_000 { // enough to be written out several times
		name := []string{"", "/"}[r.IntN(2)]
		for depth := r.IntN(5); depth >= 0; depth-- {
			name += []string{"a", "a-", "a,v", "b", "\xff\n", fmt.Sprint(r.IntN(20))}[r.IntN(6)] + "/"[:min(depth, 1)]
		}
		value := fmt.Sprint(i, strings.Repeat(".", r.IntN(400)))
		if s.Add(name, []byte(value)); want[name] == "" {
			want[name] = value
		}
		if i%100 == 0 {
			if got, found, err := s.Find(name); got != want[name] || !found || err != nil {
				t.Fatalf("%q has %q: %v", name, got, err)
			}
		}
	}
	var names []string
	err := s.Each(func(name, value string) error {
		if names = append(names, name); value != want[name] {
			return fmt.Errorf("%q has %q", name, value)
		}
		return nil
	})
	left, _ := os.ReadDir(dir)
	if _, found, _ := s.Find("a/none"); err != nil || found || len(left) > 0 || !slices.Equal(names, slices.Sorted(maps.Keys(want))) {
		t.Errorf("%d of %d paths, and %d files left: %v", len(names), len(want), len(left), err)
	}
}
