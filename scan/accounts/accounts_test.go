package accounts

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"cvsaudit/posixmodel"
)

func ExampleParse() {
	t := Parse("# comment\nann:x:1001:100::/home/ann:/bin/sh\nann:x:0:0:::\n+nis\nbroken:x:y\n", "dev:x:2003:bob, ann\n")
	ann, _ := t.FindUser("1001")
	fmt.Println(len(t.Users()), t.Cred(ann), ann.CanLogIn())
	// Output: 1 {1001 100 [2003]} true
}

// fakeGetent puts a script in getent's place.
func fakeGetent(t *testing.T, script string) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(dir+"/getent", []byte("#!/bin/sh\n"+script), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

func TestFindsWhatIsNotEnumerated(t *testing.T) {
	fakeGetent(t, `case "$*" in
passwd) echo root:x:0:0::/:/bin/sh ;;
group) echo local:x:10:ann ;;
"passwd ann") echo ann:x:5001:5000::/:/bin/sh ;;
"passwd bob") echo bob:x:5002:5000::/:/bin/sh ;;
"initgroups ann") echo "ann    10 6000" ;;
"group 6000") echo "domain users:x:6000:bob" ;;
*) exit 2 ;;
esac`)
	table, err := FromNameService(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string][]posixmodel.GID{"ann": {10, 6000}, "bob": {6000}} {
		if u, _ := table.User(name); !slices.Equal(table.Cred(u).Groups, want) {
			t.Errorf("%s is in %v, want %v", name, table.Cred(u).Groups, want)
		}
	}
	if again, err := table.Lookup(t.Context(), []string{"nobody", "-x"}, []string{"77"}); again != table || err != nil {
		t.Errorf("unknown keys changed the table: %v", err)
	}
}

func TestFailingNameServiceIsAnError(t *testing.T) {
	defer func(old time.Duration) { patience = old }(patience)
	for script, want := range map[string]string{
		"echo down >&2; exit 1":                      "exit status 1: down",
		"exit 0":                                     "lists no accounts",
		"echo root:x:0:0::/:/bin/sh; kill -9 $$":     "killed",
		"echo root:x:0:0::/:/bin/sh; exec sleep 600": "no answer for",
	} {
		if patience = time.Minute; strings.Contains(script, "sleep") {
			patience = 50 * time.Millisecond
		}
		fakeGetent(t, script)
		if _, err := FromNameService(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", script, err, want)
		}
	}
}

// As Alpine's and FreeBSD's do, this getent stops at an unknown key and has no initgroups.
const stoppingGetent = `echo >> "${0%/*}/calls"
database=$1; shift
[ $database != initgroups ] || exit 1
[ $# != 0 ] || { echo root:x:0:0::/:/bin/sh; exit; }
for key; do case $key in
root) echo root:x:0:0::/:/bin/sh ;;
*-u[0-9]*) echo "$key:x:7${key#*-u}:1::/:/bin/sh" ;;
*) exit 2 ;;
esac; done`

func TestKeysAfterAnUnknownOneAreAskedAgain(t *testing.T) {
	fakeGetent(t, stoppingGetent)
	table, err := FromNameService(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if table, _ = table.Lookup(t.Context(), []string{"a", "b-u1", "c", "d", "e-u2", "f"}, nil); len(table.Users()) != 3 ||
		table.Remarks().Gaps != nil {
		t.Errorf("%+v", table)
	}
	var unknown []string
	for i := range 2 * mostRepeats {
		unknown = append(unknown, fmt.Sprint("gone", i))
	}
	table, _ = table.Lookup(t.Context(), unknown, nil)
	if gaps := table.Remarks().Gaps; len(gaps) != 1 || gaps[0].Kind != GaveUp {
		t.Errorf("%+v", gaps)
	}
}

func TestSpellingsAreMatchedToTheirKeys(t *testing.T) {
	fakeGetent(t, `[ $# != 1 ] || { echo root:x:0:0::/:/bin/sh; exit; }
[ $1 = passwd ] || exit 2
shift; for key; do case $key in
root) echo root:x:0:0::/:/bin/sh ;;
Bea) echo bea:x:7001:1::/:/bin/sh ;;
c.young@example.org) echo cy:x:7002:1::/:/bin/sh ;;
*) status=2 ;;
esac; done; exit $status`)
	table, _ := FromNameService(t.Context())
	table, _ = table.Lookup(t.Context(), []string{"Ann", "Bea", "bob", "c.young@example.org", "dan"}, nil)
	if got := fmt.Sprint(table.Remarks().Users); got != "map[Bea:bea c.young@example.org:cy]" {
		t.Error(got)
	}
}

func TestCallsDoNotGrowWithTheAccounts(t *testing.T) {
	calls := t.TempDir() + "/calls"
	fakeGetent(t, `echo $1 >> `+calls+`
case $1$# in
passwd1) seq 10000 | sed 's,.*,u&:x:1&:1::/:/bin/sh,' ;;
group1) echo hidden:x:7000: ;;
initgroups*) shift; printf '%s\n' "$@" | sed '/^u9876$/s/$/ 7000/' ;;
*) exit 2 ;;
esac`)
	table, err := FromNameService(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	made, _ := os.ReadFile(calls)
	if u, _ := table.User("u9876"); !table.Cred(u).InGroup(7000) || strings.Count(string(made), "\n") > 5 {
		t.Errorf("u9876 has %v, after the calls\n%s", table.Cred(u), made)
	}
}
