package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Parts splits a policy into what can be approved separately: all but its waivers, and then each
// waiver in the order of Policy.Waivers. A part's text changes with its keys and values, and not with
// comments, layout or the order of keys. Seals depend on that text, so it is the same in every release.
func Parts(data []byte) ([]string, error) {
	top, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	parts := []string{canonical(top, "waivers")}
	if waivers := top.child("waivers"); waivers != nil {
		for _, w := range waivers.items {
			parts = append(parts, canonical(w, ""))
		}
	}
	return parts, nil
}

func canonical(v *value, without string) string {
	var items []string
	for _, item := range v.items {
		if v.kind == unstable.Array {
			items = append(items, canonical(item, ""))
		} else if item.key != without || without == "" {
			items = append(items, fmt.Sprintf("%x=%s", item.key, canonical(item, "")))
		}
	}
	if v.kind != unstable.Array {
		slices.Sort(items)
	}
	if v.kind == unstable.Array || v.kind == unstable.Table {
		return "(" + strings.Join(items, " ") + ")"
	}
	return fmt.Sprintf("%x.", v.text)
}
