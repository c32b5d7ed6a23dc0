package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"cvsaudit/internal/effort"
	"cvsaudit/scan/accounts"
)

// directory is the entries of an LDAP server.
type directory struct {
	ldif      strings.Builder
	unlimited bool
}

func (d *directory) user(name string, uid, gid int) *directory {
	fmt.Fprintf(&d.ldif, "dn: uid=%s,dc=test\nobjectClass: account\nobjectClass: posixAccount\nuid: %[1]s\ncn: %[1]s\n"+
		"uidNumber: %d\ngidNumber: %d\nhomeDirectory: /\nloginShell: /bin/sh\n\n", name, uid, gid)
	return d
}

func (d *directory) group(name string, gid int, members ...string) *directory {
	fmt.Fprintf(&d.ldif, "dn: cn=%s,dc=test\nobjectClass: posixGroup\ncn: %[1]s\ngidNumber: %d\n", name, gid)
	for _, m := range members {
		fmt.Fprintf(&d.ldif, "memberUid: %s\n", m)
	}
	d.ldif.WriteString("\n")
	return d
}

func (d *directory) crowd(n int) *directory {
	for i := range n {
		d.user(fmt.Sprint("person", i), 20000+i, 20000)
	}
	return d.group("people", 20000, "person0")
}

// serve starts slapd, and then a client of it: nslcd or sssd, with further settings.
func (m *machine) serve(d *directory, client, settings string) {
	m.t.Helper()
	limit := map[bool]string{true: "sizelimit unlimited\n"}[d.unlimited]
	m.write("/run/ldap/slapd.conf", "include /etc/ldap/schema/core.schema\ninclude /etc/ldap/schema/cosine.schema\n"+
		"include /etc/ldap/schema/nis.schema\nmodulepath /usr/lib/ldap\nmoduleload back_mdb\npidfile /run/ldap/pid\n"+limit+
		"database mdb\nsuffix dc=test\ndirectory /run/ldap\nindex objectClass,uid,cn,uidNumber,gidNumber,memberUid eq\n")
	m.write("/run/ldap/data.ldif", "dn: dc=test\nobjectClass: domain\ndc: test\n\n"+d.ldif.String())
	m.sh("slapadd -q -f /run/ldap/slapd.conf -l /run/ldap/data.ldif\n" +
		"daemon slapd -f /run/ldap/slapd.conf -h ldap://127.0.0.1/; await listens 389")
	if client == "nslcd" {
		m.write("/etc/nslcd.conf", "uri ldap://127.0.0.1/\nbase dc=test\nreconnect_retrytime 1\nreconnect_sleeptime 0\n"+settings)
		m.sh("chmod 600 /etc/nslcd.conf; sed -i '1,2s/$/ ldap/' /etc/nsswitch.conf; daemon nslcd -n; await test -S /run/nslcd/socket")
		return
	}
	m.write("/etc/sssd/sssd.conf", "[sssd]\nservices = nss\ndomains = test\n[nss]\nenum_cache_timeout = 0\n[domain/test]\n"+
		"id_provider = ldap\nauth_provider = none\nldap_uri = ldap://127.0.0.1/\nldap_search_base = dc=test\n"+
		"ldap_id_use_start_tls = false\n"+settings)
	m.sh("chmod 600 /etc/sssd/sssd.conf; mkdir -p /var/lib/sss/{db,mc,pipes/private,pubconf} /var/log/sssd\n" +
		"sed -i '1,2s/$/ sss/' /etc/nsswitch.conf; daemon sssd -i; await test -S /var/lib/sss/pipes/nss\n" +
		"await getent group people")
	if strings.Contains(settings, "enumerate") {
		m.sh("await sh -c 'getent passwd | grep -q person0 && getent group | grep -q people'")
	}
}

func newDirectoryMachine(t *testing.T, more string) *machine {
	t.Helper()
	t.Parallel()
	return newMachine(t, "base: five-roles\n"+more, "slapd", "slapadd", "sssd", "nslcd", "ldapsearch")
}

// wantCaught checks that an account can really write src, and that the audit says so.
func (m *machine) wantCaught(user, args string) {
	m.t.Helper()
	if audit := m.check(withPolicy + args); !audit.accuses("rbac_write", user) || audit.code != 2 {
		m.t.Errorf("%s is missed: %+v", user, audit)
	}
	if !m.canWrite(user, "/srv/cvs/src") {
		m.t.Errorf("%s cannot write", user)
	}
}

func (m *machine) wantDoubt(because string) {
	m.t.Helper()
	audit := m.check(withPolicy)
	if len(audit.Findings) != 1 || !audit.accuses("unseen_accounts", "") || audit.code != 1 ||
		!strings.Contains(audit.Findings[0].Because, because) {
		m.t.Errorf("want a doubt that %s: %+v", because, audit)
	}
}

// namesByManual runs the manual's command that lists a directory's accounts.
func (m *machine) namesByManual() string {
	m.t.Helper()
	command := strings.NewReplacer("ldap://ldap.example.org", "ldap://127.0.0.1", "dc=example,dc=org", "dc=test",
		"/var/lib/cvsaudit", "/run").Replace(blocks(m.t, "docs/accounts.md", "sh")[0])
	m.try(command) // it ends with the audit, whose verdict the callers look at
	return " --accounts /run/accounts"
}

func TestPrimaryGroupHiddenBySssd(t *testing.T) {
	m := newDirectoryMachine(t, "")
	m.serve(new(directory).crowd(3).user("mallory", 7001, 905), "sssd", "")
	m.wantDoubt("set not to list")
	if audit := m.check(withPolicy + m.namesByManual()); !audit.accuses("rbac_write", "mallory") ||
		audit.accuses("unseen_accounts", "") || !m.canWrite("mallory", "/srv/cvs/www") {
		t.Errorf("%+v", audit)
	}
	m.sh("cvsaudit snapshot /srv/cvs --output /run/s")
	if audit := m.check("/run/s --policy /etc/cvsaudit"); !audit.accuses("unseen_accounts", "") {
		t.Errorf("the snapshot forgets the doubt: %+v", audit)
	}
	m.sh("echo 'M60000000|mallory|<remote>|www|1.2|index.html' >> /srv/cvs/CVSROOT/history")
	if audit := m.check(withPolicy); !audit.accuses("rbac_write", "mallory") {
		t.Errorf("the history file names mallory: %+v", audit)
	}
}

func TestDoubtEndsWithAListOrAWaiver(t *testing.T) {
	m := newDirectoryMachine(t, "")
	m.serve(new(directory).crowd(3), "sssd", "")
	m.wantDoubt("set not to list")
	names := m.namesByManual()
	m.wantSilence(withPolicy + names)
	m.sh("echo departed >> /run/accounts")
	if audit := m.check(withPolicy + names); !audit.accuses("unseen_accounts", "") {
		t.Errorf("an unanswered name: %+v", audit)
	}
	m.sh("cat >> /etc/cvsaudit/policy.toml <<'END'\n" + blocks(t, "docs/accounts.md", "toml")[0] + "END\n")
	m.wantSilence(withPolicy)
}

func TestMembersThatAListingHides(t *testing.T) {
	for name, c := range effort.Cases(map[string]struct{ client, settings, then string }{
		"local and in LDAP, sssd":  {"sssd", "", ""},
		"local and in LDAP, nslcd": {"nslcd", "", ""},
		"merged":                   {"sssd", "", "sed -i '2s/files/files [SUCCESS=merge]/' /etc/nsswitch.conf"},
		"ignore_group_members":     {"sssd", "enumerate = true\nignore_group_members = true", ""},
		"nss_getgrent_skipmembers": {"nslcd", "nss_getgrent_skipmembers yes", ""},
	}) {
		t.Run(name, func(t *testing.T) {
			m := newDirectoryMachine(t, "")
			m.serve(new(directory).crowd(3).user("mallory", 7001, 20000).
				group("cvsstaff", 902, "mallory").group("cvspublic", 905, "mallory"), c.client, c.settings)
			m.sh(c.then)
			m.wantCaught("mallory", "")
			for _, f := range m.check(withPolicy).Findings {
				if strings.HasPrefix(f.Remedy, "gpasswd") {
					t.Errorf("gpasswd cannot change a directory: %+v", f)
				}
			}
		})
	}
}

func TestHealthyDirectoriesGetSilence(t *testing.T) {
	for name, c := range effort.Cases(map[string]struct {
		client, settings string
		accounts         int
	}{
		"nslcd":                    {"nslcd", "", 700},
		"as many as a size limit":  {"nslcd", "", 499},
		"sssd":                     {"sssd", "enumerate = true", 3},
		"ignore_group_members":     {"sssd", "enumerate = true\nignore_group_members = true", 3},
		"nss_getgrent_skipmembers": {"nslcd", "nss_getgrent_skipmembers yes", 700},
	}) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMachine(t, "base: shared-groups\n", "slapd", "slapadd", "sssd", "nslcd")
			groups := accounts.Parse("", m.sh("cat /etc/group"))
			dev, _ := groups.Group("dev")
			d := (&directory{unlimited: true}).crowd(c.accounts).user("erin", 7001, 20000)
			for _, g := range groups.Groups() { // erin joins dave's groups, in the directory
				if slices.Contains(g.Members, "dave") {
					d.group(g.Name, int(g.GID), "erin")
				}
			}
			m.serve(d, c.client, c.settings)
			if !m.canWrite("erin", "/srv/cvs/tools") || !m.canWrite(dev.Members[0], "/srv/cvs/tools") {
				t.Error("the server is not healthy")
			}
			m.wantSilence(withPolicy)
		})
	}
}

func TestListingCutShort(t *testing.T) {
	for client, settings := range effort.Cases(map[string]string{"nslcd": "", "sssd": "enumerate = true"}) {
		t.Run(client, func(t *testing.T) {
			m := newDirectoryMachine(t, "")
			m.serve(new(directory).crowd(520).user("mallory", 7001, 905), client, settings)
			m.wantDoubt("only some")
			m.write("/run/accounts", "mallory")
			if !m.check(withPolicy+" --accounts /run/accounts").accuses("rbac_write", "mallory") || !m.canWrite("mallory", "/srv/cvs/www") {
				t.Error("mallory is missed")
			}
		})
	}
}

func TestDirectoryDown(t *testing.T) {
	m := newDirectoryMachine(t, "-- /etc/group --\ncvsstaff:x:902:cvsadmin,mallory\n")
	m.serve(new(directory).crowd(3).user("mallory", 7001, 905), "nslcd", "")
	m.wantCaught("mallory", "")
	m.sh("kill $(cat /run/ldap/pid); await sh -c '! getent passwd mallory'")
	m.wantDoubt("is down")
}

func TestOtherSpellingsOfAName(t *testing.T) {
	m := newDirectoryMachine(t, "-- policy --\nversion = 2\nprofile = 'shared-groups'\n[roles]\nadmin = { group = 'cvsadmin' }\n"+
		"public = { group = 'cvspublic' }\n[modules]\nsrc = { write = ['user:Bea', 'user:cy@test', 'group:People'] }\n"+
		"-- CVSROOT/passwd --\nbea:abNANd1rDfiNc:Bea\n")
	m.serve(new(directory).crowd(1).user("bea", 7001, 905).user("cy", 7002, 905), "sssd", "case_sensitive = false")
	m.sh("cvsaudit snapshot " + withPolicy + " --output /run/s")
	for _, args := range []string{withPolicy, "/run/s --policy /etc/cvsaudit"} {
		if audit := m.check(args); !audit.accuses("rbac_do_read", "bea") || !audit.accuses("rbac_do_read", "cy") ||
			audit.accuses("auth_table", "") {
			t.Errorf("%s: %+v", args, audit)
		}
	}
}

func TestCommentedGroupStillGrants(t *testing.T) {
	t.Parallel()
	m := newMachine(t, "base: five-roles\n")
	m.wantSilence(withPolicy)
	m.sh("sed -i '1,2s/$/ systemd sss/' /etc/nsswitch.conf")
	m.wantSilence(withPolicy)
	m.sh("echo '#cvsstaff:x:902:cvsfriend' >> /etc/group")
	m.wantCaught("cvsfriend", "")
	m.wantCaught("cvsfriend", " --sysroot /")
	for _, f := range m.check(withPolicy).Findings {
		if f.Rule == "group_table" && !strings.Contains(f.Remedy, "delete the line '#cvsstaff'") {
			t.Errorf("%+v", f)
		}
	}
}

// The C library is the judge of how a sysroot's odd lines are read.
func TestGroupFileIsReadAsTheLibraryReadsIt(t *testing.T) {
	t.Parallel()
	m := newMachine(t, "base: five-roles\n")
	var text string
	for i, line := range []string{
		"#a:x:%d:eve", "  # b:x:%d:ann, eve", "c:x: %d:eve", "d:x:+%d:eve", "e:x:%d:eve\r", "f:x:%d:eve ,ann", "g:x:%d :eve",
		"+h:x:%d:eve", "-i:x:%d:eve", ":x:%d:eve", "j:%d:eve", "k:x:%d:,,eve,", "l:x:%d:eve:", "m:x:%d:Eve", "n:x:0%d:\teve",
		"o:x:%d:ann #,eve", "p:x:0x%d:eve",
	} {
		text += fmt.Sprintf(line, 7000+i) + "\n"
	}
	m.write("/etc/group", text)
	table := accounts.Parse(m.sh("cat /etc/passwd"), text)
	eve, _ := table.User("eve")
	want := strings.Fields(m.sh("getent initgroups eve"))[1:]
	if got := fmt.Sprint(table.Cred(eve).Groups); got != fmt.Sprint(want) {
		t.Errorf("got %s, want %s", got, want)
	}
}
