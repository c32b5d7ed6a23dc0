package scan

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"cvsaudit/scan/inert"
	"cvsaudit/scan/internal/discovery"
)

// Served is a repository that the host's configuration serves.
type Served struct {
	Path string
	Jail string // the directory that its server is confined to, or ""
}

// Discover finds the repositories that inetd, xinetd, systemd units and cvsd serve. Each
// error is a file that it could not read or an *UnknownRoots, and may hide more.
func (s *Source) Discover(ctx context.Context) ([]Served, []error) {
	var found []Served
	host := s.discovered(ctx)
	errs, unknown := slices.Clone(host.errs), map[string]bool{}
	for _, server := range host.servers {
		for _, root := range server.Roots {
			found = append(found, Served{root, server.Jail})
		}
		if server.Unknown != "" && !server.Dormant && !unknown[server.From] {
			unknown[server.From] = true
			errs = append(errs, &UnknownRoots{server.From, server.Unknown})
		}
	}
	slices.SortFunc(found, func(a, b Served) int {
		return cmp.Or(strings.Compare(a.Jail, b.Jail), strings.Compare(a.Path, b.Path))
	})
	return slices.Compact(found), errs
}

// IsLeftover reports whether a repository does not exist, and only units that nothing
// enables name it.
func (s *Source) IsLeftover(ctx context.Context, root Served) bool {
	isStarted := slices.ContainsFunc(s.discovered(ctx).servers, func(server foundServer) bool {
		return !server.Dormant && server.Jail == root.Jail && slices.Contains(server.Roots, root.Path)
	})
	return !isStarted && s.Resolve(root.Jail+root.Path).Missing()
}

// UnknownRoots is an enabled CVS service whose repositories cannot all be worked out.
type UnknownRoots struct{ File, Cause string }

func (e *UnknownRoots) Error() string {
	return fmt.Sprintf("cannot tell which repositories %s serves: %s", inert.Text(e.File), inert.Text(e.Cause))
}

// Hint returns advice.
func (e *UnknownRoots) Hint() string {
	return "give the service plain --allow-root options, or name its repositories in place of --discover"
}

// foundServer has among its Roots those that its patterns match.
type foundServer struct {
	discovery.Server
	places []string
}

// hostServers is the result of one search, which the copies of a Source share.
type hostServers struct {
	once    sync.Once
	servers []foundServer
	errs    []error
}

func (s *Source) discovered(ctx context.Context) *hostServers {
	found := cmp.Or(s.servers, new(hostServers))
	found.once.Do(func() {
		files := &configFiles{Source: s, ctx: ctx}
		for _, server := range discovery.Servers(files) {
			reach := server.Reach(&configFiles{Source: s, ctx: ctx}) // any directory on the way may be closed
			server.Roots, server.Unknown = append(server.Roots, reach.Roots...), cmp.Or(server.Unknown, reach.Unknown)
			found.servers = append(found.servers, foundServer{server, reach.Places})
		}
		found.errs = files.errs
	})
	return found
}
