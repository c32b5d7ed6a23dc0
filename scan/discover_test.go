package scan_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/scan"
)

const servers = `base: five-roles
-- tree --
f 0644 0:0 /lib/systemd/system/{cvs@,masked,replaced,other}.service
l /dev/null /etc/systemd/system/masked.service
c 0666 0:0 /dev/null
f 0600 0:0 /etc/xinetd.d/secret
-- /etc/inetd.conf --
#cvspserver stream tcp nowait root /usr/bin/cvs cvs --allow-root=/commented pserver
#<off># cvspserver stream tcp nowait root /usr/bin/cvs cvs --allow-root=/off pserver
2401\x09stream tcp nowait root /usr/bin/cvs cvs -f --allow-root=/inetd/ --allow-root /inetd2 pserver\x0d
-- /etc/xinetd.d/cvs --
service cvspserver
{
	server_args = -f --allow-root=/xinetd pserver
	disable     = no
}
service old
{
	server_args = -f --allow-root=/disabled pserver
	disable = yes
}
-- /etc/xinetd.d/cvs.rpmsave --
service cvspserver
{
	server_args = --allow-root=/backup pserver
}
-- /lib/systemd/system/cvs@.service --
[Service]
ExecStart=-/usr/bin/cvs --allow-root=/overridden pserver
-- /etc/systemd/system/cvs@.service.d/roots.conf --
[Service]
Environment="ONE=/env" X=1
EnvironmentFile=-/etc/default/cvs
ExecStart=
ExecStart=-/usr/bin/cvs -f "--allow-root=/with space" \\
# a comment between
	--allow-root=${ONE} $MORE pserver
-- /etc/default/cvs --
MORE="--allow-root=/file1 --allow-root=/file2"
-- /lib/systemd/system/masked.service --
ExecStart=/usr/bin/cvs --allow-root=/masked pserver
-- /lib/systemd/system/replaced.service --
ExecStart=/usr/bin/cvs --allow-root=/replaced pserver
-- /etc/systemd/system/replaced.service --
ExecStart=/bin/sh -c 'exec cvs --allow-root=/shell pserver'
-- /lib/systemd/system/other.service --
ExecStart=/usr/bin/jupyter --allow-root /notebooks
-- /etc/cvsd/cvsd.conf --
#Repos /no
Repos /demo
RootJail /var/lib/cvsd/
`

func TestDiscover(t *testing.T) {
	memory := must(must(fixtures.Parse("servers", servers)).Memory())
	found, errs := must(scan.FromBilly(memory.As(posixmodel.Cred{UID: 1005}), nil)).Discover(t.Context())
	want := []scan.Served{
		{Path: "/env"}, {Path: "/file1"}, {Path: "/file2"}, {Path: "/inetd"}, {Path: "/inetd2"}, {Path: "/shell"},
		{Path: "/with space"}, {Path: "/xinetd"}, {Path: "/demo", Jail: "/var/lib/cvsd"},
	}
	if diff := cmp.Diff(want, found); diff != "" {
		t.Error(diff)
	}
	if len(errs) != 1 || errs[0].Error() != "cannot read /etc/xinetd.d/secret: permission denied" {
		t.Errorf("errors: %v", errs)
	}
}
