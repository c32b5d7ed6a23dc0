package refinement_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"cvsaudit/fixtures"
	"cvsaudit/fixtures/testbed"
	"cvsaudit/refinement"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

func TestDiskAndMemoryAgree(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) {
		host := testbed.New(t, "base: "+f.Name)
		// Remedies under a sysroot have its path in front, and numbers for names.
		ignore := cmpopts.IgnoreFields(report.Finding{}, "Remedy")
		if diff := cmp.Diff(checkEach(t, inMemory(t, f), policyOf(f)), checkEach(t, host.Open(), policyOf(f)), ignore) +
			cmp.Diff(check(t, inMemory(t, f), policyOf(f)), check(t, host.Open(), policyOf(f)), ignore); diff != "" {
			t.Errorf("-memory +disk:\n%s", diff)
		}
	})
}

const realInstall = `
cvs init
mkdir /tmp/import; cd /tmp/import; echo one > a.txt; mkdir sub; echo two > sub/b.txt
for module in src course papers www; do cvs -Q import -m start $module vendor start; done
cd $CVSROOT
chown -R cvsadmin:cvsadmin .
chown cvsadmin:cvspublic . CVSROOT/history CVSROOT/val-tags
chmod 2710 .; chmod 2775 CVSROOT CVSROOT/Emptydir
echo LockDir=/var/lock/cvs >> CVSROOT/config
rm CVSROOT/config,v
echo bob:abNANd1rDfiNc:cvsstaff > CVSROOT/passwd
chown cvsadmin:cvsadmin CVSROOT/passwd; chmod 0440 CVSROOT/passwd
for pair in src:cvsstaff course:cvshiwi papers:cvsfriend www:cvspublic; do
	module=${pair%:*} role=${pair#*:}
	chown -R $role:$role $module
	chmod 2770 $module $module/sub; chmod 0440 $module/a.txt,v $module/sub/b.txt,v
done
`

const realWork = `
export CVSUMASK=007
mkdir /tmp/$LOGNAME; cd /tmp/$LOGNAME
cvs -Q checkout $MODULE; cd $MODULE
rm -f a.txt; echo $LOGNAME > a.txt; mkdir $LOGNAME; echo new > $LOGNAME/c.txt
cvs -Q add $LOGNAME $LOGNAME/c.txt
if [ -f sub/b.txt ]; then cvs -Q remove -f sub/b.txt; fi
cvs -Q commit -m work
cvs -Q tag by-$LOGNAME
cvs -Q watch on
`

func TestRealRepositoryIsCleanAndStaysSo(t *testing.T) {
	t.Parallel()
	host := testbed.New(t, "base: five-roles\n-- tree --\nrm .")
	host.Install("cvs", "sh", "mkdir", "rm", "chown", "chmod")
	host.Sh("root", realInstall)
	clean := func(when string) {
		t.Helper()
		printed := must(policy.Parse("init", []byte(must(refinement.Infer(t.Context(), host.Open())).Draft(""))))
		for _, p := range []*policy.Policy{policyOf(fixture("base: five-roles")), nil, printed} {
			if rep := check(t, host.Open(), p); len(rep.Findings) > 0 || rep.Entries < 60 {
				t.Errorf("%s: %d entries, %q", when, rep.Entries, brief(rep))
			}
		}
	}
	clean("as installed")
	for _, work := range [][2]string{{"cvsfriend", "papers"}, {"cvsstaff", "papers"}, {"cvsadmin", "src"}, {"cvspublic", "www"}} {
		host.Sh(work[0], "MODULE="+work[1]+realWork)
		clean("after work by " + work[0])
	}
	if listing := host.Listing(fixtures.Repository); !strings.Contains(listing, "papers/sub/Attic/b.txt,v") || !strings.Contains(listing, "src/cvsadmin/c.txt,v") {
		t.Errorf("the work did not happen:\n%s", listing)
	}
}

func TestFlagsCountAsInTheKernel(t *testing.T) {
	testbed.Need(t, "chattr")
	f := fixture("base: five-roles\n-- tree --\nchmod 0666 CVSROOT/{config,loginfo}")
	host := testbed.New(t, "base: five-roles\n-- tree --\nchmod 0666 CVSROOT/{config,loginfo}")
	chattr := func(flag string) { host.Must(exec.Command("chattr", flag, host.Root+"/srv/cvs/CVSROOT/config").Run()) }
	chattr("+i")
	defer chattr("-i")
	var writable []string
	for _, finding := range checkEach(t, host.Open(), policyOf(f)).Findings {
		if finding.Rule == "rbac_write" {
			writable = append(writable, finding.Path)
		}
	}
	if !slices.Equal(writable, []string{"CVSROOT/loginfo"}) {
		t.Errorf("writable: %q", writable)
	}
}

func TestSnapshotOfDiskAuditsTheSame(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixtures.Fixture) { sameAudit(t, f, testbed.New(t, "base: "+f.Name).Open()) })
}
