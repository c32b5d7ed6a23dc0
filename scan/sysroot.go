package scan

import (
	"context"
	"fmt"
	"strings"

	"cvsaudit/scan/accounts"
	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/nsswitch"
)

// readAccounts takes the accounts from the source's own files.
func (s *Source) readAccounts() error {
	var texts [2]string
	for i, name := range []string{"/etc/passwd", "/etc/group"} {
		route := s.Resolve(name)
		var err error
		if texts[i], err = s.read(route, maxAccountsSize); i == 1 && route.Missing() {
			texts[i] = groupsByName(accounts.Parse(texts[0], ""))
		} else if err != nil {
			return &Error{
				fmt.Sprintf("cannot read %s: %v", inert.Text(s.Sysroot+name), err), "a sysroot needs its own etc/passwd",
			}
		}
	}
	var remarks accounts.Remarks
	for _, service := range nsswitch.Services(&configFiles{Source: s, ctx: context.Background()}) {
		if service.Configured {
			remarks.Gaps = append(remarks.Gaps, accounts.Gap{Kind: accounts.NotAsked, Names: []string{service.Name}})
		}
	}
	s.Accounts = accounts.Parse(texts[0], texts[1]).With(remarks)
	return nil
}

// groupsByName stands in for the etc/group that a stock cvsd jail lacks. Its groups have no
// members. They have this host's names, or else those of the accounts whose primary group they are.
func groupsByName(jail *accounts.Table) string {
	var b strings.Builder
	host := accounts.Parse("", nsswitch.ThisHost{}.Text("/etc/group"))
	for _, u := range jail.Users() {
		if _, isNamed := host.GroupByID(u.GID); !isNamed {
			fmt.Fprintf(&b, "%s:x:%d:\n", u.Name, u.GID)
		}
	}
	for _, g := range host.Groups() {
		fmt.Fprintf(&b, "%s:x:%d:\n", g.Name, g.GID)
	}
	return b.String()
}
