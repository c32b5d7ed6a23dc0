package refinement_test

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
)

// randomGrants is a version 2 policy for a random site.
type randomGrants struct {
	read, write map[string][]string // by key
	backup      int                 // an index into the accounts
}

// nested is the one pattern. It is used where a directory matches it.
const nested = "*/d0"

// drawVersion2 replaces the site's modules by ones with lists of grantees.
func (s *randomSite) drawVersion2() *randomGrants {
	g := &randomGrants{read: map[string][]string{}, write: map[string][]string{}, backup: 3 + s.IntN(3)}
	draw := func(most int) (grantees []string) {
		for range 1 + s.IntN(most) {
			kinds := []string{fmt.Sprint("group:g", 1+s.IntN(6)), fmt.Sprint("user:u", 1+s.IntN(6)), ranks[s.IntN(4)]}
			grantees = append(grantees, kinds[s.IntN(3)])
		}
		return grantees
	}
	keys := slices.Sorted(maps.Keys(s.modules))
	if slices.ContainsFunc(s.paths, func(p sitePath) bool { return matchesNested(p.rel) }) {
		keys = append(keys, nested)
	}
	text, _, _ := strings.Cut(s.text.String(), "modules.")
	s.text.Reset()
	fmt.Fprintf(&s.text, "%sserver.backup = ['u%d']\n", strings.Replace(text, "version = 1", "version = 2", 1), g.backup+1)
	for _, key := range keys {
		g.read[key], g.write[key] = draw(2), draw(2)
		fmt.Fprintf(&s.text, "modules.%q = { read = ['%s'], write = ['%s'] }\n",
			key, strings.Join(g.read[key], "', '"), strings.Join(g.write[key], "', '"))
	}
	return g
}

func matchesNested(rel string) bool { return strings.Count(rel, "/") == 1 && path.Base(rel) == "d0" }

// takesIn reports whether a list includes the account with this index.
func takesIn(grantees []string, account int, c posixmodel.Cred) bool {
	for gid := range posixmodel.GID(7) {
		if c.InGroup(gid) && slices.Contains(grantees, fmt.Sprint("group:g", gid)) {
			return true
		}
	}
	holdsRole := slices.ContainsFunc(ranks[min(account, 4):], func(role string) bool { return slices.Contains(grantees, role) })
	return holdsRole || slices.Contains(grantees, fmt.Sprint("user:u", account+1))
}

// allowed is the policy, written out again with no help from the audit.
func (g *randomGrants) allowed(account int, c posixmodel.Cred, rel string, writing bool) bool {
	if account == 0 || account == g.backup && !writing {
		return true
	}
	if rel == "CVSROOT/history" || strings.HasPrefix(rel, "CVSROOT") && rel != "CVSROOT/passwd" && !writing {
		lists := slices.Concat(slices.Collect(maps.Values(g.read)), slices.Collect(maps.Values(g.write)))
		return account < 4 || takesIn(slices.Concat(lists...), account, c)
	}
	for ; rel != "."; rel = path.Dir(rel) {
		key := rel
		if g.write[key] == nil && matchesNested(rel) {
			key = nested
		}
		if g.write[key] != nil {
			return takesIn(g.write[key], account, c) || !writing && takesIn(g.read[key], account, c)
		}
	}
	return false
}
