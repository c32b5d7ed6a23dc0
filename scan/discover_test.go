package scan_test

import (
	"strings"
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

func TestSystemdsPrecedence(t *testing.T) {
	const (
		enabled = "base: five-roles\n-- tree --\nl /etc/systemd/system/my-cvs.socket /etc/systemd/system/sockets.target.wants/my-cvs.socket\n" +
			"-- /etc/systemd/system/my-cvs.socket --\n[Socket]\nListenStream=127.0.0.1:2401\nAccept=yes\n"
		unit   = "-- /etc/systemd/system/my-cvs@.service --\n[Unit]\nno assignment\n[Service]\nExecStart=-/usr/bin/cvs $ROOTS pserver\n"
		etc    = "-- /etc/systemd/system/"
		inFile = "EnvironmentFile=/etc/cvs.env\n-- /etc/cvs.env --\n"
	)
	set := func(root string) string { return " --\n[Service]\nEnvironment=ROOTS=--allow-root=" + root + "\n" }
	for want, text := range map[string]string{
		"/file":            "EnvironmentFile=/etc/cvs.env\nEnvironment=ROOTS=--allow-root=/unit\n-- /etc/cvs.env --\nROOTS=--allow-root=/file\n",
		"/one /two":        inFile + "# it's\nROOTS=\"--allow-root=/one\n  --allow-root=/two\"\n;ROOTS=--allow-root=/no\n",
		"/a /b":            inFile + "ROOTS=--allow-root=/a \\\\\n--allow-root=/b\n",
		"/later":           etc + "my-cvs@.service.d/1.conf" + set("/etc") + "-- tree --\nf 0644 0:0 /lib/systemd/system/my-cvs@.service.d/2.conf\n-- /lib/systemd/system/my-cvs@.service.d/2.conf" + set("/later"),
		"/etc":             etc + "my-cvs@.service.d/1.conf" + set("/etc") + "-- tree --\nf 0644 0:0 /lib/systemd/system/my-cvs@.service.d/1.conf\n-- /lib/systemd/system/my-cvs@.service.d/1.conf" + set("/lib"),
		"/prefix":          etc + "my-.service.d/1.conf" + set("/prefix"),
		"/my-cvs":          etc + "service.d/1.conf" + set("/%p"),
		"/long":            "Environment=\"ROOTS=" + strings.Repeat("-f ", 3000) + "--allow-root=/long\"\n",
		"/srv/cvs unknown": "Environment=ROOTS=--allow-root=/srv/cvs\nBindPaths=/data:/srv\n",
		"unknown":          "Environment=ROOTS=--allow-root=%h/cvs\n",
		"":                 "Environment=ROOTS=--allow-root=/reset\nEnvironment=\n[Install]\nEnvironment=ROOTS=--allow-root=/elsewhere\n",
	} {
		memory := must(must(fixtures.Parse("units", enabled+unit+text)).Memory())
		found, errs := must(scan.FromBilly(memory.As(posixmodel.Cred{}), nil)).Discover(t.Context())
		var got []string
		for _, s := range found {
			got = append(got, s.Path)
		}
		if errs != nil {
			got = append(got, "unknown")
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q and %v, want %s", got, errs, want)
		}
	}
}

func TestMissingRootOfAUnitThatNothingStarts(t *testing.T) {
	const unit = "base: five-roles\n-- /etc/systemd/system/cvs.service --\n[Service]\nExecStart=/usr/bin/cvs --allow-root=/gone --allow-root=/srv/cvs pserver\n"
	for text, isLeftover := range map[string]bool{
		unit: true, unit + "-- tree --\nl ../cvs.service /etc/systemd/system/multi-user.target.wants/cvs.service\n": false,
	} {
		host := must(scan.FromBilly(must(must(fixtures.Parse("units", text)).Memory()).As(posixmodel.Cred{}), nil))
		if host.IsLeftover(t.Context(), scan.Served{Path: "/gone"}) != isLeftover || host.IsLeftover(t.Context(), scan.Served{Path: "/srv/cvs"}) {
			t.Error(text)
		}
	}
}
